package matrix

import (
	"math"
	"slices"
)

// Scaling maps the columns of the files to the coordinates that agents iterate on.
type Scaling struct {
	// Means fill missing cells, and are subtracted when Centred.
	Means []float64
	// Scales divide the columns. A column of scale 0 is left out.
	Scales []float64
	// PenaltyWeights has an entry for each coordinate.
	PenaltyWeights []float64
	Centred        bool
	// FreeIntercept adds a last coordinate. The squared loss needs none: on
	// centred columns its intercept is that of the null model.
	FreeIntercept bool
	// Offset is added to every prediction, so that 0 is the null model.
	Offset float64
	Delta  float64
}

// Dimension returns the number of coordinates.
func (s Scaling) Dimension() int { return len(s.PenaltyWeights) }

// SearchWeights returns the penalty weights, with an infinite one for each column that is left out.
func (s Scaling) SearchWeights() []float64 {
	weights := slices.Clone(s.PenaltyWeights)
	for j, scale := range s.Scales {
		if scale == 0 {
			weights[j] = math.Inf(1)
		}
	}
	return weights
}

func (s Scaling) centre(j int) float64 {
	if s.Centred {
		return s.Means[j]
	}
	return 0
}

// Coefficients returns the model at x in the units of the files.
func (s Scaling) Coefficients(x []float64) (coefficients []float64, intercept float64) {
	coefficients, intercept = make([]float64, len(s.Scales)), s.Offset
	if s.FreeIntercept {
		intercept += x[len(s.Scales)]
	}
	for j, scale := range s.Scales {
		if scale != 0 && x[j] != 0 {
			coefficients[j] = x[j] / scale
			intercept -= coefficients[j] * s.centre(j)
		}
	}
	return coefficients, intercept
}

// Coordinates returns the point of the given coefficients. One more entry, if
// there is one, is the intercept; otherwise the mean prediction is the null model's.
func (s Scaling) Coordinates(coefficients []float64) []float64 {
	x := make([]float64, s.Dimension())
	for j, scale := range s.Scales {
		x[j] = coefficients[j] * scale
	}
	if last := len(s.Scales); s.FreeIntercept && len(coefficients) > last {
		_, implied := s.Coefficients(x)
		x[last] = coefficients[last] - implied
	}
	return x
}
