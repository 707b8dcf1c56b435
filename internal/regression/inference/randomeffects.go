package inference

import "math"

// EffectSums are sums over studies, each with an estimate θ and a weight w. They suffice for
// the random-effects analysis of DerSimonian and Laird (1986), so no single study need be known.
type EffectSums struct{ W, WTheta, WThetaSquared, WSquared float64 }

// OneEffect returns the sums of one study, when the true effects have the variance tau2.
func OneEffect(theta, variance, tau2 float64) EffectSums {
	w := 1 / (variance + tau2)
	return EffectSums{w, w * theta, w * theta * theta, w * w}
}

// Spread takes the sums at τ² = 0 of at least two studies. It returns Cochran's Q, the estimate of τ², and I² from 0 to 1.
func (s EffectSums) Spread(studies int) (q ChiSquare, tau2, i2 float64) {
	q = ChiSquare{Statistic: max(s.WThetaSquared-s.WTheta*s.WTheta/s.W, 0), DF: studies - 1}
	excess := q.Statistic - float64(q.DF)
	if excess <= 0 {
		return q, 0, 0
	}
	return q, excess / (s.W - s.WSquared/s.W), excess / q.Statistic
}

// Mean returns the weighted mean of the estimates, and its standard error.
func (s EffectSums) Mean() (estimate, standardError float64) {
	return s.WTheta / s.W, 1 / math.Sqrt(s.W)
}
