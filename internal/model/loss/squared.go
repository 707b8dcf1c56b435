package loss

// SquaredFamily is the loss of least squares.
var SquaredFamily = Family{
	Name:         "squared",
	Response:     identity,
	Measures:     errorMeasures,
	row:          func(float64) rowLoss { return squared{} },
	MaxCurvature: 1,
	Quadratic:    true,
}

// squared is ½(y − η)².
type squared struct{}

func (squared) value(y, eta float64) float64 { return 0.5 * (y - eta) * (y - eta) }

func (squared) derivatives(y, eta float64) (slope, curvature float64) { return eta - y, 1 }
