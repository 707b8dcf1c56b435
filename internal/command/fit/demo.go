package fit

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/data/generate"
)

// NewDemo returns the command `kedge demo`.
func NewDemo() *cobra.Command {
	flags := cli.JobFlags{Request: kedge.Request{Job: kedge.Job{
		Target: "y", Graph: "band", Lambda: new(generate.PaperLambda), NoIntercept: true, NoStandardize: true,
	}}}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch 20 agents recover a sparse signal over gRPC",
		Long: `Demo gives each of 20 agents 4 noisy measurements of a signal with 100 entries.
None could recover it alone. They fit the lasso together, over loopback gRPC.`,
		Example: `  kedge demo
  kedge demo --method adaptive --http localhost:8080`,
		Args: cobra.NoArgs,
	}
	overGRPC := cli.AddTransportFlag(cmd)
	flags.Add(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		sensing := generate.PaperSensing()
		data := sensing.Data()
		sites := make([]kedge.Site, len(data.Sites))
		for i, rows := range data.Sites {
			sites[i] = kedge.Site{Columns: data.Columns, Rows: rows}
		}
		flags.Options.GRPC = overGRPC()
		result, err := flags.Lead(cmd, nil, func(request kedge.Request, options kedge.Options) (kedge.Result, error) {
			options.Logger.Info(fmt.Sprintf("%d agents each hold %d measurements of a signal with %d entries, %d of them not zero",
				sensing.Agents, sensing.Rows, sensing.Features, sensing.NonZeros))
			return kedge.Run(cmd.Context(), sites, request, options)
		})
		if model, ok := result.(*kedge.Model); ok && len(model.Coefficients) == len(data.Signal) {
			found := 0
			for j, truth := range data.Signal {
				if truth*model.Coefficients[j] > 0 {
					found++
				}
			}
			fmt.Fprintf(flags.SummaryOutput(cmd), "\nThe model has %d of the signal's %d non-zero entries, with their signs.\n", found, sensing.NonZeros)
		}
		return err
	}
	return cmd
}
