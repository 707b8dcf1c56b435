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

// MostColumns is the largest order for which a matrix is worth its bytes and its arithmetic.
const MostColumns = 512

// Ridge is the share of a typical curvature that is added in every direction. It
// covers the directions that the nearby sites have not seen, and the error of Pack.
var Ridge = 0.01

// Edge sets dst to the metric of an edge whose ends sent the matrices a and b. It is
// relative to a typical diagonal entry, so well-conditioned data give about the
// identity. The two ends get the same bits.
func Edge(dst, a, b []float64, typical float64) {
	for k := range dst {
		dst[k] = (a[k] + b[k]) / (2 * typical)
	}
	n := Order(dst)
	for j := range n {
		// Pack's error is relative to each diagonal entry, and that may be far above the typical one.
		dst[j*n+j] += max(Ridge, float64(packingError*float64(n)*dst[j*n+j]))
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
