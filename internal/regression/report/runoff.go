package report

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// mostCheckedTerms bounds the matrices that are summed only to check a model, without being asked for.
const mostCheckedTerms = 500

func (s support) canBeChecked() bool {
	order := s.scaling.Dimension()
	return 0 < order && (order <= mostCheckedTerms || asksInference(s.Problem) && order <= mostTerms) && s.Sites.Can(askInformation.Name)
}

// runOff describes a model that has no minimiser.
type runOff struct {
	// directions are those of inference.RunOff, and features the ones that they move.
	directions [][]float64
	features   []int
}

// findRunOff looks for the directions in which the model at x runs off, among the features that are free to.
// Unless the problem is known to be unbounded, it asks for far stronger evidence.
func (s support) findRunOff(x []float64, isFree func(feature int) bool, known bool) (found runOff, err error) {
	if !s.canBeChecked() {
		return found, nil
	}
	there, err := s.informationAt(x, false)
	if there == nil {
		return found, err
	}
	null, err := s.informationAt(make([]float64, len(x)), false)
	if null == nil {
		return found, err
	}
	for k, j := range s.features {
		if at := k*(k+1)/2 + k; !isFree(j) { // the penalty holds it
			there.Hessian[at] += null.Hessian[at]
		}
	}
	share := 1e-4
	if !known {
		// Large counts can leave a rare level a tiny share of the null curvature, but not less than a hundredth of one event's.
		share = min(1e-6, 0.01/(float64(s.Rows())*s.Pooled[0].Null.Curvature))
	}
	found.directions = inference.RunOff(there.Hessian, null.Hessian, len(x), share)
	for k, j := range s.features {
		if isFree(j) && slices.ContainsFunc(found.directions, func(d []float64) bool { return k < len(d) && d[k] != 0 }) {
			found.features = append(found.features, j)
		}
	}
	return found, nil
}

// checkSeparation follows a measure that is unbounded, or has rows that are fitted suspiciously well. If there is no
// minimiser it says so in the result, names the terms that run off, and gives the others the errors that the job asks for.
func checkSeparation(p *problem.Problem, r *Result, m problem.Measure) (separated bool, err error) {
	isFree := func(j int) bool { return m.Lambda == 0 || slices.Contains(p.Terms.Unpenalised, j) }
	s := supportOf(p, allFeatures(p))
	if m.Lambda > 0 {
		s = supportOf(p, slices.DeleteFunc(vec.UpTo(len(r.Means)), func(j int) bool { return !isFree(j) && m.Point[j] == 0 }))
	}
	x, found := s.narrowed(m.Point), runOff{}
	if m.SeparatesAll {
		found.features = slices.DeleteFunc(slices.Clone(s.features), func(j int) bool { return m.Point[j] == 0 })
	} else if found, err = s.findRunOff(x, isFree, m.Unbounded); err != nil {
		return false, err
	}
	if !m.Unbounded && found.features == nil {
		where := "at λ = 0"
		if m.Lambda > 0 {
			where = "under --unpenalized"
		}
		p.Warn("some rows are fitted almost exactly; if columns separate them from the rest, " +
			"those coefficients have no finite value " + where)
		return false, nil
	}
	r.Converged, r.Unfinished = false, whySeparated(p, m.Lambda, found.features)
	switch {
	case m.Lambda == 0 && p.Job.StandardErrors != "" && found.directions != nil && p.MeetsTolerance(m):
		s.runOff = found
		_, err = s.addErrors(r, x)
	case asksInference(p):
		p.Warn("the model has no minimiser, so it gets no refit and no standard errors or tests")
	}
	return true, err
}

func whySeparated(p *problem.Problem, lambda float64, features []int) string {
	cause, remedy := "some rows of zero counts are perfectly separated from the rest", "give --lambda a positive value"
	switch {
	case lambda > 0:
		cause, remedy = "the unpenalised columns perfectly separate some rows from the rest", "take the largest of them from --unpenalized"
	case p.Family.Target == loss.Survival:
		cause = "the events are perfectly separated from the rows at risk, in all rows or in some (as by a level without events)"
	case p.Family.Target == loss.TwoClasses:
		cause = "the classes are perfectly separated, in all rows or in some"
	}
	switch {
	case features == nil:
		return cause + ", so no minimiser exists and some coefficients grow for ever; " + remedy
	case lambda > 0:
		remedy = "take them from --unpenalized"
	default:
		remedy = "merge or leave out those terms, or " + remedy
	}
	return cause + ", so no minimiser exists and these coefficients grow for ever: " + words.List(p.FeatureNames(features)) + "; " + remedy
}

// checkRank warns of the terms that the data cannot tell apart, in a model that gets no standard errors.
// It returns the number of independent coordinates, as far as it can be known.
func (s support) checkRank(x []float64) (rank int, err error) {
	if len(s.features) < 2 || !s.canBeChecked() {
		return len(x), nil
	}
	// Every row has curvature at the null model, provided that none is clipped.
	s.scaling.Delta = math.MaxFloat64
	in, err := s.informationAt(make([]float64, len(x)), false)
	if in == nil {
		return len(x), err
	}
	factor := inference.Factorise(in.Hessian, len(x))
	if len(factor.Dependent) == 0 {
		return len(x), nil
	}
	identified := s.standardErrors(inference.ModelBased(factor, 1)).Features
	if confounded := without(s.features, identified); len(confounded) > 0 {
		s.Warn("the data cannot identify these terms, which depend on each other, " +
			"so the way in which they share their effect is arbitrary: " +
			words.List(s.FeatureNames(confounded)) + "; leave out the columns that repeat others")
	}
	return factor.Rank(), nil
}

// without returns the features that are not in the ascending list.
func without(features, list []int) []int {
	return slices.DeleteFunc(slices.Clone(features), func(j int) bool {
		_, found := slices.BinarySearch(list, j)
		return found
	})
}
