package deploy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

const coordinatorName = "coordinator"

// participant is one process of a deployment, as the templates see it.
type participant struct {
	// Name is safe as a host, a file and a unit name.
	Name     string
	Identity pki.Identity
	// Port is 0 for a site that only dials out.
	Port int
	// Page is the port of the live page, or 0.
	Page int
	// Published is where Compose opens a hub's port for the analysts, or empty.
	Published string
	// Digest is that of a site's policy or a hub's graph, or empty.
	Digest string
	Args   []string
	// Site is nil for the coordinator.
	Site *placement
	oversight
	// secrets is a file for --config, with the flags that other users must not see.
	secrets []byte
}

// BindsLowPort tells whether it listens on a port that takes a privilege.
func (p participant) BindsLowPort() bool {
	const firstUnprivileged = 1024
	return slices.ContainsFunc([]int{p.Port, p.Page}, func(port int) bool { return 0 < port && port < firstUnprivileged })
}

// placement says where an agent's data are, and where the agent sees them.
type placement struct {
	Source, Claim, Seen string
}

// A layout says where a target puts things, as a participant sees them.
type layout struct {
	// tls, state, out and files are directories; NAME in them stands for the participant's.
	tls, state, out, files string
	// public holds the files that are no secret, if the bundle cannot change while a participant runs.
	public string
	// secrets is where a site finds its secrets. It is empty where all run side by side, and so need no proxy.
	secrets string
	// ownMachine tells that a participant sees its machine's paths, unlike in a container.
	ownMachine bool
	// pageHost is the interface of the live page.
	pageHost string
	// host returns the host at which the others reach a participant, or "" for wherever it calls from.
	host  func(name string, given address) string
	place func(site) (placement, error)
}

// participants returns the coordinator and then the agents.
func (inv *inventory) participants(j job, l layout) ([]participant, error) {
	lead := l.begin(coordinatorName, j.command().Name(), pki.Coordinator(), inv.coordinator.port)
	lead.Args = append(lead.Args, j.args(dirOf(cmp.Or(l.public, l.files), lead.Name))...)
	if inv.serves {
		lead.Stays, lead.Digest, lead.Published = true, digestOf(j.files[graphFile]), fmt.Sprintf("%d:%[1]d", lead.Port)
		if inv.coordinator.host == "" {
			lead.Published = "127.0.0.1:" + lead.Published
		}
	} else {
		out := dirOf(l.out, lead.Name)
		lead.Args = append(lead.Args, "--out="+out+"/model.json", "--report="+out+"/report.html", "--trace="+out+"/trace.csv")
	}
	if inv.page != 0 {
		lead.Page = inv.page
		lead.Args = append(lead.Args, "--http="+address{l.pageHost, inv.page}.String())
	}
	all := []participant{lead}
	hub := address{l.host(lead.Name, inv.coordinator), lead.Port}
	for _, s := range inv.sites {
		where, err := l.place(s)
		if err != nil {
			return nil, err
		}
		if s.dialsOnly {
			s.address.port = 0
		}
		p := l.begin(s.name(), "agent", pki.Agent(s.id), s.address.port)
		s.Stays = s.Stays || inv.serves
		p.Site, p.oversight, p.Digest = &where, s.oversight, digestOf(s.Policy)
		p.Args = append(p.Args, "--id="+s.id, "--data="+where.Seen, "--coordinator="+hub.String())
		if host := l.host(p.Name, s.address); host != "" && !s.dialsOnly {
			p.Args = append(p.Args, "--advertise="+address{host, p.Port}.String())
		}
		if s.proxy != "" && l.secrets != "" {
			p.Args, p.secrets = append(p.Args, "--config="+l.secrets), fmt.Appendf(nil, "proxy: %q\n", s.proxy)
		}
		p.Args = slices.Concat(p.Args, s.args(l, p.Name), s.read.args(), inv.job.only(sharedFlags...).args())
		all = append(all, p)
	}
	return all, nil
}

func (l layout) begin(name, command string, who pki.Identity, port int) participant {
	p := participant{Name: name, Identity: who, Port: port, Args: []string{command}}
	if port != 0 {
		p.Args = append(p.Args, "--listen="+address{port: port}.String())
	}
	p.Args = append(p.Args, "--tls="+dirOf(l.tls, name), "--state-dir="+dirOf(l.state, name))
	if public := dirOf(l.public, name); public != "" {
		p.Args = append(p.Args, "--crl="+public+"/"+pki.RevocationFile, "--certificate="+public+"/"+pki.CertificateFile)
	}
	return p
}

func dirOf(pattern, name string) string { return strings.ReplaceAll(pattern, "NAME", name) }

var (
	notInLabel    = regexp.MustCompile(`[^a-z0-9]+`)
	notInFileName = regexp.MustCompile(`[^\w.-]`)
)

// name makes a DNS label of the site's id. Where that loses something, a digest
// of the id keeps the label apart from others, whatever their order.
func (s site) name() string {
	const longest = 30
	label := notInLabel.ReplaceAllString(strings.ToLower(s.id), "-")
	label = strings.Trim(label[:min(len(label), longest)], "-")
	if label != s.id {
		label = strings.TrimPrefix(fmt.Sprintf("%s-%.3x", label, sha256.Sum256([]byte(s.id))), "-")
	}
	return "agent-" + label
}

// mountPoint is where a container sees the site's file.
func (s site) mountPoint() string {
	return "/data/" + notInFileName.ReplaceAllString(path.Base(filepath.ToSlash(s.data)), "_")
}
