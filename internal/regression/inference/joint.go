package inference

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// ChiSquare is a statistic with its degrees of freedom.
type ChiSquare struct {
	Statistic float64
	DF        int
}

// PValue returns the chance of a larger statistic.
func (c ChiSquare) PValue() float64 {
	return distuv.ChiSquared{K: float64(c.DF)}.Survival(math.Max(c.Statistic, 0))
}

// Joint returns vᵀ V⁻¹ v for a vector v with the packed covariance V. Its degrees of freedom are the rank of V.
func Joint(v, covariance []float64) ChiSquare {
	factor := Factorise(covariance, len(v))
	return ChiSquare{Statistic: kernel.Dot(v, factor.Solve(v)), DF: factor.Rank()}
}

// Entry returns entry (j, k) of a packed symmetric matrix.
func Entry(packed []float64, j, k int) float64 { return row(packed, max(j, k))[min(j, k)] }

// block returns the listed rows and columns of a packed matrix.
func block(packed []float64, listed []int) (part []float64) {
	for at, j := range listed {
		for _, k := range listed[:at+1] {
			part = append(part, Entry(packed, j, k))
		}
	}
	return part
}
