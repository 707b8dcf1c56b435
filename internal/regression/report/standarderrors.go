package report

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// StandardErrors are in the units of the files.
type StandardErrors struct {
	Kind string `cbor:"kind"`
	// DegreesOfFreedom is 0 where the statistics are normal.
	DegreesOfFreedom int `cbor:"degrees_of_freedom"`
	// Features have the Values. Unidentified were fitted too, and have none.
	Features     []int     `cbor:"features"`
	Values       []float64 `cbor:"values"`
	Unidentified []int     `cbor:"unidentified"`
	Intercept    *float64  `cbor:"intercept"`
}

// standardErrors returns those of a model that minimises the loss on the given
// features, or warns and returns nil.
func standardErrors(p *problem.Problem, point []float64, features []int) (*StandardErrors, error) {
	s, e := supportOf(p, features), &StandardErrors{Kind: p.Job.StandardErrors}
	order, robust := s.scaling.Dimension(), p.Job.StandardErrors == "robust"
	in := local.NewInformation(0, robust)
	if order > 0 {
		var err error
		if in, err = s.informationAt(s.narrowed(point), robust); err != nil {
			return nil, err
		} else if in == nil {
			p.Warn("there are no standard errors, because their sums overflowed; rescale the target or the weights")
			return nil, nil
		}
	}
	factor := inference.Factorise(in.Hessian, order)
	residualRows := p.Rows() - factor.Rank() - ownIntercepts(p)
	covariance := inference.ModelBased(factor, 1)
	if p.Family.Target == loss.AnyNumber {
		if residualRows <= 0 {
			p.Warn("there are no standard errors, because the model has as many terms as there are rows; choose fewer columns")
			return nil, nil
		}
		// This is the variance of the residuals, and under the Huber loss his estimate from the clipped ones.
		covariance = inference.ModelBased(factor, in.Pearson/float64(residualRows)*(p.Pooled[0].Null.Weight/in.Curvature))
	}
	if p.Family.Quadratic {
		e.DegreesOfFreedom = residualRows
	}
	if robust {
		covariance = inference.Robust(factor, in.ScoreSquares)
	}
	s.fill(e, covariance)
	e.Unidentified = slices.DeleteFunc(slices.Clone(features), func(j int) bool {
		_, found := slices.BinarySearch(e.Features, j)
		return found
	})
	names := p.FeatureNames(e.Unidentified)
	if s.scaling.FreeIntercept && e.Intercept == nil {
		names = append(names, "the intercept")
	}
	if len(names) > 0 {
		p.Warn("the data cannot identify these terms, which are constant or depend on each other, so they get no standard error: " +
			words.List(names) + "; leave out the columns that repeat others")
	}
	return e, nil
}

// ownIntercepts counts those that the sites fit for themselves.
func ownIntercepts(p *problem.Problem) (count int) {
	for _, site := range p.Counts {
		if p.Family.SiteIntercepts && site.Rows > 0 {
			count++
		}
	}
	return count
}

// fill gives each term that has one its standard error.
func (s support) fill(e *StandardErrors, covariance inference.Covariance) {
	combination := make([]float64, s.scaling.Dimension())
	for k, j := range s.features {
		combination[k] = 1
		if value := covariance.StandardError(combination) / s.scaling.Scales[k]; vector.Finite([]float64{value}) {
			e.Features, e.Values = append(e.Features, j), append(e.Values, value)
		}
		combination[k] = 0
	}
	if !s.scaling.FreeIntercept {
		return
	}
	for k, mean := range s.scaling.Means {
		combination[k] = -mean / s.scaling.Scales[k]
	}
	combination[len(combination)-1] = 1
	if value := covariance.StandardError(combination); !math.IsNaN(value) && !math.IsInf(value, 0) {
		e.Intercept = &value
	}
}
