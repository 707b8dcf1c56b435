package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/agent"
	"github.com/kedge-opt/kedge/internal/coordinator"
	"github.com/kedge-opt/kedge/internal/dataset"
	"github.com/kedge-opt/kedge/internal/fault"
	"github.com/kedge-opt/kedge/internal/method"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/objective"
)

// JobFlags are the flags of every command that leads a run. What Job and
// Options hold before Add become the defaults.
type JobFlags struct {
	Job     kedge.Job
	Options kedge.Options

	start, onLost, report, http string
}

// Add registers the flags.
func (f *JobFlags) Add(cmd *cobra.Command) {
	cmd.Flags().SortFlags = false
	AddProblemFlags(cmd, &f.Job)
	f.addMethodFlags(cmd)
	f.addRunFlags(cmd)
	AddLogFlags(cmd)
}

// AddProblemFlags registers the flags that say which model is wanted.
func AddProblemFlags(cmd *cobra.Command, j *kedge.Job) {
	flags, d := cmd.Flags(), coordinator.DefaultJob()
	j.Loss, j.Missing = d.Loss, d.Missing
	flags.StringVar(&j.Target, "target", j.Target, "the column to predict, by `NAME` or by number from 1 (default the last)")
	flags.StringSliceVar(&j.Drop, "drop", nil, "columns `A,B` that are not features")
	flags.StringSliceVar(&j.Categorical, "categorical", nil, "columns `A,B` to turn into indicators")
	flags.StringVar(&j.Weights, "weights", "", "the `COLUMN` of row weights")
	AddChoice(cmd, &j.Missing, "missing", []string{"error", "drop", "mean"}, "what to do about a missing cell")
	AddChoice(cmd, &j.Loss, "loss", objective.FamilyNames(), "the loss")
	flags.StringVar(&j.Negative, "negative", "", "logistic: the `LABEL` of the negative class (default the lower of two)")
	flags.Float64Var(&j.HuberDelta, "huber-delta", 0, "huber: the residual `D` at which the loss turns linear (default from the target's spread)")
	flags.Var(lambdaValue{&j.Lambda}, "lambda", "the weight λ of the penalty, or cv to choose it by cross-validation")
	j.L1Ratio = flags.Float64("l1-ratio", d.L1Ratio, "the share `R` of the ℓ₁ penalty: 1 is the lasso, 0 is ridge")
	flags.BoolVar(&j.NoIntercept, "no-intercept", j.NoIntercept, "fit no intercept")
	flags.BoolVar(&j.NoStandardize, "no-standardize", j.NoStandardize, "penalise the coefficients in the file's own units")
}

func (f *JobFlags) addMethodFlags(cmd *cobra.Command) {
	flags, j, d := cmd.Flags(), &f.Job, coordinator.DefaultJob()
	j.LambdaRule, j.Method = d.LambdaRule, d.Method
	flags.IntVar(&j.Folds, "folds", d.Folds, "cv: the number `K` of folds")
	AddChoice(cmd, &j.LambdaRule, "lambda-rule", []string{"min", "1se"}, "cv: how to choose")
	flags.Uint64Var(&j.Seed, "seed", 0, "the seed `N` of the folds and of the random graph")
	flags.StringVar(&j.Graph, "graph", cmp.Or(j.Graph, mixing.Default), fmt.Sprintf("a `FILE`, or one of %v", mixing.Names()))
	_ = cmd.RegisterFlagCompletionFunc("graph", cobra.FixedCompletions(mixing.Names(), cobra.ShellCompDirectiveDefault))
	AddChoice(cmd, &j.Method, "method", method.Names(), "the method")
	flags.Float64Var(&j.Step, "step", 0, "the primal step `A` (default computed)")
	flags.Float64Var(&j.AnchorPower, "anchor-power", d.AnchorPower, "power: the `P` of β = γ/(k^P + γ)")
	flags.Float64Var(&j.AnchorGamma, "anchor-gamma", d.AnchorGamma, "power: its `G`, γ")
	flags.StringVar(&f.start, "start", "", "a CSV `FILE` of first coefficients: one row for all agents, or one for each (default zero)")
	j.Tolerance = flags.Float64("tol", d.Tolerance, "stop at this optimality `T`; 0 runs exactly --max-rounds rounds")
	flags.IntVar(&j.MaxRounds, "max-rounds", d.MaxRounds, "the most rounds `K`")
}

func (f *JobFlags) addRunFlags(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.Options
	f.onLost = "fail"
	flags.StringVar(&o.Out, "out", o.Out, "the `FILE` for the model")
	flags.StringVar(&o.Trace, "trace", "", "a CSV `FILE` for a line a round")
	flags.StringVar(&f.report, "report", "", "an HTML `FILE` for a report of the run")
	flags.StringVar(&f.http, "http", "", "serve a live page and /metrics at `HOST:PORT`")
	flags.StringVar(&o.StateDir, "state-dir", "", "a `DIR` for checkpoints; the same command then resumes the run")
	flags.IntVar(&o.CheckpointEvery, "checkpoint-every", 0, "rounds `K` between checkpoints (default chosen by time)")
	flags.DurationVar(&o.Patience, "patience", agent.DefaultPatience, "the `DURATION` to wait for a missing or lost site")
	AddChoice(cmd, &f.onLost, "on-lost", []string{"fail", "drop"}, "what to do after that")
}

// settle completes Job and Options. inputs are the files that the run will read.
func (f *JobFlags) settle(cmd *cobra.Command, inputs []string) (err error) {
	// The library would take these zeros for "the default".
	for _, name := range []string{"agents", "huber-delta", "folds", "step", "anchor-power", "anchor-gamma", "max-rounds", "checkpoint-every", "patience"} {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && slices.Contains([]string{"0", "0s"}, flag.Value.String()) {
			return fault.Input("--%s is 0; it must be positive", name)
		}
	}
	f.Options.DropLost = f.onLost == "drop"
	config, _ := cmd.Flags().GetString(configFlag)
	if err := checkDistinct(append(slices.Clip(inputs), f.start, f.Job.Graph, config), f.Options.Out, f.Options.Trace, f.report); err != nil {
		return err
	}
	if f.start != "" {
		f.Job.Start, err = readStart(f.start)
	}
	return err
}

// checkDistinct refuses outputs that would overwrite an input or each other.
func checkDistinct(taken []string, outputs ...string) error {
	for _, output := range outputs {
		info, err := os.Stat(output)
		if output == "" || err == nil && !info.Mode().IsRegular() {
			continue
		}
		for _, other := range taken {
			otherInfo, otherErr := os.Stat(other)
			if err == nil && otherErr == nil && os.SameFile(info, otherInfo) || filepath.Clean(output) == filepath.Clean(other) {
				return fault.Input("writing %s would overwrite another file of this run; choose a different name", strconv.Quote(output))
			}
		}
		taken = append(taken, output)
	}
	return nil
}

func readStart(path string) ([][]float64, error) {
	reader, err := dataset.File(path, dataset.Options{Header: "no"}).Open()
	if err != nil {
		return nil, fmt.Errorf("--start: %w", err)
	}
	defer reader.Close()
	var rows [][]float64
	for reader.Next() {
		rows = append(rows, slices.Clone(reader.Row().Numbers))
	}
	if err := reader.Err(); err != nil {
		return nil, fmt.Errorf("--start takes numbers without a header: %w", err)
	}
	if len(rows) == 0 {
		return nil, fault.Input("--start: %s has no rows", path)
	}
	return rows, nil
}
