package probe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	// A pooled fit aims at soughtOptimality, which rounding may keep it from.
	// Above acceptedOptimality it is no yardstick.
	soughtOptimality   = 1e-13
	acceptedOptimality = 1e-11
	pooledRounds       = 20_000
)

// A Solution is the certified pooled model that errors are measured against.
type Solution struct {
	*kedge.Model
	// Yardstick measures coefficients on the penalty's scale.
	Yardstick comparison.Yardstick
}

// Solve fits the problem as tightly as the arithmetic allows. A single site is
// not cut up. Several stay apart, since the certificate is that of the pooled
// rows either way.
func Solve(ctx context.Context, p Problem) (Solution, error) {
	p.Agents, p.Job.Graph, p.Job.Method, p.Job.Step, p.Job.Start = 0, "", "", 0, nil
	p, err := p.WithLambda(ctx)
	if err != nil {
		return Solution{}, err
	}
	p.Job.Tolerance, p.Job.MaxRounds = new(soughtOptimality), pooledRounds
	var fit *regression.Task
	model, err := p.Fit(ctx, func(c *cluster.Config) { fit = c.Coordinator.Task.(*regression.Task) })
	switch {
	case errors.Is(err, kedge.ErrNotConverged) && (model.Optimality > acceptedOptimality || model.Lambda == 0):
		return Solution{}, fmt.Errorf("there is no certified pooled solution to compare with (optimality %.1e after %d rounds); try a larger --lambda",
			model.Optimality, model.Rounds)
	case err != nil && !errors.Is(err, kedge.ErrNotConverged):
		return Solution{}, err
	case !slices.ContainsFunc(model.Coefficients, func(c float64) bool { return c != 0 }):
		return Solution{}, fault.Input("the pooled model is empty at λ = %g, so a relative error has no meaning; give a smaller --lambda", model.Lambda)
	}
	return Solution{model, comparison.Yardstick{Solution: model.Coefficients, Scale: fit.PenaltyScales()}}, nil
}

// pin returns the problem with the values that the pooled fit chose.
func (s Solution) pin(p Problem) Problem {
	p.Job.Lambda, p.Job.HuberDelta = &s.Lambda, s.HuberDelta
	return p
}
