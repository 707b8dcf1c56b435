// Package speedbench is the command `kedge bench speed`.
package speedbench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

type benchCase struct {
	name, about string
	run         func(*bench, context.Context) ([]figure, error)
	// large cases run only with --full or by name.
	large bool
}

var cases = []benchCase{
	{"one-process", "adaptive in one process, against bare gRPC", (*bench).oneProcess, false},
	{"processes", "adaptive with a process for each participant, against bare gRPC, TLS and --peer", (*bench).processes, false},
	{"arrival", "the default method to an error of 1e-6 as processes, and their start and stop", (*bench).arrival, false},
	{"delay", "a round with --round-trip on every link", (*bench).delay, false},
	{"gram", "AᵀA of 20,000 × 300 on one core, against gonum and --gram-peer", (*bench).gram, false},
	{"growth", "time and memory up to ten times the rows, columns and agents", (*bench).growth, false},
	{"checkpoints", "their share of a run at the default interval", (*bench).checkpoints, true},
	{"agents", "1,000 agents in memory and 200 over gRPC", (*bench).manyAgents, true},
	{"crowd", "10,000 agents in memory", (*bench).crowd, true},
	{"wide", "4 agent processes with a million sparse columns", (*bench).wide, true},
	{"tall", "one site of 10 million rows × 50", (*bench).tall, true},
	{"file-to-model", "2 million rows × 50 in 4 CSV files, against --pooled-peer", (*bench).fileToModel, true},
	{"glmnet", "the default run on six data sets, against R's cv.glmnet", (*bench).glmnet, true},
}

type settings struct {
	flags                      probe.Flags
	out                        string
	cases                      []string
	full                       bool
	repeats, rounds            int
	scale                      float64
	roundTrip                  time.Duration
	peer, gramPeer, pooledPeer string
	dataSets                   []string
	referenceDir               string
}

type bench struct {
	settings
	// scratch is a folder that goes when the benchmark ends.
	scratch string
	// problem has a file for each of the ids.
	problem probe.Problem
	ids     []string
	floor   floor
	curves  []curve
	// contests are the results of the case glmnet.
	contests []contest
	// notes tell what was left out.
	notes []string
}

// Command returns the subcommand "speed" of `kedge bench`.
func Command() *cobra.Command {
	var s settings
	cmd := &cobra.Command{
		Use:   "speed [FILE...]",
		Short: "Measure speed against bare gRPC, and growth with size",
		Long:  help(),
		Example: `  kedge bench speed
  kedge bench speed site-*.csv --lambda 0.1 --cases one-process,processes
  kedge bench speed --cases wide,tall --scale 0.1`,
		RunE: func(cmd *cobra.Command, files []string) error {
			if s.full && !cmd.Flags().Changed("repeats") {
				s.repeats = 7
			}
			if s.full && !cmd.Flags().Changed("rounds") {
				s.rounds = 1000
			}
			return (&bench{settings: s}).run(cmd.Context(), files, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.out, "out", "bench-speed", "write the results to this `folder`")
	flags.StringSliceVar(&s.cases, "cases", nil, "run only the cases `A,B`")
	flags.BoolVar(&s.full, "full", false, "add the large cases, with 7 repeats of 1000 rounds; takes many minutes and 4 GB of temporary files")
	flags.IntVar(&s.repeats, "repeats", 3, "the number `N` of measurements of each contender")
	flags.IntVar(&s.rounds, "rounds", 200, "the number `K` of rounds in a measurement")
	flags.Float64Var(&s.scale, "scale", 1, "multiply the sizes of gram, growth and the large cases by this `FACTOR`")
	flags.DurationVar(&s.roundTrip, "round-trip", 50*time.Millisecond, "the `DURATION` of a round trip in the case delay")
	flags.StringVar(&s.peer, "peer", "", "a shell `COMMAND` that runs the adaptive method and ends its output with \"rounds/s N\"")
	flags.StringVar(&s.gramPeer, "gram-peer", "", "a shell `COMMAND` that is given rows and columns and ends its output with \"GFLOP/s N\"")
	flags.StringVar(&s.pooledPeer, "pooled-peer", "", "a shell `COMMAND` that fits the pooled CSV file that it is given")
	flags.StringSliceVar(&s.dataSets, "data-sets", nil, "in the case glmnet, only the data sets `A,B`: "+strings.Join(dataSetNames(), ", "))
	flags.StringVar(&s.referenceDir, "reference-dir", "", "the `folder` of that case's real data sets")
	flags.StringVar(&s.flags.Job.Graph, "graph", "band", "the graph's `NAME` or file")
	s.flags.Add(cmd)
	return cmd
}

func help() string {
	text := "Speed measures the real loops in turn with their rivals, on a file for each agent or on a\n" +
		"generated problem of the paper's size. Run it on an idle machine. The cases are:\n"
	for _, c := range cases {
		text += fmt.Sprintf("\n  %-14s %s", c.name, c.about)
		if c.large {
			text += " (large)"
		}
	}
	return text
}

// chosen checks the settings and returns the cases to run.
func (s settings) chosen(files []string) (chosen []benchCase, err error) {
	var names []string
	for _, c := range cases {
		if names = append(names, c.name); slices.Contains(s.cases, c.name) || len(s.cases) == 0 && (s.full || !c.large) {
			chosen = append(chosen, c)
		}
	}
	for _, name := range s.dataSets {
		if !slices.Contains(dataSetNames(), name) {
			return nil, fault.Input("there is no data set %q; choose among %s", name, strings.Join(dataSetNames(), ", "))
		}
	}
	switch unknown := slices.IndexFunc(s.cases, func(name string) bool { return !slices.Contains(names, name) }); {
	case unknown >= 0:
		return nil, fault.Input("there is no case %q; choose among %s", s.cases[unknown], strings.Join(names, ", "))
	case s.repeats < 1 || s.rounds < 1 || s.roundTrip <= 0:
		return nil, fault.Input("--repeats, --rounds and --round-trip must be positive")
	case !(s.scale > 0 && s.scale <= 100):
		return nil, fault.Input("--scale is %v; it must be above 0 and at most 100", s.scale)
	case len(files) == 1:
		return nil, fault.Input("each agent needs a file of its own; cut %s up with `kedge split`", files[0])
	}
	return chosen, nil
}

func (b *bench) scaled(size int) int { return max(2, int(math.Round(float64(size)*b.scale))) }

// run goes on after a case fails, so that the others' figures are not lost.
func (b *bench) run(ctx context.Context, files []string, stdout, stderr io.Writer) error {
	chosen, err := b.chosen(files)
	if err != nil {
		return err
	}
	dir, err := output.Create(b.out)
	if err != nil {
		return err
	}
	if b.scratch, err = os.MkdirTemp("", "kedge-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	if err := b.prepare(ctx, files); err != nil {
		return err
	}
	var figures []figure
	var failures error
	for i, c := range chosen {
		fmt.Fprintf(stderr, "[%d/%d] %s: %s\n", i+1, len(chosen), c.name, c.about)
		found, err := c.run(b, ctx)
		if err == nil {
			figures = append(figures, found...)
		} else {
			failures = errors.Join(failures, fmt.Errorf("case %s: %w", c.name, cmp.Or(ctx.Err(), err)))
		}
		if ctx.Err() != nil {
			break
		}
	}
	figures = append(figures, contestFigures(b.contests)...)
	for _, note := range b.notes {
		fmt.Fprintln(stderr, note)
	}
	if len(figures) == 0 {
		return failures
	}
	if err := errors.Join(b.print(stdout, figures), b.write(dir, figures)); err != nil {
		return errors.Join(failures, err)
	}
	fmt.Fprintf(stdout, "\nThe plots are in %s\n", dir.PagePath())
	return failures
}

func (b *bench) print(w io.Writer, figures []figure) error {
	if err := readable(figures).Print(w); err != nil || len(b.contests) == 0 {
		return err
	}
	fmt.Fprintln(w)
	return contestTable(b.contests, output.Short).Print(w)
}

func (b *bench) prepare(ctx context.Context, files []string) (err error) {
	if b.problem = b.flags.Problem(files); len(files) == 0 {
		data := generate.PaperSensing().Data()
		b.problem.Job = probe.Sensing(b.problem.Job)
		b.problem.Sites, err = writeSitesIn(ctx, filepath.Join(b.scratch, "sensing"), len(data.Sites), func(i int, path string) error {
			return generate.WriteCSV(path, data.Columns, generate.Each(data.Sites[i]))
		})
	}
	if err == nil {
		b.problem, err = b.problem.WithLambda(ctx)
	}
	if err != nil {
		return err
	}
	return b.survey(ctx)
}
