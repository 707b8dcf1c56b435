package roundsbench

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func (s settings) entrants() (entrants []comparison.Entrant) {
	for _, name := range s.methods {
		entrants = append(entrants, comparison.Builtin(name))
	}
	return entrants
}

// sweep runs every method on every setup, and adds the cells to the report.
func (s settings) sweep(ctx context.Context, plan []setup, report *comparison.Report, progress io.Writer) error {
	solutions := map[int]probe.Solution{}
	for i, u := range plan {
		fmt.Fprintf(progress, "[%d/%d] %s\n", i+1, len(plan), u)
		contests, err := s.contests(ctx, u, solutions)
		if err != nil {
			return err
		}
		for _, e := range s.entrants() {
			if name := u.seeds[0].Job.Loss; !applies(e.Name, name) {
				fmt.Fprintf(progress, "  %-13s left out: no fixed gradient step is safe on the %s loss\n", e.Name, name)
				continue
			}
			cell, err := measure(ctx, contests, e, i < comparison.MostPlotted && !s.rules.Links.Punctual())
			if err != nil {
				return fmt.Errorf("%s on %s: %w", e.Name, u, err)
			}
			cell.Setup = u.Setup
			fmt.Fprintf(progress, "  %-13s %s\n", e.Name, report.RoundsText(cell))
			report.Cells = append(report.Cells, cell)
		}
	}
	if len(report.Cells) == 0 {
		return fault.Input("none of the --methods can fit this loss; add %s", method.Default)
	}
	return nil
}

// contests returns one for each seed. solutions keeps the pooled fits, which setups with the same rows share.
func (s settings) contests(ctx context.Context, u setup, solutions map[int]probe.Solution) (contests []*comparison.Contest, _ error) {
	for k, p := range u.seeds {
		if _, solved := solutions[u.data[k]]; !solved {
			solution, err := probe.Solve(ctx, p)
			if err != nil {
				return nil, fmt.Errorf("the pooled fit of %s: %w", u.Problem, err)
			}
			solutions[u.data[k]] = solution
		}
		contests = append(contests, solutions[u.data[k]].Contest(p, s.rules))
	}
	return contests, nil
}

func measure(ctx context.Context, contests []*comparison.Contest, e comparison.Entrant, varyLoss bool) (comparison.Cell, error) {
	cell := comparison.Cell{Method: e.Name}
	for _, contest := range contests {
		run, err := contest.Measure(ctx, e)
		if err != nil {
			return cell, err
		}
		cell.Runs = append(cell.Runs, run)
	}
	var err error
	if varyLoss {
		cell.ByLoss, err = contests[0].VaryLoss(ctx, e, cell.Runs[0])
	}
	return cell, err
}

// applies tells whether a method can fit a loss. Peers that the solver does not know take gradient steps.
func applies(name, lossName string) bool {
	m, _ := method.ForRegression(name)
	family, _ := loss.Named(lossName)
	return m.Exact || !math.IsInf(family.MaxCurvature, 1)
}
