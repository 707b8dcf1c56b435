// Package kubernetes checks the output of `kedge deploy kubernetes` against
// Kubernetes' own types, which this module keeps out of the users' go.mod.
package kubernetes

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/kedge-opt/kedge/internal/command/deploy"
)

const (
	awkward   = "../../internal/deploy/testdata/inventory-v1.yaml"
	awkwardID = `$(HOME) ${HOME} %h "é" <\&> #`
)

// manifest is one participant's file.
type manifest struct {
	secret  *core.Secret
	service *core.Service
	job     *batch.Job
	staying *apps.Deployment
	config  *core.ConfigMap
	claims  []string
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func decodeStrictly(document []byte) (runtime.Object, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(core.AddToScheme(scheme), apps.AddToScheme(scheme), batch.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	return runtime.Decode(serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer(), document)
}

func load(t *testing.T, path string) (m manifest) {
	text, err := os.ReadFile(path)
	check(t, err)
	for documents := yaml.NewYAMLReader(bufio.NewReader(bytes.NewReader(text))); ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return m
		}
		check(t, err)
		object, err := decodeStrictly(document)
		check(t, err)
		if problems := validation.IsDNS1035Label(object.(meta.Object).GetName()); len(problems) > 0 {
			t.Errorf("%s: %v", path, problems)
		}
		switch object := object.(type) {
		case *core.Secret:
			m.secret = object
		case *core.Service:
			m.service = object
		case *core.ConfigMap:
			m.config = object
		case *core.PersistentVolumeClaim:
			m.claims = append(m.claims, object.Name)
		case *batch.Job:
			m.job = object
		case *apps.Deployment: // its pod is checked as a Job's
			m.staying, m.job = object, &batch.Job{ObjectMeta: object.ObjectMeta, Spec: batch.JobSpec{Template: object.Spec.Template}}
		}
	}
}

func deployed(t *testing.T, inventory string) (all []manifest) {
	dir, cmd := t.TempDir(), deploy.New()
	cmd.SetArgs([]string{"kubernetes", inventory, "--out", dir})
	cmd.SetOut(io.Discard)
	check(t, cmd.Execute())
	paths, _ := filepath.Glob(filepath.Join(dir, "*.yaml"))
	for _, path := range paths {
		all = append(all, load(t, path))
	}
	return all
}

func (m manifest) container() core.Container { return m.job.Spec.Template.Spec.Containers[0] }

// flag returns a value as the kubelet passes it on.
func (m manifest) flag(name string) string {
	for _, arg := range m.container().Args {
		if value, ok := strings.CutPrefix(arg, "--"+name+"="); ok {
			return strings.NewReplacer("$$", "$", "$(", "expanded(").Replace(value)
		}
	}
	return ""
}

func TestDecodingIsStrict(t *testing.T) {
	if _, err := decodeStrictly([]byte("apiVersion: batch/v1\nkind: Job\nspec: {backofLimit: 1}")); !runtime.IsStrictDecodingError(err) {
		t.Errorf("a misspelt field gave %v", err)
	}
}

func TestManifestsDecodeAndFitTogether(t *testing.T) {
	for inventory, count := range map[string]int{awkward: 6, "../../examples/inventory.yaml": 3, "../../examples/sensing/inventory.yaml": 21} {
		all := deployed(t, inventory)
		if len(all) != count {
			t.Fatalf("%s gave %d manifests", inventory, len(all))
		}
		lead := all[count-1]
		for _, m := range all {
			checkIdentity(t, m)
			checkVolumes(t, m)
			checkAddresses(t, m, lead, all)
			if rules := m.job.Spec.PodFailurePolicy.Rules; m.job.Spec.Template.Spec.RestartPolicy != core.RestartPolicyNever ||
				rules[1].Action != batch.PodFailurePolicyActionFailJob || !slices.Equal(rules[1].OnExitCodes.Values, []int32{2, 3}) {
				t.Errorf("%s would be restarted after exit code 2 or 3", m.job.Name)
			}
		}
		if file, ok := strings.CutPrefix(lead.flag("graph"), "/job/"); ok && len(lead.config.BinaryData[file]) == 0 {
			t.Errorf("%s: the coordinator lacks %s", inventory, file)
		}
	}
}

func checkIdentity(t *testing.T, m manifest) {
	pair, err := tls.X509KeyPair(m.secret.Data[core.TLSCertKey], m.secret.Data[core.TLSPrivateKeyKey])
	check(t, err)
	want := m.flag("id")
	if m.container().Args[0] != "agent" {
		want = "coordinator"
	}
	if got := pair.Leaf.Subject.CommonName; got != want {
		t.Errorf("%q has the certificate of %q", want, got)
	}
}

func checkVolumes(t *testing.T, m manifest) {
	var volumes, mounted []string
	for _, v := range m.job.Spec.Template.Spec.Volumes {
		volumes = append(volumes, v.Name)
		if claim := v.PersistentVolumeClaim; v.Secret != nil && v.Secret.SecretName != m.secret.Name ||
			v.ConfigMap != nil && v.ConfigMap.Name != m.config.Name ||
			claim != nil && !claim.ReadOnly && !slices.Contains(m.claims, claim.ClaimName) {
			t.Errorf("the volume %s of %s is not its own", v.Name, m.job.Name)
		}
	}
	for _, mount := range m.container().VolumeMounts {
		mounted = append(mounted, mount.Name)
	}
	if !slices.Equal(volumes, mounted) {
		t.Errorf("%s has the volumes %v and mounts %v", m.job.Name, volumes, mounted)
	}
}

func checkAddresses(t *testing.T, m, lead manifest, all []manifest) {
	if m.flag("listen") == "" {
		if m.service != nil || m.container().ReadinessProbe != nil || m.flag("coordinator") != lead.service.Name+lead.flag("listen") {
			t.Errorf("%s only dials out, but has a service or a probe, or no coordinator", m.job.Name)
		}
		return
	}
	for _, other := range all {
		if selects := labels.SelectorFromSet(m.service.Spec.Selector).Matches(labels.Set(other.job.Spec.Template.Labels)); selects != (other.job == m.job) {
			t.Errorf("the service %s selects %s: %t", m.service.Name, other.job.Name, selects)
		}
	}
	if m.job != lead.job && (m.flag("advertise") != m.service.Name+m.flag("listen") || m.flag("coordinator") != lead.service.Name+lead.flag("listen")) {
		t.Errorf("%s has addresses that no service has: %v", m.job.Name, m.container().Args)
	}
}

func TestAwkwardValuesArriveUnchanged(t *testing.T) {
	all := deployed(t, awkward)
	i := slices.IndexFunc(all, func(m manifest) bool { return m.flag("id") == awkwardID })
	if i < 0 {
		t.Fatalf("no agent has the id %s", awkwardID)
	}
	data := all[i].container().VolumeMounts[3]
	if data.SubPath != `srv/$HOME: %h/"new" rows.csv` || data.MountPath != all[i].flag("data") || !data.ReadOnly {
		t.Errorf("the data are mounted as %+v", data)
	}
}

func TestASiteThatStaysIsADeploymentWithItsPolicyAndItsRecords(t *testing.T) {
	const dir = "../../internal/deploy/testdata/"
	m := deployed(t, dir+"inventory-v1-staying.yaml")[0]
	checkIdentity(t, m)
	checkVolumes(t, m)
	policy, err := os.ReadFile(dir + "policy.yaml")
	check(t, err)
	spec := m.staying.Spec
	if !labels.SelectorFromSet(spec.Selector.MatchLabels).Matches(labels.Set(spec.Template.Labels)) ||
		spec.Template.Spec.RestartPolicy != core.RestartPolicyAlways || !bytes.Equal(m.config.BinaryData["policy.yaml"], policy) {
		t.Errorf("%v has the policy %v", spec, m.config)
	}
	for flag, volume := range map[string]string{"policy": "policy", "audit": "records", "models": "records", "data": "data"} {
		if !slices.ContainsFunc(m.container().VolumeMounts, func(v core.VolumeMount) bool {
			return v.Name == volume && v.SubPath == "" && strings.HasPrefix(m.flag(flag), v.MountPath+"/")
		}) {
			t.Errorf("--%s=%s is not in the volume %s", flag, m.flag(flag), volume)
		}
	}
}

func TestAHubAndItsSitesAreDeployments(t *testing.T) {
	all := deployed(t, "../../internal/deploy/testdata/inventory-v1-hub.yaml")
	hub := all[len(all)-1]
	for _, m := range all {
		checkIdentity(t, m)
		checkVolumes(t, m)
		checkAddresses(t, m, hub, all)
		if m.staying == nil {
			t.Errorf("%s does not stay", m.job.Name)
		}
	}
	if sysctls := hub.job.Spec.Template.Spec.SecurityContext.Sysctls; hub.container().Args[0] != "serve" || len(sysctls) != 1 {
		t.Errorf("the hub runs %v on port 443, with %v", hub.container().Args, sysctls)
	}
}
