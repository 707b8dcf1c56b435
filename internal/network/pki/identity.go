// Package pki makes and checks the certificates by which the participants of a
// network know each other. A certificate names a role and an id, not a host.
package pki

import (
	"crypto/x509/pkix"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	roleCoordinator = "coordinator"
	roleAgent       = "agent"
	roleAnalyst     = "analyst"
)

const maxFileName = 255

// Identity is a participant. Identities can be compared with ==.
type Identity struct {
	role, id string
}

// Coordinator returns the coordinator's identity.
func Coordinator() Identity { return Identity{roleCoordinator, roleCoordinator} }

// Agent returns the identity of the agent id.
func Agent(id string) Identity { return Identity{roleAgent, id} }

// Analyst returns the identity of one who submits jobs to a hub.
func Analyst(name string) Identity { return Identity{roleAnalyst, name} }

// AnalystName returns the name of an analyst, and false for any other role.
func (i Identity) AnalystName() (string, bool) { return i.id, i.role == roleAnalyst }

// String reads well in a sentence: the coordinator, or agent "New York".
func (i Identity) String() string {
	if i == Coordinator() {
		return "the coordinator"
	}
	return fmt.Sprintf("%s %q", i.role, i.id)
}

// DirName is the name of the participant's bundle: coordinator, or agent-ID or
// analyst-ID with each byte that is not safe in a file name written as +XX.
func (i Identity) DirName() string {
	if i == Coordinator() {
		return roleCoordinator
	}
	var name strings.Builder
	name.WriteString(i.role + "-")
	for at, b := range []byte(i.id) {
		alphanumeric := b < utf8.RuneSelf && (unicode.IsLetter(rune(b)) || unicode.IsDigit(rune(b)))
		if alphanumeric || b == '-' || b == '_' || b == '.' && at < len(i.id)-1 { // Windows drops a final dot.
			name.WriteByte(b)
		} else {
			fmt.Fprintf(&name, "+%02X", b)
		}
	}
	return name.String()
}

func isBundleName(name string) bool {
	return name == Coordinator().DirName() || strings.HasPrefix(name, roleAgent+"-") || strings.HasPrefix(name, roleAnalyst+"-")
}

func (i Identity) check() error {
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) }
	if i.id == "" || !utf8.ValidString(i.id) || strings.ContainsFunc(i.id, unprintable) {
		return fault.Input("%q cannot be the id of an %s: an id is printable text and not empty", i.id, i.role)
	}
	if len(i.DirName()) > maxFileName {
		return fault.Input("the id %q is too long to name a directory; choose a shorter one", i.id)
	}
	return nil
}

func (i Identity) subject() pkix.Name {
	return pkix.Name{Organization: []string{"kedge"}, OrganizationalUnit: []string{i.role}, CommonName: i.id}
}

func identityOf(subject pkix.Name) (Identity, error) {
	i := Identity{strings.Join(subject.OrganizationalUnit, ","), subject.CommonName}
	if i != Coordinator() && (i.role != roleAgent && i.role != roleAnalyst || i.check() != nil) {
		return Identity{}, fmt.Errorf("%q names neither an agent, an analyst nor the coordinator", subject.String())
	}
	return i, nil
}
