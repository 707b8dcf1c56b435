package report

import (
	"cmp"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/problem"
)

// support is the problem without a penalty on some features. They are scaled to
// unit size, and an intercept that the sites share is always the last coordinate.
type support struct {
	*problem.Problem
	// features are those of the fitted ones that vary.
	fitted, features []int
	scaling          matrix.Scaling
	// runOff is zero unless the model has no minimiser.
	runOff runOff
}

func supportOf(p *problem.Problem, features []int) support {
	all := p.Pooled[0]
	s := support{Problem: p, fitted: features, scaling: matrix.Scaling{
		Centred: all.Scaling.Centred, FreeIntercept: p.Job.Intercept && !p.Family.CouplesRows(),
		Offset: all.Scaling.Offset, Delta: all.Scaling.Delta,
	}}
	for _, j := range features {
		if scale := all.Scaling.Scales[j]; scale != 0 {
			s.features = append(s.features, j)
			s.scaling.Means, s.scaling.Scales = append(s.scaling.Means, all.Scaling.Means[j]), append(s.scaling.Scales, scale*all.Sizes[j])
		}
	}
	dimension := len(s.features)
	if s.scaling.FreeIntercept {
		dimension++
	}
	s.scaling.PenaltyWeights = make([]float64, dimension)
	return s
}

// narrowed returns the coordinates of a point of the whole problem.
func (s support) narrowed(point []float64) []float64 {
	all, x := s.Pooled[0], make([]float64, s.scaling.Dimension())
	for k, j := range s.features {
		x[k] = point[j] * all.Sizes[j]
	}
	if all.Scaling.FreeIntercept {
		x[len(x)-1] = point[len(point)-1]
	}
	return x
}

// widened is the inverse of narrowed. It also converts a gradient, if the Sizes multiply.
func (s support) widened(x []float64, rescale func(value, size float64) float64) []float64 {
	all := s.Pooled[0]
	point := make([]float64, all.Scaling.Dimension())
	for k, j := range s.features {
		point[j] = rescale(x[k], all.Sizes[j])
	}
	if all.Scaling.FreeIntercept {
		point[len(point)-1] = x[len(x)-1]
	}
	return point
}

// informationAt returns that of all rows, or nil if it overflows.
func (s support) informationAt(x []float64, robust bool) (*local.Information, error) {
	null := s.Pooled[0].Null
	request := &informationRequest{
		modelRequest: s.requestAt(x), robust: robust,
		gradient: around(null.Weight, null.Slope), hessian: around(null.Weight, null.Curvature),
		scoreSquares: around(null.Weight, null.Weight/float64(s.Rows()), null.Slope, null.Slope),
	}
	return request.ask(s.Asker)
}

// unit is the size of an ordinary move of the predictors.
func (s support) unit() float64 {
	if s.Family.CanSeparate() {
		return 1
	}
	return cmp.Or(s.Pooled[0].Null.Slope, 1)
}
