package regression

import (
	"cmp"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// unboundedCurvature stands in for the bound of a loss that has none, as a
// multiple of its curvature at the null model.
const unboundedCurvature = 10

func solverConfig(p *problem.Problem) solver.Config {
	return solver.Config{Method: p.Method, Step: p.Job.Step, Power: p.Job.AnchorPower, Gamma: p.Job.AnchorGamma, MaxRounds: p.Job.MaxRounds}
}

// tunings returns each lane's share of the penalty at one site.
func tunings(p *problem.Problem, lambda float64, lanes int) []node.Tuning {
	tunings := make([]node.Tuning, lanes)
	for k := range tunings {
		share := lambda * p.Pooled[k].Null.Weight / float64(p.Sites.Len())
		tunings[k] = node.Tuning{L1: share * p.Job.L1Ratio, L2: share * (1 - p.Job.L1Ratio)}
	}
	return tunings
}

// firstStep returns the step with which a lane begins, on that many coordinates in use.
func firstStep(p *problem.Problem, lane int, c curvature, used int, weights method.Weights) float64 {
	sites := method.Curvature{Largest: 1, Mean: 1} // unless every column is constant
	if largest := slices.Max(c.largest); largest > 0 {
		sites.Largest = largest * p.Family.MaxCurvature
		sites.Mean = c.trace * (p.Pooled[lane].Null.Curvature / float64(p.Sites.Len()*used))
	}
	return cmp.Or(p.Job.Step, p.Method.Step(sites, weights))
}

// pooledStep returns the length of a proximal-gradient step on the mean loss of all rows.
func pooledStep(p *problem.Problem, c curvature) float64 {
	null, bound := p.Pooled[0].Null, 0.0
	for _, largest := range c.largest {
		bound += largest
	}
	curvature := p.Family.MaxCurvature
	if math.IsInf(curvature, 1) {
		curvature = unboundedCurvature * null.Curvature
	}
	return null.Weight / (cmp.Or(bound, 1) * curvature)
}

// shares add up to a gradient step from the mean iterate. Each site's gradient
// is taken at its own iterate, which saves a tree sum.
func shares(p *problem.Problem, pooledStep float64) *kedgev1.Shares {
	return &kedgev1.Shares{Weight: 1 / float64(p.Sites.Len()), Step: pooledStep / p.Pooled[0].Null.Weight}
}

// roughOptimality turns a lane's residual into the units of the certificate.
func roughOptimality(p *problem.Problem, rounds *solver.Rounds, lane int) float64 {
	return rounds.GradientError(lane) / p.Pooled[lane].Null.Weight / cmp.Or(p.NullGradient, 1)
}
