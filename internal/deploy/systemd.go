package deploy

import (
	"errors"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

var systemd = Target{
	Name:    "systemd",
	Summary: "Write a directory with a unit and a bundle for each machine",
	Next:    "Copy DIR/coordinator and each DIR/agent-* to its machine. The top of the unit in it says how to start it.",
	layout:  layOutMachines,
	write:   writeSystemd,
}

// credentials is where systemd shows a service its copies of files that only root may read.
const credentials = "${CREDENTIALS_DIRECTORY}"

const secretsFile = "secrets.yaml"

// mostPolicyBytes leaves room for the bundle within the 1 MiB that systemd allows a service's credentials.
const mostPolicyBytes = 1000 << 10

func layOutMachines(inv *inventory) (layout, error) {
	if inv.coordinator.host == "" {
		return layout{}, errors.New("the agents must know where to call; give the coordinator an `address: HOST:PORT`")
	}
	taken := map[address]bool{inv.coordinator: true}
	for _, s := range inv.sites {
		if s.address.host != "" && taken[s.address] {
			return layout{}, errorAt(s.line, "the address %s is already taken; give this site another port", s.address)
		}
		taken[s.address] = true
		if len(s.Policy) > mostPolicyBytes {
			return layout{}, errorAt(s.line, "the policy is larger than the 1000 KiB that systemd can hand to a service; shorten it")
		}
	}
	return layout{
		tls: credentials, files: credentials, state: "/var/lib/kedge/NAME/state", out: "/var/lib/kedge/NAME", pageHost: "127.0.0.1",
		public: "/etc/kedge/NAME", secrets: credentials + "/" + secretsFile, ownMachine: true,
		host: func(_ string, given address) string { return given.host },
		place: func(s site) (placement, error) {
			if !path.IsAbs(s.data) {
				return placement{}, errorAt(s.line, "%q is relative; for systemd, give the file's absolute path on the site's machine", s.data)
			}
			return placement{Seen: s.data}, nil
		},
	}, nil
}

// unit is what the template needs for one machine.
type unit struct {
	participant
	// Credentials are the files that systemd copies for the service at its start.
	Credentials map[string][]byte
	// Public names the files that the service reads in place, since they are large or may change.
	Public []string
}

// NeedsSharedTmp tells whether the site has files where a private /tmp would hide them.
func (u unit) NeedsSharedTmp() bool {
	return u.Site != nil && slices.ContainsFunc(append(u.WritablePaths(), u.Site.Seen), func(name string) bool {
		name = path.Clean(name) + "/"
		return strings.HasPrefix(name, "/tmp/") || strings.HasPrefix(name, "/var/tmp/")
	})
}

func writeSystemd(d *deployment) error {
	revoked, err := d.revocations()
	if err != nil {
		return err
	}
	for _, p := range d.Participants {
		private, err := d.bundle(p)
		if err != nil {
			return err
		}
		if p.Policy != nil {
			private[policyFile] = p.Policy
		}
		if p.secrets != nil {
			private[secretsFile] = p.secrets
		}
		public := map[string][]byte{pki.CertificateFile: private[pki.CertificateFile]}
		if p.Site == nil {
			maps.Copy(public, d.Files)
		}
		if revoked != nil {
			public[pki.RevocationFile] = revoked
		}
		dir := filepath.Join(d.dir, p.Name)
		u := unit{p, maps.Clone(private), slices.Sorted(maps.Keys(public))}
		delete(private, pki.CertificateFile)
		if err := errors.Join(saveAll(dir, 0o600, private), saveAll(dir, 0o644, public)); err != nil {
			return err
		}
		if err := render(filepath.Join(dir, "kedge-"+p.Name+".service"), 0o644, "systemd.tmpl", u); err != nil {
			return err
		}
	}
	return nil
}

var (
	// An inventory cannot set the flags that name a credential.
	credentialWord = regexp.MustCompile(`^--(tls|config|policy)=` + regexp.QuoteMeta(credentials))
	plainWord      = regexp.MustCompile(`^[\w=:/.,+-]+$`)
	unitEscapes    = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `%`, `%%`, `$`, `$$`)
)

// unitPath writes one path of a list, where systemd expands % but not $.
func unitPath(path string) string { return strings.ReplaceAll(unitWord(path), "$$", "$") }

// unitWord writes one argument of ExecStart, where systemd would otherwise
// split at spaces and expand % and $.
func unitWord(arg string) string {
	if plainWord.MatchString(arg) || credentialWord.MatchString(arg) {
		return arg
	}
	return `"` + unitEscapes.Replace(arg) + `"`
}
