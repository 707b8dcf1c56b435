// Package deploy is the command `kedge deploy`.
package deploy

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/deploy"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const inventoryHelp = `The deployment has TLS, a state directory for each participant, and restarts after
a failure. Running the command again keeps the CA and the keys. An inventory is YAML:

  version: 1
  coordinator:
    address: hub.example.org:7400
    page: 8080
  job:
    target: outcome
    loss: logistic
    drop: [patient]
  sites:
    - id: oslo
      address: oslo.example.org:7401
      data: /srv/study/rows.csv
    - id: New York
      listen: false
      proxy: http://proxy.example.org:3128
      data: /srv/study/visits.xlsx
      read: {sheet: enrolled}
      stay: true
      policy: new-york.yaml
      audit: true
      models: true

In place of "job", a "hub" runs 'kedge serve' with sites that stay. It takes that
command's flags and "analysts: [ada, ben]", who get bundles in DIR/certs.

"job" takes the job flags of 'kedge coordinator', and "read" the file flags of
'kedge agent'. "page" is the port of the live page, on loopback. A site with
"listen: false" only dials out. "stay", "policy", "audit" and "models" are the
agent's flags; the policy is a file on this machine, which goes to the site.
For containers, "image" at the top names the image
(kedge:local), addresses may be left out, and "proxy" is not used. On
Kubernetes, "data" lies in the volume claim that a site's "claim" names.`

// New returns the command.
func New() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "deploy",
		Short:   "Write a deployment for Compose, Kubernetes or systemd",
		Long:    "Write a deployment from an inventory of sites.\n\n" + inventoryHelp,
		Example: "  kedge deploy compose examples/sensing/inventory.yaml --out network\n  kedge deploy systemd examples/inventory.yaml --out machines",
	}
	for _, target := range deploy.Targets() {
		cmd.AddCommand(newTarget(target))
	}
	return cmd
}

func newTarget(target deploy.Target) *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     target.Name + " INVENTORY --out DIR",
		Short:   target.Summary,
		Long:    target.Summary + ".\n\n" + inventoryHelp,
		Example: "  kedge deploy " + target.Name + " inventory.yaml --out network",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if dir == "" {
				return fault.Input("give --out DIR; see `%s --help`", cmd.CommandPath())
			}
			target.Warn = func(text string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", text) }
			if err := target.Write(args[0], dir); err != nil {
				return err
			}
			next := target.Next + "\nKeep DIR/certs/ca secret: it can admit anyone to the network."
			_, err := fmt.Fprintln(cmd.OutOrStdout(), strings.ReplaceAll(next, "DIR", filepath.Clean(dir)))
			return err
		},
	}
	cmd.Flags().StringVar(&dir, "out", "", "the `DIR` for the deployment")
	return cmd
}
