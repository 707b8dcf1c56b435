package metric

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// The two ends of an edge may run on different processors, and must still hold opposite duals to the
// bit. So this file does all its arithmetic through kernel.Pull, which rounds alike everywhere.

// Apply returns a·v.
func Apply(a, v []float64) []float64 {
	n := len(v)
	product, zero := make([]float64, n), make([]float64, n)
	for j, entry := range v {
		kernel.Pull(product, a[j*n:][:n], zero, entry)
	}
	return product
}

// Solve replaces b by a⁻¹b, by Gaussian elimination on the upper triangle. It tells whether a is positive definite.
func Solve(a, b []float64) bool {
	n := len(b)
	upper, zero := slices.Clone(a), make([]float64, n)
	for k := range n {
		row := upper[k*n:][:n]
		if !(row[k] > 0) {
			return false
		}
		for i := k + 1; i < n; i++ {
			kernel.Pull(upper[i*n:][i:n], row[i:], zero[i:], -row[i]/row[k])
		}
		kernel.Pull(b[k+1:], row[k+1:], zero[k+1:], -b[k]/row[k])
	}
	for k := n - 1; k >= 0; k-- {
		for i := k + 1; i < n; i++ {
			b[k] -= float64(upper[k*n+i] * b[i]) // the conversion keeps the product from being fused
		}
		b[k] /= upper[k*n+k]
	}
	return true
}
