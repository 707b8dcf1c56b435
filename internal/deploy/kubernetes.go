package deploy

import (
	"cmp"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

var kubernetes = Target{
	Name:    "kubernetes",
	Summary: "Write a manifest for each participant, for one cluster",
	Next:    "Put each site's data into its claim, then run `kubectl apply -f DIR`. The manifests hold private keys.",
	layout: func(*inventory) (layout, error) {
		return layout{
			tls: "/tls", state: "/state", out: "/out", files: "/job", pageHost: "127.0.0.1",
			host:  func(name string, _ address) string { return "kedge-" + name },
			place: placeInClaim,
		}, nil
	},
	write: writeKubernetes,
}

var claimName = regexp.MustCompile(`^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$`)

func placeInClaim(s site) (placement, error) {
	p := placement{Source: strings.TrimPrefix(path.Clean(s.data), "/"), Claim: cmp.Or(s.claim, "kedge-"+s.name()+"-data"), Seen: s.mountPoint()}
	switch {
	case !fs.ValidPath(p.Source) || p.Source == ".":
		return p, errorAt(s.line, "%q is not a file inside the site's claim; give its path from the top of the volume", s.data)
	case len(p.Claim) > 253 || !claimName.MatchString(p.Claim):
		return p, errorAt(s.line, "%q cannot name a claim; use lower-case letters, digits, dots and dashes", p.Claim)
	}
	return p, nil
}

func writeKubernetes(d *deployment) error {
	for _, p := range d.Participants {
		bundle, err := d.bundle(p)
		if err != nil {
			return err
		}
		err = render(filepath.Join(d.dir, p.Name+".yaml"), 0o600, "kubernetes.tmpl", struct {
			*deployment
			participant
			Bundle map[string][]byte
		}{d, p, bundle})
		if err != nil {
			return err
		}
	}
	return nil
}
