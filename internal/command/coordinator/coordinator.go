// Package coordinator holds the command that leads a network.
package coordinator

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

// New returns the command `coordinator`.
func New() *cobra.Command {
	flags := cli.JobFlags{Options: kedge.Options{Out: "model.json"}}
	var endpoint kedge.Endpoint
	cmd := &cobra.Command{
		Use:   "coordinator",
		Short: "Lead a network of agents to a model",
		Long: `The coordinator waits for the agents, sends them the job, steers the rounds from
summed scalars, and writes the model. It sees no rows and no site's iterate.`,
		Example: `  coordinator --listen 127.0.0.1:7400 --agents 3 --target y --lambda 0.1
  coordinator --listen :7400 --graph sites.txt --target outcome --loss logistic \
      --tls coordinator --state-dir state --http localhost:8080`,
		Args: cli.Arguments(cobra.NoArgs, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			cli.TuneForCoordinator(flags.Options.Agents)
			_, err := flags.Lead(cmd, nil, func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
				return kedge.Lead(cmd.Context(), endpoint, request, options)
			})
			return err
		},
	}
	cli.AddEndpointFlags(cmd, &endpoint, "the `HOST:PORT` to listen on")
	_ = cmd.MarkFlagRequired("listen")
	cmd.Flags().IntVar(&flags.Options.Agents, "agents", 0, "the number `N` of agents; a graph file implies it")
	flags.Add(cmd)
	return cmd
}
