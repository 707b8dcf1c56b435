package local

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Quadratic is a site's share of a pooled Newton model, with its share of the penalty:
//
//	gᵀ(x − x₀) + ½ (x − x₀)ᵀ H (x − x₀) + penalty(x).
//
// H is the site's own Hessian, but g is an equal share of the pooled gradient. The
// sum over the sites is the same as with their own gradients, and at x₀ they already
// agree, so the rounds have only the step to find. A Quadratic is its own proximal
// solver, one that has nothing to factorise when the step changes.
type Quadratic struct {
	Expansion
	h        matrix.CurvatureModel
	diagonal []float64

	// x is the last solution, and h has followed it there.
	x, start, l1, ridge, linear []float64
	step                        float64
	// accuracy bounds the error of a solve, relative to how far the solution moved.
	accuracy float64
	// face is nil until a solve needs it.
	face *faceSolver
}

func newQuadratic(e Expansion, h matrix.CurvatureModel, accuracy float64) *Quadratic {
	vector := func() []float64 { return make([]float64, len(e.Set)) }
	return &Quadratic{
		Expansion: e, h: h, diagonal: h.Diagonal(), x: slices.Clone(e.Point), accuracy: accuracy,
		start: vector(), l1: vector(), ridge: vector(), linear: vector(),
	}
}

// Trace returns that of H.
func (q *Quadratic) Trace() float64 { return vec.Sum(q.diagonal) }

// moveTo makes x the point from which the next solve starts.
func (q *Quadratic) moveTo(x []float64) {
	for k, v := range x {
		if v != q.x[k] {
			q.h.Add(k, v-q.x[k])
			q.x[k] = v
		}
	}
}

// Dimension implements node.Cost.
func (q *Quadratic) Dimension() int { return len(q.Set) }

// Gradient implements node.Cost.
func (q *Quadratic) Gradient(gradient, x []float64) {
	q.moveTo(x)
	for k, g := range q.Expansion.Gradient {
		gradient[k] = g + q.h.At(k)
	}
}

// Shrink implements node.Cost.
func (q *Quadratic) Shrink(x []float64, step float64, g node.Tuning) {
	objective.Penalty{L1: g.L1, L2: g.L2, Weights: q.PenaltyWeights}.Prox(x, step)
}

// Proximal implements node.Cost.
func (q *Quadratic) Proximal() node.Proximal { return q }

// Tune implements node.Proximal.
func (q *Quadratic) Tune(step float64, g node.Tuning) {
	q.step = step
	for k, w := range q.PenaltyWeights {
		q.l1[k], q.ridge[k] = g.L1*w, g.L2*w*w+1/step
	}
}

// WarmStart implements node.Proximal.
func (q *Quadratic) WarmStart() node.WarmStart {
	return node.WarmStart{Solution: q.x, Curvature: q.h.State()}
}

// Resume implements node.Proximal.
func (q *Quadratic) Resume(warm node.WarmStart) {
	copy(q.x, warm.Solution)
	copy(q.h.State(), warm.Curvature)
}
