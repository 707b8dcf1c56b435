package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// refits tells whether a penalty chooses columns that are then fitted without it.
func refits(p *problem.Problem) bool { return p.Job.Refit && p.Job.Penalised() }

// refit is the fit of the chosen columns without a penalty.
type refit struct {
	problem.Measure
	features, references []int
	// failure, unless empty, says why there is none.
	failure string
}

// refitChosen takes Newton steps from the null model, each of which is one tree sum.
// A categorical column is chosen with all its levels, so that they share a reference.
func refitChosen(p *problem.Problem, chosen problem.Measure) (r refit, err error) {
	r.features, r.references = table.RefitTerms(p.Layout, p.Terms, p.Job.Intercept, func(j int) bool {
		_, unpenalised := slices.BinarySearch(p.Terms.Unpenalised, j)
		return unpenalised || chosen.Point[j] != 0
	})
	s := supportOf(p, r.features)
	if terms := len(s.features); terms > mostTerms || terms >= p.Rows() {
		r.failure = fmt.Sprintf("%d terms are too many to refit on %d rows (there must be fewer than rows, and at most %d)", terms,
			p.Rows(), mostTerms)
		return r, nil
	}
	r.Measure = chosen
	if len(s.features) == 0 { // the null model needs no penalty
		return r, nil
	}
	found, err := minimise(s.Family, s.scaling, s.unit(), func(scaling matrix.Scaling, x []float64) (*local.Information, error) {
		rescaled := s
		rescaled.scaling = scaling
		return rescaled.informationAt(x, false)
	})
	if err != nil {
		return r, err
	}
	if found.Information == nil {
		r.failure = "the sums of the refit overflowed"
		return r, nil
	}
	all := p.Pooled[0]
	r.Point, r.Objective = s.widened(found.X, func(x, size float64) float64 { return x / size }), found.Loss/all.Null.Weight
	gradient := s.widened(found.Gradient, func(g, size float64) float64 { return g * size })
	for j := range gradient {
		gradient[j] /= all.Null.Weight
	}
	r.Certificate = all.Certify(r.Point, gradient, p.Penalty(0))
	switch {
	case found.Unbounded:
		r.failure = "the chosen columns perfectly separate some rows from the rest, so their refit has no minimiser"
		runOff, err := s.findRunOff(found.X, func(int) bool { return true }, true)
		if runOff.features != nil {
			r.failure += " and these coefficients grow for ever: " + words.List(p.FeatureNames(runOff.features))
		}
		return r, err
	case !p.MeetsTolerance(r.Measure):
		r.failure = fmt.Sprintf("the refit ended at the optimality %.3g, above the tolerance", r.Worst())
	}
	return r, nil
}

// informer returns the information of some rows about a model, or nil if it overflows.
type informer func(scaling matrix.Scaling, x []float64) (*local.Information, error)

// minimise returns no information if the first overflows.
func minimise(family loss.Family, scaling matrix.Scaling, unit float64, at informer) (inference.Minimum, error) {
	null := make([]float64, scaling.Dimension())
	newton := inference.Newton{Unit: unit, CanSeparate: family.CanSeparate()}
	newton.At = func(x []float64) (*local.Information, error) { return at(scaling, x) }
	if family.Robust {
		unclipped := scaling
		unclipped.Delta = math.MaxFloat64
		squared, err := at(unclipped, null)
		if squared == nil {
			return inference.Minimum{}, err
		}
		newton.Gram = squared.Hessian
	}
	first, err := newton.At(null)
	if first == nil {
		return inference.Minimum{}, err
	}
	return newton.Minimise(first)
}
