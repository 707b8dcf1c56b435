package local

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Hessian implements node.Curved.
func (q *Quadratic) Hessian(dst, _ []float64, g node.Tuning) {
	m, unit := len(q.Set), q.h.Another()
	for k := range m {
		clear(unit.State())
		unit.Add(k, 1)
		for l := range k + 1 {
			dst[k*m+l] = unit.At(l)
			dst[l*m+k] = dst[k*m+l]
		}
	}
	addRidge(dst, q.PenaltyWeights, g)
}

// ProximalIn implements node.Curved.
func (q *Quadratic) ProximalIn(metric []float64) node.Proximal {
	m := len(q.Set)
	p := &quadraticInMetric{
		weights: q.PenaltyWeights, metric: metric, hessian: make([]float64, m*m), system: make([]float64, m*m),
		solver: quadratic.Solver{L1: make([]float64, m), L2: make([]float64, m)},
		atZero: make([]float64, m), x: slices.Clone(q.x), gradient: make([]float64, m),
	}
	p.curvature = quadratic.NewDense(p.system, m)
	q.Hessian(p.hessian, nil, node.Tuning{})
	kernel.MulTransVec(p.atZero, p.hessian, q.Point)
	floats.SubTo(p.atZero, q.Expansion.Gradient, p.atZero)
	return p
}

// quadraticInMetric solves a Quadratic's local problem on its whole matrix, which a metric has made dense.
type quadraticInMetric struct {
	weights []float64
	// system is hessian + metric/step.
	metric, hessian, system []float64
	step                    float64
	curvature               *quadratic.Dense
	solver                  quadratic.Solver
	// atZero is the model's gradient at 0, and x the last solution.
	atZero, x, gradient []float64
}

func (p *quadraticInMetric) Tune(step float64, g node.Tuning) {
	p.step = step
	for k, w := range p.weights {
		p.solver.L1[k], p.solver.L2[k] = g.L1*w, g.L2*w*w
	}
	floats.AddScaledTo(p.system, p.hessian, 1/step, p.metric)
	p.curvature.Forget()
}

func (p *quadraticInMetric) Solve(v []float64) {
	p.curvature.Apply(p.gradient, p.x)
	floats.Add(p.gradient, p.atZero)
	kernel.Axpy(-1/p.step, v, p.gradient)
	p.solver.Minimise(p.curvature, p.x, p.gradient)
	copy(v, p.x)
}

func (p *quadraticInMetric) WarmStart() node.WarmStart  { return node.WarmStart{Solution: p.x} }
func (p *quadraticInMetric) Resume(warm node.WarmStart) { copy(p.x, warm.Solution) }
