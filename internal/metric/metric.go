// Package metric turns neighbours' Hessians into the matrices that couple them.
//
// With a scalar step on each edge, the rounds grow with the condition of the data.
// With a matrix that resembles the pooled Hessian, they depend on the graph alone.
// Any positive definite matrix converges, provided that both ends of the edge use
// the same one, so a poor one costs only rounds.
//
// A matrix is symmetric, and is stored whole, row after row.
package metric

import "math"

// Up to the order CheapColumns a matrix costs little beside the rest of a round. Beyond MostColumns it is never worth its arithmetic.
const (
	CheapColumns = 128
	MostColumns  = 512
)

// ridge is the share of a typical curvature that is added in every direction. It
// covers the directions that the nearby sites have not seen, and the error of Pack.
const ridge = 0.01

// leastMean bounds the mean diagonal entry. An edge between sites of next to no rows must still carry the forces of the others.
const leastMean = 0.3

// Edge sets dst to the metric of an edge whose ends sent the matrices a and b. It is
// relative to a typical diagonal entry, so well-conditioned data give about the
// identity. The two ends get the same bits.
func Edge(dst, a, b []float64, typical float64) {
	for k := range dst {
		dst[k] = (a[k] + b[k]) / (2 * typical)
	}
	n := Order(dst)
	trace := 0.0
	for j := range n {
		trace += dst[j*n+j]
	}
	floor := max(ridge, leastMean-trace/float64(n))
	for j := range n {
		// Pack's error is relative to each diagonal entry, and that may be far above the typical one.
		dst[j*n+j] += max(floor, float64(packingError*float64(n)*dst[j*n+j]))
	}
}

// Order returns the number of rows of a square matrix.
func Order(a []float64) int { return int(math.Round(math.Sqrt(float64(len(a))))) }

// Restrict returns the metric for other coordinates. places gives the place of each
// in a, or −1 for one that a does not have, which gets a row of the identity.
func Restrict(a []float64, places []int) []float64 {
	n, m := Order(a), len(places)
	restricted := make([]float64, m*m)
	for k, row := range places {
		if row < 0 {
			restricted[k*m+k] = 1
			continue
		}
		for l, column := range places {
			if column >= 0 {
				restricted[k*m+l] = a[row*n+column]
			}
		}
	}
	return restricted
}
