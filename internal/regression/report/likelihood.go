package report

import (
	"math"

	"github.com/kedge-opt/kedge/internal/task/vector"
)

// likelihood returns what R's logLik and AIC give for a model of that mean loss and so many parameters.
// Both are nil under the Huber loss, which is no likelihood, and for a normal model that fits exactly.
func (s support) likelihood(meanLoss, constant float64, parameters int) (logLikelihood, aic *float64) {
	if s.Family.Robust {
		return nil, nil
	}
	summedLoss := meanLoss * s.Pooled[0].Null.Weight
	value := constant - summedLoss
	if s.Family.Quadratic { // the variance is a parameter too, and is put at its best value
		rows := float64(s.Rows())
		value = constant - rows/2*(math.Log(2*math.Pi*2*summedLoss/rows)+1)
		if parameters >= s.Rows() {
			return nil, nil
		}
		parameters++
	}
	if !vector.Finite([]float64{value}) {
		return nil, nil
	}
	return &value, new(2*float64(parameters) - 2*value)
}
