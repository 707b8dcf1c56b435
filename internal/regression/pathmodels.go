package regression

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
)

// largestPull returns the ℓ₁ weight from which no penalised coordinate leaves 0: the top of a path.
func largestPull(gradient, weights []float64) (largest float64) {
	for j, w := range weights {
		if w > 0 {
			largest = max(largest, math.Abs(gradient[j])/w)
		}
	}
	return largest
}

// sparseModel returns the model at x as a path keeps it.
func sparseModel(scaling matrix.Scaling, x []float64) (m path.Model) {
	coefficients, intercept := scaling.Coefficients(x)
	for j, c := range coefficients {
		if c != 0 {
			m.NonZero, m.Coefficients = append(m.NonZero, j), append(m.Coefficients, c)
		}
	}
	m.Intercept = intercept
	return m
}

// modelAt returns the coordinates of the model at a λ of the path, or of the null model if there is none.
func modelAt(p *problem.Problem, path *path.Curve, lambda float64) []float64 {
	scaling, models := p.Pooled[0].Scaling, path.ModelsAt(lambda)
	if models == nil {
		return make([]float64, scaling.Dimension())
	}
	m := models[0]
	return scaling.Coordinates(append(vec.Scatter(m.Coefficients, m.NonZero, len(scaling.Scales)), m.Intercept))
}
