package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

var logisticFamily = Family{
	Name:           "logistic",
	Response:       func(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) },
	Ratio:          "odds ratio",
	Measures:       []string{quality.Accuracy, quality.LogLoss, quality.AUC},
	row:            func(float64) rowLoss { return logistic{} },
	Target:         TwoClasses,
	MaxCurvature:   0.25,
	Link:           func(mean float64) float64 { return math.Log(mean / (1 - mean)) },
	SelfConcordant: true,
	Recession:      classSign,
}

// logistic is log(1 + e^−m) with the margin m = ±η. It only ever takes the
// exponential of a negative number, and keeps the digits of a tiny slope.
type logistic struct{}

func classSign(y float64) float64 { return 2*y - 1 }

func (logistic) value(y, eta float64) float64 {
	margin := classSign(y) * eta
	return max(-margin, 0) + math.Log1p(math.Exp(-math.Abs(margin)))
}

func (logistic) derivatives(y, eta float64) (slope, curvature float64) {
	sign := classSign(y)
	odds := math.Exp(-math.Abs(eta))
	likelier := 1 / (1 + odds)
	wrong := likelier
	if sign*eta > 0 {
		wrong = odds * likelier
	}
	return -sign * wrong, odds * likelier * likelier
}

func (logistic) evaluate(value, slope, curvature, y, eta []float64) {
	kernel.Logistic(value, slope, curvature, y, eta)
}
