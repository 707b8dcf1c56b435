package deploy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/kedge-opt/kedge/internal/command/serve"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/pki"
)

// readHub takes the analysts, and the flags of `kedge serve` in place of a job's.
func (inv *inventory) readHub(node *yaml.Node) error {
	inv.serves = true
	readers := inv.job.readers(serve.New().Flags())
	readers["analysts"] = list(func(item *yaml.Node) error {
		inv.analysts = append(inv.analysts, "")
		return text(&inv.analysts[len(inv.analysts)-1])(item)
	})
	if err := readMapping(node, readers); err != nil {
		return err
	}
	if len(inv.analysts) == 0 {
		return errorAt(node.Line, "nobody could submit a job; list the names under `analysts`")
	}
	if _, err := pki.Members(nil, inv.analysts); err != nil {
		return errorAt(node.Line, "%v", err)
	}
	return nil
}

// namedHubGraph returns the flags of a hub whose graph is a named one. Unlike a
// file of its edges, the name also joins the sites of a job that runs on only some.
func (inv *inventory) namedHubGraph() (flags []string, named bool) {
	name := cmp.Or(inv.job.get("graph").value, mixing.Default)
	return []string{"--sites=" + joinList(inv.ids()), "--graph=" + name}, inv.serves && slices.Contains(mixing.Names(), name)
}

// digestOf stands for a file that a participant reads only when it starts. Compose and Kubernetes
// restart one only if its own definition changes, so that holds the digest.
func digestOf(content []byte) string {
	if content == nil {
		return ""
	}
	return fmt.Sprintf("%x", sha256.Sum256(content))
}
