// Package study holds the commands that give a study's tables and curves besides its model.
package study

import (
	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/job"
)

// NewDescribe returns the command `kedge describe`.
func NewDescribe() *cobra.Command {
	flags := cli.JobFlags{Request: kedge.Request{Analysis: job.Describe}}
	cmd := &cobra.Command{
		Use:   "describe FILE...",
		Short: "Tabulate the pooled rows: counts, means, quartiles and shares",
		Long: `Describe gives a study's first table, exactly as for the pooled rows, from masked
sums. It finds by itself which columns are text, and never asks for a minimum or a maximum.`,
		Example: `  kedge describe north.csv south.csv west.csv
  kedge describe trial.csv --sites-by country --features age,sex --by arm --report table1.html
  kedge describe --listen :7400 --tls coordinator --agents 3 --table table1.csv`,
	}
	cmd.Flags().StringVar(&flags.By, "by", "", "also describe, and compare, the groups of this `COLUMN`")
	cmd.RunE = cli.AddSites(cmd, &flags).Run
	return cmd
}
