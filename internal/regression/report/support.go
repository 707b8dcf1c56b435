package report

import (
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// support is the problem without a penalty on some features. They are scaled to
// unit size, and an intercept that the sites share is always the last coordinate.
type support struct {
	*problem.Problem
	// features are those that vary.
	features []int
	scaling  matrix.Scaling
}

func supportOf(p *problem.Problem, features []int) support {
	all := p.Pooled[0]
	s := support{Problem: p, scaling: matrix.Scaling{
		Centred: all.Scaling.Centred, FreeIntercept: p.Job.Intercept && !p.Family.CouplesRows(), Offset: all.Scaling.Offset, Delta: all.Scaling.Delta,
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
		columns: s.features, scaling: s.scaling, point: x, robust: robust,
		gradient: around(null.Weight, null.Slope), hessian: around(null.Weight, null.Curvature),
		scoreSquares: around(null.Weight, null.Weight/float64(s.Rows()), null.Slope, null.Slope),
	}
	return request.ask(s.Asker)
}

// CheckInference refuses, before any round, a job whose standard errors or refit could not follow.
func CheckInference(p *problem.Problem) error {
	if p.Job.StandardErrors == "" && !refits(p) {
		return nil
	}
	if terms := len(supportOf(p, vec.UpTo(len(p.Pooled[0].Scaling.Scales))).features); !refits(p) && terms > mostTerms {
		return fault.Input("standard errors are given for up to %d terms, and the model has %d; "+
			"choose columns with --features, or with a penalty and --refit", mostTerms, terms)
	}
	if p.Sites.Can(askInformation.Name) {
		return nil
	}
	// A site that allows no matrix says so itself, once it is asked for the smallest.
	_, err := support{Problem: p, scaling: matrix.Scaling{FreeIntercept: true}}.informationAt([]float64{0}, false)
	return err
}
