package report

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// Covariance is that of the estimates that have a standard error, in the units of the files.
type Covariance struct {
	Terms  []string    `cbor:"terms"`
	Values [][]float64 `cbor:"values"`
}

// InterceptTerm names the intercept that the sites share.
const InterceptTerm = "(intercept)"

// mostCovarianceTerms keeps a model file within some megabytes.
const mostCovarianceTerms = 500

// sampleSize describes the rows behind some information.
type sampleSize struct {
	rows   int
	weight float64
	// ownIntercepts counts those that sites fit for themselves, and so are no coordinates.
	ownIntercepts int
}

func (s support) size() sampleSize {
	size := sampleSize{rows: s.Rows(), weight: s.Pooled[0].Null.Weight}
	if s.Family.SiteIntercepts {
		size.ownIntercepts = s.sitesWithRows()
	}
	return size
}

// covariance returns that of the estimates, and the rank of the Hessian. It is not possible if the
// variance of the target is unknown and no row is left over to estimate it.
func (n sampleSize) covariance(family loss.Family, in *local.Information, robust bool) (_ inference.Covariance, rank int, possible bool) {
	factor := inference.Factorise(in.Hessian, len(in.Gradient))
	rank = factor.Rank()
	residualRows := n.rows - rank - n.ownIntercepts
	switch {
	case family.Target == loss.AnyNumber && residualRows <= 0:
		return inference.Covariance{}, rank, false
	case robust:
		return inference.Robust(factor, in.ScoreSquares), rank, true
	case family.Target == loss.AnyNumber:
		// This is the variance of the residuals, and under the Huber loss his estimate from the clipped ones.
		return inference.ModelBased(factor, in.Pearson/float64(residualRows)*(n.weight/in.Curvature)), rank, true
	}
	return inference.ModelBased(factor, 1), rank, true
}

// along returns the combination that is a multiple of one coordinate.
func (s support) along(coordinate int, factor float64) []float64 {
	combination := make([]float64, s.scaling.Dimension())
	combination[coordinate] = factor
	return combination
}

// interceptCombination is the intercept in the units of the files.
func (s support) interceptCombination() []float64 {
	combination := s.along(s.scaling.Dimension()-1, 1)
	for k, mean := range s.scaling.Means {
		combination[k] = -mean / s.scaling.Scales[k]
	}
	return combination
}

// listCovariance returns nil if there are no estimates or too many, or their squares are out of range.
func (s support) listCovariance(e *StandardErrors, covariance inference.Covariance) *Covariance {
	if len(e.Features) > mostCovarianceTerms {
		return nil
	}
	var combinations [][]float64
	c := &Covariance{}
	if e.Intercept != nil {
		c.Terms, combinations = append(c.Terms, InterceptTerm), append(combinations, s.interceptCombination())
	}
	c.Terms = append(c.Terms, s.FeatureNames(e.Features)...)
	for _, j := range e.Features {
		k, _ := slices.BinarySearch(s.features, j)
		combinations = append(combinations, s.along(k, 1/s.scaling.Scales[k]))
	}
	packed := covariance.Of(combinations)
	if len(packed) == 0 || !vector.Finite(packed) {
		return nil
	}
	for j := range c.Terms {
		row := make([]float64, len(c.Terms))
		for k := range row {
			row[k] = inference.Entry(packed, j, k)
		}
		c.Values = append(c.Values, row)
	}
	return c
}

// jointTests gives Wald's test of each term whose coefficients all have errors, and are not more than the clusters can test.
func (s support) jointTests(e *StandardErrors, covariance inference.Covariance, x []float64) (tests []Test) {
	for _, t := range s.terms() {
		var combinations [][]float64
		for _, k := range t.coordinates {
			if _, identified := slices.BinarySearch(e.Features, s.features[k]); identified {
				combinations = append(combinations, s.along(k, 1))
			}
		}
		if len(combinations) < len(t.coordinates) {
			continue
		}
		c := inference.Joint(vec.Gather(x, t.coordinates), covariance.Of(combinations))
		if c.DF == len(t.coordinates) && vector.Finite([]float64{c.Statistic}) {
			tests = append(tests, newTest(t.name, c))
		}
	}
	return tests
}
