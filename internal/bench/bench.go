// Package bench assembles the command `kedge bench`.
package bench

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/bench/paperbench"
	"github.com/kedge-opt/kedge/internal/bench/roundsbench"
	"github.com/kedge-opt/kedge/internal/bench/speedbench"
	"github.com/kedge-opt/kedge/internal/bench/theorybench"
)

// New returns the command.
func New() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "bench",
		Short:   "Compare methods, reproduce the paper, and measure speed",
		Example: "  kedge bench rounds --out results",
	}
	cmd.AddCommand(
		roundsbench.Command(),
		paperbench.Command(),
		theorybench.Command(),
		speedbench.Command(),
		speedbench.Worker(),
	)
	return cmd
}
