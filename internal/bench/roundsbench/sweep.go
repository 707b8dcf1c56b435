package roundsbench

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/probe"
	"github.com/kedge-opt/kedge/internal/regression/objective"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func (s settings) sweep(ctx context.Context, plan []setup, report *comparison.Report, progress io.Writer) error {
	solutions := map[int]probe.Solution{}
	for i := range plan {
		u := &plan[i]
		fmt.Fprintf(progress, "[%d/%d] %s\n", i+1, len(plan), u)
		for k, p := range u.seeds {
			if _, solved := solutions[u.data[k]]; !solved {
				solution, err := probe.Solve(ctx, p)
				if err != nil {
					return fmt.Errorf("the pooled fit of %s: %w", u.Problem, err)
				}
				solutions[u.data[k]] = solution
			}
		}
		for _, name := range s.methods {
			if loss := u.seeds[0].Job.Loss; !applies(name, loss) && s.flags.Job.Step == 0 {
				fmt.Fprintf(progress, "  %-10s left out: no fixed gradient step is safe on the %s loss\n", name, loss)
				continue
			}
			c := comparison.Cell{Setup: u.Setup, Method: name}
			for k, p := range u.seeds {
				p.Job.Method, p.Job.MaxRounds = name, s.maxRounds
				run, err := s.measure(ctx, solutions[u.data[k]], p)
				if err != nil {
					return fmt.Errorf("%s on %s: %w", name, u, err)
				}
				c.Runs = append(c.Runs, run)
			}
			fmt.Fprintf(progress, "  %-10s %s\n", name, report.RoundsText(c))
			report.Cells = append(report.Cells, c)
		}
	}
	if len(report.Cells) == 0 {
		return fault.Input("none of the --methods can fit this loss; add %s", method.Default)
	}
	return nil
}

func applies(name, loss string) bool {
	m, _ := method.ForRegression(name)
	family, _ := objective.FamilyNamed(loss)
	return m.Exact || !math.IsInf(family.MaxCurvature, 1)
}

// isBaseline excepts the methods that balance their step as they go, or have none.
func isBaseline(name string) bool {
	return name != method.Default && name != "restarted" && name != method.Newton
}

func (s settings) measure(ctx context.Context, solution probe.Solution, p probe.Problem) (comparison.Course, error) {
	chase := func(step float64, rounds int) (comparison.Course, error) {
		p.Job.Step, p.Job.MaxRounds = cmp.Or(step, s.flags.Job.Step), rounds
		return solution.Chase(ctx, p, s.goal)
	}
	if s.tune && isBaseline(p.Job.Method) {
		return comparison.Tune(chase, s.maxRounds)
	}
	return chase(0, s.maxRounds)
}
