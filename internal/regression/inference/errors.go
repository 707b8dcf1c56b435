package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Covariance is that of a model's coordinates.
type Covariance struct {
	factor *Factor
	flat   [][]float64
	// scoreSquares is nil unless the covariance is a sandwich.
	scoreSquares []float64
	dispersion   float64
}

// ModelBased returns the inverse of the Hessian times the dispersion.
func ModelBased(hessian *Factor, dispersion float64) Covariance {
	return Covariance{factor: hessian, flat: hessian.flatDirections(), dispersion: dispersion}
}

// Robust returns the packed score squares between two inverses of the Hessian: HC0, or for Cox Lin and Wei's.
func Robust(hessian *Factor, scoreSquares []float64) Covariance {
	return Covariance{factor: hessian, flat: hessian.flatDirections(), scoreSquares: scoreSquares}
}

// StandardError returns that of a combination of the coordinates, or NaN if the data cannot identify it.
func (c Covariance) StandardError(combination []float64) float64 {
	size := floats.Norm(combination, 2)
	if slices.ContainsFunc(c.flat, func(d []float64) bool { return math.Abs(kernel.Dot(d, combination)) > leastInvolvement*size }) {
		return math.NaN()
	}
	v := c.factor.Solve(combination)
	if c.scoreSquares == nil {
		return math.Sqrt(c.dispersion) * math.Sqrt(kernel.Dot(v, combination))
	}
	variance := 0.0
	for j, x := range v {
		own := row(c.scoreSquares, j)
		variance += x * (2*kernel.Dot(own[:j], v[:j]) + own[j]*x)
	}
	return math.Sqrt(max(variance, 0))
}

// Of returns the packed covariance of some combinations of the coordinates, which the data must identify.
func (c Covariance) Of(combinations [][]float64) (packed []float64) {
	solved := make([][]float64, len(combinations))
	for j, combination := range combinations {
		solved[j] = c.factor.Solve(combination)
		middle := floats.ScaleTo(make([]float64, len(combination)), c.dispersion, combination)
		if c.scoreSquares != nil {
			multiplyPacked(middle, c.scoreSquares, solved[j])
		}
		for _, earlier := range solved[:j+1] {
			packed = append(packed, kernel.Dot(earlier, middle))
		}
	}
	return packed
}

// multiplyPacked sets dst to a packed symmetric matrix times v.
func multiplyPacked(dst, packed, v []float64) {
	for j, x := range v {
		own := row(packed, j)
		dst[j] = kernel.Dot(own, v[:j+1])
		kernel.Axpy(x, own[:j], dst[:j])
	}
}

// Wald compares estimates with 0.
type Wald struct {
	// survival is that of a statistic, and reach the half width of a 95% interval in standard errors.
	survival func(float64) float64
	reach    float64
}

// NewWald uses Student's t, or at 0 degrees of freedom the normal distribution.
func NewWald(degreesOfFreedom int) Wald {
	if degreesOfFreedom <= 0 {
		return Wald{func(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }, distuv.UnitNormal.Quantile(0.975)}
	}
	t := distuv.StudentsT{Sigma: 1, Nu: float64(degreesOfFreedom)}
	return Wald{t.Survival, t.Quantile(0.975)}
}

// Test returns the statistic, its two-sided p-value and the 95% interval. An
// error of 0, as in a perfect fit, gives NaN for the first two.
func (w Wald) Test(estimate, standardError float64) (statistic, p, lower, upper float64) {
	statistic, p = math.NaN(), math.NaN()
	if standardError > 0 {
		statistic = estimate / standardError
		p = 2 * w.survival(math.Abs(statistic))
	}
	return statistic, p, estimate - w.reach*standardError, estimate + w.reach*standardError
}
