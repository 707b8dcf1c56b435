package deploy

import (
	"path"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/smallfile"
)

const policyFile = "policy.yaml"

// oversight is what a site has beyond one run: whether it stays, what it agrees to and what it keeps.
type oversight struct {
	Stays bool
	// Policy is the content of its file, or nil.
	Policy []byte
	// audit and models are empty, a name among the site's records, or an absolute path.
	audit, models string
}

func (o *oversight) readStay(node *yaml.Node) error {
	if node.Tag == "!!null" || node.Decode(&o.Stays) != nil {
		return errorAt(node.Line, "stay is true, for a site that serves job after job, or false")
	}
	return nil
}

// policyReader refuses a file that the agent would.
func (o *oversight) policyReader(inv *inventory) reader {
	return func(node *yaml.Node) error {
		var name string
		err := text(&name)(node)
		if err != nil {
			return err
		}
		if _, err = policy.Read(inv.locate(name)); err == nil {
			o.Policy, err = smallfile.Read(inv.locate(name), smallfile.Settings)
		}
		if err != nil {
			return errorAt(node.Line, "%v; give a policy on this machine, relative to the inventory or absolute", err)
		}
		return nil
	}
}

// record reads true for the usual name, false, or a name of its own.
func record(into *string, usual string) reader {
	return func(node *yaml.Node) error {
		var wanted bool
		if node.Tag != "!!null" && node.Decode(&wanted) == nil {
			if wanted {
				*into = usual
			}
			return nil
		}
		if err := text(into)(node); err != nil {
			return err
		}
		*into = path.Clean(*into)
		if base := path.Base(*into); base != *into && !path.IsAbs(*into) || strings.Trim(base, "./") == "" || base == "state" {
			return errorAt(node.Line, "%q is no place for a site's records; give true, a plain name such as %s, or an absolute path", node.Value, usual)
		}
		return nil
	}
}

// KeepsRecords tells whether the site needs a place for its audit or its models.
func (o oversight) KeepsRecords() bool { return o.audit != "" || o.models != "" }

// WritablePaths lists the directories that it writes to outside that place.
func (o oversight) WritablePaths() (dirs []string) {
	if path.IsAbs(o.audit) {
		dirs = append(dirs, path.Dir(o.audit))
	}
	if path.IsAbs(o.models) {
		dirs = append(dirs, o.models)
	}
	return dirs
}

func (o oversight) args(l layout, name string) (args []string) {
	if o.Stays {
		args = append(args, "--stay")
	}
	if o.Policy != nil {
		args = append(args, "--policy="+l.files+"/"+policyFile)
	}
	for _, r := range []struct{ flag, place string }{{"--audit=", o.audit}, {"--models=", o.models}} {
		switch {
		case path.IsAbs(r.place) && l.ownMachine:
			args = append(args, r.flag+r.place)
		case r.place != "":
			args = append(args, r.flag+dirOf(l.out, name)+"/"+path.Base(r.place))
		}
	}
	return args
}
