package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

var poissonFamily = Family{
	Name:           "poisson",
	Response:       math.Exp,
	Ratio:          "rate ratio",
	Measures:       []string{quality.MeanDeviance, quality.MAE},
	row:            func(float64) rowLoss { return poisson{} },
	Target:         Count,
	MaxCurvature:   math.Inf(1),
	Link:           math.Log,
	logLink:        true,
	SelfConcordant: true,
	Recession: func(y float64) float64 {
		if y == 0 {
			return -1
		}
		return 0
	},
}

// poisson is e^η − yη.
type poisson struct{}

// largestLogMean lies far above any count. Beyond it the exponential goes on as
// its Taylor parabola, so that a wild trial point has a finite, convex loss.
const largestLogMean = 100

func (poisson) value(y, eta float64) float64 {
	excess := max(eta-largestLogMean, 0)
	return math.Exp(min(eta, largestLogMean))*(1+excess+0.5*excess*excess) - y*eta
}

func (poisson) derivatives(y, eta float64) (slope, curvature float64) {
	mean := math.Exp(min(eta, largestLogMean))
	return mean*(1+max(eta-largestLogMean, 0)) - y, mean
}

func (p poisson) evaluate(value, slope, curvature, y, eta []float64) {
	kernel.Exp(curvature, eta)
	for i, v := range eta {
		slope[i] = curvature[i] - y[i]
		if value != nil {
			value[i] = curvature[i] - y[i]*v
		}
		if v > largestLogMean {
			slope[i], curvature[i] = p.derivatives(y[i], v)
			if value != nil {
				value[i] = p.value(y[i], v)
			}
		}
	}
}
