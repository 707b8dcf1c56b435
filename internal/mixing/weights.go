package mixing

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/spectrum"
)

// Metropolis returns W_ij: 1/(1 + max(deg i, deg j)) on an edge, whatever makes
// the row sum to 1 on the diagonal, and 0 elsewhere.
func (g *Graph) Metropolis(i, j int) float64 {
	if i == j {
		rest := 1.0
		for _, k := range g.neighbours[i] {
			rest -= g.Metropolis(i, k)
		}
		return rest
	}
	if _, joined := slices.BinarySearch(g.neighbours[i], j); !joined {
		return 0
	}
	return 1 / float64(1+max(len(g.neighbours[i]), len(g.neighbours[j])))
}

// Spectrum returns the second least and the greatest eigenvalue of the
// Laplacian L with the given positive edge weights; for Metropolis weights L is
// I − W. It asks for each weight once, with i < j. A single node gives 0, 0.
func (g *Graph) Spectrum(weight func(i, j int) float64) (second, largest float64) {
	n := g.Len()
	if n == 1 {
		return 0, 0
	}
	edges := g.Edges()
	weights := make([]float64, len(edges))
	for k, e := range edges {
		weights[k] = weight(e[0], e[1])
	}
	// Adding shift·11ᵀ/n moves the eigenvalue 0 of the constant vector to the
	// mean of the other eigenvalues, which leaves the wanted two outermost.
	shift := 2 * floats.Sum(weights) / float64(n-1)
	return spectrum.Extremes(n, func(dst, x []float64) {
		constant := shift * floats.Sum(x) / float64(n)
		for i := range dst {
			dst[i] = constant
		}
		for k, e := range edges {
			flow := weights[k] * (x[e[0]] - x[e[1]])
			dst[e[0]] += flow
			dst[e[1]] -= flow
		}
	})
}
