package paperbench

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kedge-opt/kedge/internal/mixing"
)

// A point is z = (x, w) of PG-EXTRA, with a row for each agent.
type point struct{ x, w *mat.Dense }

// fixedPoint returns a z* of the step α, given the pooled solution x*.
//
// With x* at every agent, T leaves w alone, and leaves x alone if each
// −(∇fᵢ(x*) + wᵢ/α) is a subgradient of g at x*. Pooled optimality says that
// minus the mean gradient is one, so wᵢ = α(mean gradient − ∇fᵢ) will do. These
// sum to 0, as every w of a run does. Other duals may do too; the bound holds for each.
func fixedPoint(sites [][][]float64, solution []float64, step float64) point {
	n, d := len(sites), len(solution)
	z, mean := point{mat.NewDense(n, d, nil), mat.NewDense(n, d, nil)}, make([]float64, d)
	for i, rows := range sites {
		z.x.SetRow(i, solution)
		gradient := gradientAt(rows, solution)
		floats.AddScaled(z.w.RawRowView(i), -step, gradient)
		floats.AddScaled(mean, 1/float64(n), gradient)
	}
	for i := range n {
		floats.AddScaled(z.w.RawRowView(i), step, mean)
	}
	return z
}

// gradientAt returns Aᵀ(Ax − b), where each row ends in its b.
func gradientAt(rows [][]float64, x []float64) []float64 {
	gradient := make([]float64, len(x))
	for _, row := range rows {
		floats.AddScaled(gradient, floats.Dot(row[:len(x)], x)-row[len(x)], row[:len(x)])
	}
	return gradient
}

// squaredDistance returns ‖a − b‖²_M = (‖x‖² + 2⟨x, w⟩ + wᵀ((I − W)/2)⁺w)/α for (x, w) = a − b.
func squaredDistance(a, b point, graph *mixing.Graph, step float64) (float64, error) {
	var x, w, solved mat.Dense
	x.Sub(a.x, b.x)
	w.Sub(a.w, b.w)
	// The rows of w sum to 0, and on such vectors adding 11ᵀ turns the pseudo-inverse into an inverse.
	shifted := halfLaplacian(graph)
	shifted.Apply(func(_, _ int, v float64) float64 { return v + 1 }, shifted)
	if err := solved.Solve(shifted, &w); err != nil {
		return 0, err
	}
	inner := func(p, q *mat.Dense) float64 { return floats.Dot(p.RawMatrix().Data, q.RawMatrix().Data) }
	return (inner(&x, &x) + 2*inner(&x, &w) + inner(&w, &solved)) / step, nil
}

// halfLaplacian returns (I − W)/2.
func halfLaplacian(graph *mixing.Graph) *mat.Dense {
	l := mat.NewDense(graph.Len(), graph.Len(), nil)
	for i := range graph.Len() {
		for _, j := range graph.Neighbours(i) {
			l.Set(i, j, -graph.Metropolis(i, j)/2)
			l.Set(i, i, l.At(i, i)-l.At(i, j))
		}
	}
	return l
}
