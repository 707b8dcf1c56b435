// Package fit holds the commands that run a whole network in one process.
package fit

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

// New returns the command `kedge fit`.
func New() *cobra.Command {
	flags := cli.JobFlags{Options: kedge.Options{Out: "model.json"}}
	cmd := &cobra.Command{
		Use:   "fit FILE...",
		Short: "Fit a model, with a site for each file, in one process",
		Long: `Fit runs a coordinator and an agent for each file in this process. The agents
exchange only iterates and sums, just as they would across machines. With --hub
in place of files, the job runs on the sites of 'kedge serve'.`,
		Example: `  kedge fit north.csv south.csv west.csv --target outcome
  kedge fit all.csv --agents 20 --graph band --lambda 0.1
  kedge fit trial.csv --sites-by country --target died --features age,dose
  kedge fit site-*.csv --loss logistic --missing mean --report report.html
  kedge fit --hub hub.example.org:7400 --tls analyst-ada --target outcome`,
	}
	sites := cli.AddSites(cmd, &flags)
	cmd.RunE = sites.Run
	return cmd
}
