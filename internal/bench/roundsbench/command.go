// Package roundsbench is the command `kedge bench rounds`.
package roundsbench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// The generated problem is easy, and its sweep is meant to be quick.
const quickRounds, patientRounds = 2500, 20_000

type settings struct {
	flags           probe.Flags
	files           []string
	out             string
	methods, graphs []string
	agents          []int
	seeds, family   int
	rules           comparison.Rules
	errorOf         string
	link            comparison.Link
}

// Command returns the subcommand "rounds" of `kedge bench`.
func Command() *cobra.Command {
	s := settings{link: comparison.DefaultLink}
	cmd := &cobra.Command{
		Use:   "rounds [FILE...]",
		Short: "Compare the methods by what they send",
		Long: `Rounds runs each method until every agent is near the pooled solution, and
counts rounds, tree sums, bytes and seconds. It takes a file for each agent, one
file to cut up, or none for a generated problem.`,
		Example: `  kedge bench rounds
  kedge bench rounds all.csv --lambda 0.1 --agents 5,20 --graphs ring,expander --tune
  kedge bench rounds --family 24 --methods auto,nids,admm
  kedge bench rounds --methods auto,async,nids --link-loss 0.2 --link-delay 3`,
		RunE: func(cmd *cobra.Command, files []string) error {
			s.files = files
			if err := s.settle(cmd); err != nil {
				return err
			}
			return s.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.out, "out", "bench-rounds", "write the results to this `folder`")
	flags.StringSliceVar(&s.methods, "methods", methodNames(), "the methods `A,B`")
	flags.StringSliceVar(&s.graphs, "graphs", []string{"band", "path", "expander"}, "the graphs `A,B`, by name or file")
	flags.IntSliceVar(&s.agents, "agents", nil, "the numbers `M,N` of agents to cut the rows up for (default 12, or as the files or a graph file imply)")
	flags.IntVar(&s.seeds, "seeds", 0, "the number `N` of seeds of generated data and random graphs (default 3, and 1 with files)")
	flags.IntVar(&s.family, "family", 0, "run the first `N` of a family of varied problems, each with its own graph")
	flags.Float64Var(&s.rules.Goal.Error, "error", 1e-6, "the relative error `E` to reach")
	s.errorOf = "worst"
	cli.AddChoice(cmd, &s.errorOf, "error-of", []string{"worst", "mean"}, "whose error must reach it: the worst agent's, or the mean's")
	flags.IntVar(&s.rules.MaxRounds, "max-rounds", 0,
		fmt.Sprintf("give up after `K` rounds (default %d, and %d with files or --family)", quickRounds, patientRounds))
	flags.BoolVar(&s.rules.Tune, "tune", false, "give each baseline its best step from a grid")
	flags.DurationVar(&s.link.RoundTrip, "latency", s.link.RoundTrip, "project the time for links with a round trip of this `DURATION`")
	flags.Float64Var(&s.link.Megabits, "bandwidth", s.link.Megabits, "project the time for participants that send this many `Mbit/s`")
	flags.Float64Var(&s.rules.Links.Loss, "link-loss", 0, "the probability `P` that a message is lost")
	flags.IntVar(&s.rules.Links.Delay, "link-delay", 0, "a message is up to `K` ticks late")
	flags.Float64Var(&s.rules.Links.Awake, "awake", 1, "the probability `P` that an agent steps in a tick")
	flags.IntVar(&s.rules.Links.Bits, "quantize", 0, "the `BITS` of each number that peers send (default 64)")
	s.flags.Add(cmd)
	cli.AddStepFlags(cmd, &s.flags.Job)
	return cmd
}

// settle checks the flags and fills in the defaults that depend on others.
func (s *settings) settle(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("seeds") {
		s.seeds = 3
		if len(s.files) > 0 || s.family > 0 {
			s.seeds = 1
		}
	}
	if !cmd.Flags().Changed("max-rounds") {
		s.rules.MaxRounds = quickRounds
		if len(s.files) > 0 || s.family > 0 {
			s.rules.MaxRounds = patientRounds
		}
	}
	s.rules.Goal.OfMean = s.errorOf == "mean"
	s.methods, s.graphs, s.agents = distinct(s.methods), distinct(s.graphs), distinct(s.agents)
	switch unknown := slices.IndexFunc(s.methods, func(name string) bool { return !slices.Contains(methodNames(), name) }); {
	case unknown >= 0:
		return fault.Input("there is no method %q; choose among %s", s.methods[unknown], strings.Join(methodNames(), ", "))
	case len(s.methods) == 0 || len(s.graphs) == 0:
		return fault.Input("--methods and --graphs must each name at least one")
	case s.seeds < 1 || s.rules.MaxRounds < 1 || s.family < 0 || len(s.agents) > 0 && slices.Min(s.agents) < 1:
		return fault.Input("--seeds, --max-rounds, --family and --agents must be positive")
	case !(s.rules.Goal.Error >= comparison.SmallestError && s.rules.Goal.Error < 1):
		return fault.Input("--error is %v; it must be at least %g and below 1", s.rules.Goal.Error, comparison.SmallestError)
	case s.link.RoundTrip < 0 || !(s.link.Megabits > 0 && s.link.Megabits <= math.MaxFloat64):
		return fault.Input("--latency cannot be negative, and --bandwidth must be positive")
	case s.rules.Links.Awake == 0:
		return fault.Input("--awake is 0, so no agent would ever step; give a probability up to 1")
	case s.rules.Links.Bits == 0 && cmd.Flags().Changed("quantize"):
		return fault.Input("--quantize is 0; give a number of bits from 1 to 64")
	case s.family > 0 && len(s.files) > 0:
		return fault.Input("--family generates its problems; leave out either it or the files")
	}
	job := s.flags.Job
	for name, value := range map[string]float64{"step": job.Step, "anchor-power": job.AnchorPower, "anchor-gamma": job.AnchorGamma} {
		if cmd.Flags().Changed(name) && !(value > 0) {
			return fault.Input("--%s is %v; it must be positive", name, value)
		}
	}
	for _, name := range []string{"graphs", "agents", "seeds", "loss", "lambda", "l1-ratio"} {
		if s.family > 0 && cmd.Flags().Changed(name) {
			return fault.Input("the problems of --family settle --%s themselves; leave it out", name)
		}
	}
	s.rules.Step = job.Step
	return s.rules.Links.Check()
}

func methodNames() []string { return comparison.Names(method.RegressionNames()) }

func distinct[T comparable](items []T) (kept []T) {
	for _, item := range items {
		if !slices.Contains(kept, item) {
			kept = append(kept, item)
		}
	}
	return kept
}

func (s settings) run(ctx context.Context, stdout, stderr io.Writer) error {
	plan, err := s.plan(stderr)
	if err != nil {
		return err
	}
	dir, err := output.Create(s.out)
	if err != nil {
		return err
	}
	report := comparison.Report{
		Methods: s.methods, Rules: s.rules, Link: s.link, Family: s.family > 0,
		Yardstick: "a certified pooled solution, on the penalty's scale",
	}
	if err := s.sweep(ctx, plan, &report, stderr); err != nil {
		return err
	}
	if err := errors.Join(report.Summary().Print(stdout), report.Write(dir)); err != nil {
		return err
	}
	fmt.Fprintf(stdout, "\n%s\nThe plots are in %s\n", report.Legend(), dir.PagePath())
	return nil
}
