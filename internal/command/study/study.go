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

// NewSurvival returns the command `kedge survival`.
func NewSurvival() *cobra.Command {
	flags := cli.JobFlags{Request: kedge.Request{Analysis: job.Survival}}
	cmd := &cobra.Command{
		Use:   "survival FILE...",
		Short: "Estimate Kaplan–Meier curves of the pooled rows, and compare them",
		Long: `Survival gives each group's Kaplan–Meier curve and median, and the log-rank test,
from masked counts. A fine --every shows the coordinator the pooled event times.`,
		Example: `  kedge survival north.csv south.csv --formula 'Surv(days, died) ~ arm' --report curves.html
  kedge survival trial.csv --sites-by country --formula 'Surv(days, died) ~ 1' --every 30`,
	}
	cmd.Flags().Float64Var(&flags.Every, "every", 0, "round times up to multiples of `D` (default exact, unless a site has a min-count)")
	cmd.RunE = cli.AddSites(cmd, &flags).Run
	return cmd
}

// NewValidate returns the command `kedge validate`.
func NewValidate() *cobra.Command {
	flags := cli.JobFlags{Request: kedge.Request{Analysis: job.Validate}}
	cmd := &cobra.Command{
		Use:   "validate MODEL FILE...",
		Short: "Score a model on the sites' rows: discrimination and calibration",
		Long: `Validate sends a model to the sites, and gives its discrimination and calibration
with intervals, pooled from masked sums and for each site that allows it.`,
		Example: `  kedge validate model.json east.csv west.csv --report validation.html
  kedge validate model.json trial.csv --sites-by country --where 'year >= 2020' --table scores.csv`,
	}
	sites := cli.AddSites(cmd, &flags)
	cmd.PreRunE = sites.Files(1, "a model and one or more data files")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if flags.Model, err = kedge.LoadModel(args[0]); err != nil {
			return err
		}
		if !cmd.Flags().Changed("missing") {
			flags.Job.Missing = "" // which leaves it to the model
		}
		flags.AlsoReads = args[0]
		return sites.Run(cmd, args[1:])
	}
	return cmd
}
