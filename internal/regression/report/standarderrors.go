package report

import (
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/regression/inference"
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
	// Clusters counts those whose scores were summed, or is 0.
	Clusters int `cbor:"clusters"`
}

func (s support) robust() bool { return s.Job.StandardErrors == "robust" }

// addErrors gives the result the errors, covariance and tests of a model that minimises the loss at x, or warns that
// there are none. It returns the number of independent coordinates.
func (s support) addErrors(r *Result, x []float64) (rank int, err error) {
	in := local.NewInformation(0, s.robust())
	if len(x) > 0 {
		in, err = s.informationAt(x, s.robust())
	}
	if err != nil {
		return 0, err
	}
	if in == nil {
		s.Warn("there are no standard errors, because their sums overflowed; rescale the target or the weights")
		return len(x), nil
	}
	inference.Flatten(in.Hessian, len(x), s.runOff.directions)
	size := s.size()
	covariance, rank, possible := size.covariance(s.Family, in, s.robust())
	if !possible {
		s.Warn("there are no standard errors, because the model has as many terms as there are rows; choose fewer columns")
		return rank, nil
	}
	e := s.standardErrors(covariance)
	if s.Family.Quadratic {
		e.DegreesOfFreedom = size.rows - rank - size.ownIntercepts
	}
	r.StandardErrors, r.Covariance, r.Tests = e, s.listCovariance(e, covariance), s.jointTests(e, covariance, x)
	s.warnOfUnidentified(e)
	return rank, nil
}

// standardErrors gives each term that has one its standard error.
func (s support) standardErrors(covariance inference.Covariance) *StandardErrors {
	e := &StandardErrors{Kind: s.Job.StandardErrors}
	for k, j := range s.features {
		if value := covariance.StandardError(s.along(k, 1)) / s.scaling.Scales[k]; vector.Finite([]float64{value}) {
			e.Features, e.Values = append(e.Features, j), append(e.Values, value)
		}
	}
	e.Unidentified = without(s.fitted, e.Features)
	if s.scaling.FreeIntercept {
		if value := covariance.StandardError(s.interceptCombination()); vector.Finite([]float64{value}) {
			e.Intercept = &value
		}
	}
	return e
}

func (s support) warnOfUnidentified(e *StandardErrors) {
	names := s.FeatureNames(without(e.Unidentified, s.runOff.features))
	if s.runOff.features == nil && s.scaling.FreeIntercept && e.Intercept == nil {
		names = append(names, "the intercept")
	}
	if len(names) > 0 {
		s.Warn("the data cannot identify these terms, which are constant or depend on each other, so they get no standard error: " +
			words.List(names) + "; leave out the columns that repeat others")
	}
}

// fewestClusters is about the number below which a sandwich is known to give intervals that are too narrow.
const fewestClusters = 30

// qualifyErrors counts the clusters, and warns of what makes the errors too small.
func (s support) qualifyErrors(e *StandardErrors, t *totals) {
	e.Clusters = int(t.clusters)
	if 0 < e.Clusters && e.Clusters < fewestClusters {
		s.Warn("the robust errors rest on only " + words.Count(e.Clusters, "cluster") + ", so the intervals are likely to be too narrow")
	}
	if t.filled > 0 {
		s.Warn("--missing mean filled in cells that the standard errors treat as observed, so the intervals are too narrow " +
			"and the estimates may be biased; compare with --missing drop")
	}
}
