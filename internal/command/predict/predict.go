// Package predict is the command "kedge predict".
package predict

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// New returns the command.
func New() *cobra.Command {
	var format kedge.FileFormat
	var wanted choices
	cmd := &cobra.Command{
		Use:   "predict MODEL FILE",
		Short: "Apply a model to the rows of a file",
		Long: `Predict writes CSV to standard output: a header, then one line for each row of FILE.
The column "prediction" holds the predicted value, the mean count under the Poisson
loss, the relative hazard under the Cox loss, or the probability of the positive
class under the logistic loss, which also gives a column "label". With --risk-at it
is the probability of the event by then, at --site or else at a new site.

Columns are matched by name, in any order, and others are ignored. If FILE has the
target, the quality of the predictions goes to standard error.`,
		Example: `  kedge predict model.json new.csv > predictions.csv
  kedge predict model.json visits.xlsx --sheet March`,
		Args: cli.Arguments(cobra.ExactArgs(2), "a model and one data file"),
		RunE: func(cmd *cobra.Command, args []string) error {
			wanted.risk = cmd.Flags().Changed("risk-at")
			model, err := wanted.load(args[0])
			if err != nil {
				return err
			}
			return run(cmd.Context(), model, args[1], format, cli.DataOutput(cmd.OutOrStdout()), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVar(&wanted.site, "site", "", "the `ID` of the site whose intercept or baseline hazard to use")
	cmd.Flags().Float64Var(&wanted.time, "risk-at", 0,
		"cox: give the probability of the event by the time `T`, which the fit's --risk-at listed")
	cmd.Flags().BoolVar(&wanted.linear, "linear", false,
		"give the linear predictor: the log odds, or the logarithm of the mean count or relative hazard")
	cli.AddFileFlags(cmd.Flags(), &format)
	return cmd
}

// choices say what is to be predicted.
type choices struct {
	site         string
	linear, risk bool
	time         float64
}

func (c choices) load(path string) (*kedge.Model, error) {
	model, err := kedge.LoadModel(path)
	switch {
	case err != nil:
		return nil, err
	case c.risk && c.linear:
		return nil, fault.Input("--risk-at and --linear ask for different predictions; give one of them")
	case c.risk:
		return model.RiskAt(c.time, c.site)
	case c.site != "" && model.Loss == "cox":
		return nil, fault.Input("a relative hazard is the same at every site; add --risk-at for the risk at --site, or leave that out")
	case c.site != "":
		model, err = model.AtSite(c.site)
	}
	if err == nil && c.linear {
		model = model.OnLinkScale()
	}
	return model, err
}

func run(ctx context.Context, model *kedge.Model, dataPath string, format kedge.FileFormat, stdout, stderr io.Writer) error {
	out := newOutput(stdout, model.Loss == "logistic")
	summary, err := model.PredictFile(ctx, dataPath, format, out.write)
	if err != nil {
		return errors.Join(err, out.abandon())
	}
	if err := out.flush(); err != nil {
		return err
	}
	report(stderr, model, summary)
	return nil
}

func report(w io.Writer, model *kedge.Model, summary kedge.PredictionSummary) {
	if !model.Converged && model.Tolerance > 0 {
		fmt.Fprintln(w, "warning: the model's fit stopped before it converged")
	}
	for _, warning := range summary.Warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
	if len(summary.Quality) == 0 {
		return
	}
	measures := make([]string, len(summary.Quality))
	for i, m := range summary.Quality {
		measures[i] = fmt.Sprintf("%s %.6g", m.Name, m.Value)
	}
	fmt.Fprintf(w, "quality on %d of %d rows: %s\n", summary.Scored, summary.Rows, strings.Join(measures, ", "))
	if len(summary.Calibration) > 1 {
		fmt.Fprintln(w, "calibration:", cli.DescribeCalibration(summary.Calibration))
	}
}
