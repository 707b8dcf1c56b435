package loss

import "math"

var huberFamily = Family{
	Name:         "huber",
	Response:     identity,
	Measures:     errorMeasures,
	row:          func(delta float64) rowLoss { return huber{delta} },
	MaxCurvature: 1,
	Robust:       true,
}

// huber is ½r² for a residual r up to delta, and goes on along its tangent.
type huber struct{ delta float64 }

func (h huber) value(y, eta float64) float64 {
	r := math.Abs(y - eta)
	if r <= h.delta {
		return 0.5 * r * r
	}
	return h.delta * (r - 0.5*h.delta)
}

func (h huber) derivatives(y, eta float64) (slope, curvature float64) {
	r := eta - y
	if math.Abs(r) <= h.delta {
		return r, 1
	}
	return math.Copysign(h.delta, r), 0
}
