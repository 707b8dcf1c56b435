// Package agent holds the command that runs one site.
package agent

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

// New returns the command `agent`.
func New() *cobra.Command {
	var a kedge.Agent
	cmd := &cobra.Command{
		Use:   "agent",
		Short: "Run one site of a network",
		Long: `An agent reads its own file, registers with the coordinator, and exchanges
iterates with its neighbours until the model is written, and with --stay then waits
for the next job. Its rows never leave it, and --policy limits what does.
Agents and the coordinator may start in any order. Without --listen the agent
accepts no connection; the coordinator relays the edges that neither end can dial.`,
		Example: `  agent --id 0 --coordinator 127.0.0.1:7400 --data site-00.csv
  agent --id 3 --coordinator hub.example.org:7400 --listen :7401 --data rows.csv \
      --tls agent-3 --state-dir state
  agent --id oslo --coordinator hub.example.org:443 --proxy http://proxy:3128 \
      --data rows.csv --tls agent-oslo --state-dir state \
      --stay --policy policy.yaml --audit audit.jsonl --models models`,
		Args: cli.Arguments(cobra.NoArgs, "only flags"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			cli.TuneForAgent(a.Site.File)
			console := cli.NewConsole(cmd)
			console.WarnOfPassword()
			a.Logger = console.Log
			return kedge.RunAgent(cmd.Context(), a)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&a.ID, "id", "", "this site's `ID`: a number from 0, or its name in the graph file")
	flags.StringVar(&a.Site.File, "data", "", "this site's `FILE`, or its database as postgres://USER@HOST:PORT/NAME")
	flags.StringVar(&a.Site.Query, "query", "", "a `FILE` with the SELECT statement that gives the database's rows")
	flags.StringVar(&a.Coordinator, "coordinator", "", "the coordinator's `HOST:PORT`")
	cli.AddEndpointFlags(cmd, &a.Endpoint, "the `HOST:PORT` on which neighbours may call (default none: dial out only)")
	flags.StringVar(&a.Advertise, "advertise", "", "the `HOST:PORT` at which neighbours reach this agent (default --listen, as the coordinator sees it)")
	cli.AddProxyFlag(cmd, &a.Proxy)
	flags.StringVar(&a.StateDir, "state-dir", "", "a `DIR` for checkpoints; the same command then resumes the run")
	flags.DurationVar(&a.Patience, "patience", 0, "the `DURATION` to wait for the coordinator (default the run's own, and 5m at first)")
	flags.BoolVar(&a.Stay, "stay", false, "after a job, wait for the next one, without limit")
	flags.StringVar(&a.Policy, "policy", "", "a YAML `FILE` of what this site agrees to")
	flags.StringVar(&a.Audit, "audit", "", "a `FILE` to which JSON lines are added: each job, each refusal, and what left the site")
	flags.StringVar(&a.Models, "models", "", "a `DIR` that keeps each finished job's model")
	cli.AddFileFlags(flags, &a.Site.Format)
	cli.AddLogFlags(cmd)
	for _, name := range []string{"id", "data", "coordinator"} {
		_ = cmd.MarkFlagRequired(name)
	}
	return cmd
}
