package deploy

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/kedge-opt/kedge/internal/data/graphfile"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	fixture   = "testdata/inventory-v1.yaml"
	awkwardID = `$(HOME) ${HOME} %h "é" <\&> #`
	// minimal lacks only sites; the first is on line 4.
	minimal = "version: 1\ncoordinator: {address: 'hub:7400'}\nsites:\n"
	oneSite = minimal + "- {id: a, data: /a.csv}\n"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(content)
}

// beside writes pairs of a name and a text into a new directory, and returns the first one's path.
func beside(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		check(t, save(filepath.Join(dir, pair[0]), 0o644, []byte(pair[1])))
	}
	return filepath.Join(dir, files[0])
}

func deployed(t *testing.T, target Target, inventory string) string {
	t.Helper()
	dir := t.TempDir()
	check(t, target.Write(inventory, dir))
	return dir
}

func TestFaultyInventoriesAreRefusedAndNothingIsWritten(t *testing.T) {
	for _, c := range []struct {
		target     Target
		text, want string
	}{
		{systemd, "", "is empty"},
		{systemd, "sites: [", "yaml: line 1"},
		{systemd, "- version\n- 1", "version: 1"},
		{systemd, "sites: []", "version: 1"},
		{systemd, "novelty: 1\nversion: 2", `line 2: the inventory has version "2"`},
		{systemd, "version: 1", "no sites"},
		{systemd, oneSite + "---\n" + oneSite, "second YAML document"},
		{systemd, oneSite + "jobs: {}", `line 5: unknown key "jobs"; did you mean "job"?`},
		{systemd, oneSite + "job: {lamda: 1}", `did you mean "lambda"?`},
		{systemd, oneSite + "job: {tol: 1, tol: 2}", "set twice"},
		{systemd, oneSite + "job: {loss: hinge}", `line 5: loss cannot be "hinge": choose one of`},
		{systemd, oneSite + "job: {target: [a, b]}", "one plain value"},
		{systemd, oneSite + "job: {target: }", "one plain value"},
		{systemd, oneSite + "job: {insecure: true}", `sets "insecure" itself`},
		{systemd, oneSite + "job: {l1-ratio: 2}", "--l1-ratio is 2"},
		{systemd, oneSite + "job: {max-rounds: 0}", "--max-rounds is 0"},
		{systemd, oneSite + "job: {loss: poisson, method: adaptive}", "none is safe"},
		{systemd, oneSite + "job: {graph: rign}", `"ring"`},
		{systemd, oneSite + "job: {graph: other.txt}", `line 4: the site "a" is not a node`},
		{systemd, oneSite + "job: {start: absent.csv}", "absent.csv"},
		{systemd, oneSite + "job: {start: other.txt}", "--start"},
		{systemd, oneSite + "- {id: a, data: /b.csv}", "line 5: the id \"a\" clashes with that on line 4"},
		{systemd, minimal + "- {id: a}", "needs an id and the path"},
		{systemd, minimal + "- a.csv", "`key: value`"},
		{systemd, minimal + "  id: a", "expected a list"},
		{systemd, minimal + "- {id: ' a', data: /a}", "with a space"},
		{systemd, minimal + `- {id: a, data: "/a\nUser=root"}`, "control"},
		{systemd, minimal + "- {id: a, data: /a, addr_ess: b}", `did you mean "address"?`},
		{systemd, minimal + "- {id: a, data: /a, address: b}", "HOST:PORT"},
		{systemd, minimal + "- {id: a, data: /a, address: 'b:65536'}", "HOST:PORT"},
		{systemd, minimal + "- {id: a, data: /a, address: 'hub:7400'}", "already taken"},
		{systemd, minimal + "- {id: a, data: /a, read: {decimal: dash}}", "dash"},
		{systemd, minimal + "- {id: a, data: /a, listen: 7401}", "listen is true, or false"},
		{systemd, minimal + "- {id: a, data: /a, listen: false, address: 'a:1'}", "has no address"},
		{systemd, minimal + "- {id: a, data: /a, proxy: 'socks5://p:1'}", "line 4: proxy: write it as http://"},
		{systemd, minimal + "- {id: a, data: a.csv}", "absolute path"},
		{systemd, "version: 1\nsites: [{id: a, data: /a}]", "give the coordinator an `address"},
		{systemd, "version: 1\ncoordinator: {page: 7400}\nsites: [{id: a, data: /a}]", "give it another"},
		{systemd, "version: 1\ncoordinator: {page: yes}", "not a port"},
		{compose, minimal + "- {id: a, data: absent.csv}", "there is no file"},
		{compose, minimal + "- {id: a, data: .}", "there is no file"},
		{kubernetes, minimal + "- {id: a, data: ../a.csv}", "inside the site's claim"},
		{kubernetes, minimal + "- {id: a, data: a.csv, claim: My Rows}", "cannot name a claim"},
	} {
		path := beside(t, "inventory.yaml", c.text, "other.txt", "b\n")
		out := filepath.Join(t.TempDir(), "out")
		err := c.target.Write(path, out)
		if !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), path) || exists(out) {
			t.Errorf("%s\ngave %v and wrote: %t; want %s", c.text, err, exists(out), c.want)
		}
	}
}

func TestRerunKeepsKeysAndFollowsTheInventory(t *testing.T) {
	one, two := beside(t, "inventory.yaml", oneSite), beside(t, "inventory.yaml", oneSite+"- {id: b, data: /b.csv}")
	dir := deployed(t, systemd, one)
	secrets := func() string {
		return read(t, dir, "certs/ca/ca.key") + read(t, dir, "coordinator/tls.key") + read(t, dir, "agent-a/tls.key") + read(t, dir, "agent-a/tls.crt")
	}
	before := secrets()
	check(t, systemd.Write(one, dir))
	check(t, systemd.Write(two, dir))
	if secrets() != before {
		t.Error("a rerun changed a key")
	}
	if read(t, dir, "agent-b/ca.crt") != read(t, dir, "agent-a/ca.crt") {
		t.Error("the new site has another CA")
	}
	if err := systemd.Write(one, dir); err == nil || !strings.Contains(err.Error(), "agent-b belongs to no site") {
		t.Errorf("removing a site: %v", err)
	}
	_, err := pki.Renew(filepath.Join(dir, "certs"), nil, pki.Days(-1))
	check(t, err)
	if err := systemd.Write(two, dir); err == nil || !strings.Contains(err.Error(), "expired") {
		t.Errorf("with expired certificates: %v", err)
	}
}

func TestNamedGraphJoinsTheIDsInTheirOrder(t *testing.T) {
	graph, err := graphfile.Load(filepath.Join(deployed(t, systemd, fixture), coordinatorName, graphFile), 0, 0)
	check(t, err)
	if !slices.Equal(graph.Names(), []string{"007", awkwardID, "Oslo", "oslo-", "東京"}) ||
		!reflect.DeepEqual(graph.Edges(), [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}}) {
		t.Errorf("got %q joined by %v", graph.Names(), graph.Edges())
	}
}

func TestGraphAndStartFilesGoToTheCoordinator(t *testing.T) {
	dir := deployed(t, systemd, beside(t, "inventory.yaml",
		oneSite+"- {id: b, data: /b}\n- {id: c, data: /c}\njob: {graph: links.txt, start: first.csv}",
		"links.txt", "c a\nc b\n", "first.csv", "1,2\n"))
	graph, err := graphfile.Load(filepath.Join(dir, coordinatorName, graphFile), 0, 0)
	check(t, err)
	if !slices.Equal(graph.Names(), []string{"c", "a", "b"}) || !reflect.DeepEqual(graph.Edges(), [][2]int{{0, 1}, {0, 2}}) {
		t.Errorf("got %q joined by %v", graph.Names(), graph.Edges())
	}
	unit := read(t, dir, "coordinator/kedge-coordinator.service")
	if read(t, dir, coordinatorName, startFile) != "1,2\n" || !strings.Contains(unit, "--start=/etc/kedge/coordinator/"+startFile) {
		t.Errorf("the start is not passed on:\n%s", unit)
	}
}

func TestASiteThatOnlyDialsOutGetsNoPortAndKeepsItsPasswordPrivate(t *testing.T) {
	const proxy = "http://nurse:s3cret@proxy:3128"
	rows := beside(t, "a.csv", "")
	inventory := beside(t, "inventory.yaml", minimal+"- {id: a, data: '"+rows+"', listen: false, proxy: '"+proxy+"'}")
	machines := deployed(t, systemd, inventory)
	_, service, _ := strings.Cut(read(t, deployed(t, compose, inventory), "docker-compose.yml"), "agent-a:")
	unit := read(t, machines, "agent-a/kedge-agent-a.service")
	for _, text := range []string{unit, service, read(t, deployed(t, kubernetes, inventory), "agent-a.yaml")} {
		if found := regexp.MustCompile(`--listen|--advertise|--health|kind: Service|NET_BIND|s3cret`).FindString(text); found != "" || !strings.Contains(text, "--id=a") {
			t.Errorf("%q is in\n%s", found, text)
		}
	}
	secrets, err := os.Stat(filepath.Join(machines, "agent-a", secretsFile))
	check(t, err)
	if read(t, machines, "agent-a", secretsFile) != `proxy: "`+proxy+"\"\n" || secrets.Mode() != 0o600 && runtime.GOOS != "windows" ||
		!strings.Contains(unit, "--config="+credentials+"/"+secretsFile) || !strings.Contains(unit, "LoadCredential="+secretsFile) {
		t.Errorf("the proxy is in a file of mode %v, for\n%s", secrets.Mode(), unit)
	}
}

func TestNamesAreDistinctLabels(t *testing.T) {
	label, seen := regexp.MustCompile(`^[a-z][a-z0-9-]{0,48}[a-z0-9]$`), map[string]bool{}
	for _, id := range []string{"oslo", "Oslo", "oslo-", "-", "..", "東京", "大阪", "a b", "a-b", "a_b", strings.Repeat("a", 200), strings.Repeat("a", 201)} {
		name := site{id: id}.name()
		if !label.MatchString(name) || seen[name] {
			t.Errorf("%q is named %q", id, name)
		}
		seen[name] = true
	}
}
