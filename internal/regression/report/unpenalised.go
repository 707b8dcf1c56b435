package report

import (
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// endsUnpenalised tells whether the final model minimises the loss alone, which all inference assumes.
func endsUnpenalised(p *problem.Problem) bool { return !p.Job.Penalised() || p.Job.Refit }

// asksInference tells whether the job wants more than the likelihood, which is always given.
func asksInference(p *problem.Problem) bool {
	return p.Job.StandardErrors != "" || refits(p) || p.Job.CheckHazards || p.Job.Heterogeneity != ""
}

// allFeatures lists those of the model without a penalty: all but the reference levels.
func allFeatures(p *problem.Problem) []int {
	features, _ := table.RefitTerms(p.Layout, p.Terms, p.Job.Intercept, func(int) bool { return true })
	return features
}

// CheckInference refuses, before any round, a job whose model could not be described as it asks.
func CheckInference(p *problem.Problem) error {
	if len(p.Job.RiskAt) > 0 {
		p.Note("the model will list each site's own baseline hazard, unless the site allows only masked numbers")
		if _, err := checkFollowUp(p); err != nil {
			return err
		}
	}
	if !asksInference(p) {
		return nil
	}
	all := supportOf(p, allFeatures(p))
	if terms := len(all.features); !refits(p) && terms > mostTerms {
		return fault.Input("standard errors and tests are given for up to %d terms, and the model has %d; "+
			"choose columns with --features, or with a penalty and --refit", mostTerms, terms)
	}
	if p.Job.Heterogeneity != "" {
		if _, err := all.coordinateNamed(p.Job.Heterogeneity); err != nil {
			return err
		}
	}
	needsMatrices := p.Job.StandardErrors != "" || refits(p) || p.Job.CheckHazards
	if !needsMatrices || p.Sites.Can(askInformation.Name) {
		return nil
	}
	// A site that allows no matrix says so itself, once it is asked for the smallest.
	_, err := support{Problem: p, scaling: matrix.Scaling{FreeIntercept: true}}.informationAt([]float64{0}, false)
	return err
}

// infer adds the refit and what can be said of a model without a penalty, and returns the final model. t may be nil.
func infer(p *problem.Problem, r *Result, m problem.Measure, t *totals) (point []float64, err error) {
	if m.Unbounded || m.Saturated {
		if separated, err := checkSeparation(p, r, m); separated || err != nil {
			return m.Point, err
		}
	}
	var features []int
	switch {
	case !endsUnpenalised(p):
		return m.Point, nil
	case !r.Converged:
		if asksInference(p) {
			p.Warn("the fit has not converged, so it gets no refit and no standard errors or tests")
		}
		return m.Point, nil
	case refits(p):
		fit, err := refitChosen(p, m)
		if err != nil || fit.failure != "" {
			r.Converged = false
			r.Unfinished = fit.failure + "; the model is the penalised one. " +
				"Choose fewer columns with a larger --lambda or --lambda-rule 1se"
			return m.Point, err
		}
		m, features = fit.Measure, fit.features
		r.Refitted, r.Optimality, r.Objective, p.Terms.References = true, m.Optimality, m.Objective, fit.references
	default:
		features = allFeatures(p)
	}
	s := supportOf(p, features)
	return m.Point, s.describe(r, s.narrowed(m.Point), t)
}

// describe adds the errors, tests and likelihood of the model that minimises the loss at x.
func (s support) describe(r *Result, x []float64, t *totals) (err error) {
	var rank int
	if s.Job.StandardErrors != "" {
		rank, err = s.addErrors(r, x)
	} else {
		rank, err = s.checkRank(x)
	}
	if err != nil {
		return err
	}
	if t == nil { // a site of an earlier release, which can be asked none of the rest
		return nil
	}
	if r.StandardErrors != nil {
		s.qualifyErrors(r.StandardErrors, t)
	}
	parameters := rank + s.size().ownIntercepts
	r.LogLikelihood, r.AIC = s.likelihood(r.Objective, t.constant, parameters)
	if err := s.warnOfOverdispersion(x, parameters); err != nil {
		return err
	}
	if s.Job.CheckHazards {
		if r.HazardChecks, err = s.checkHazards(x, t); err != nil {
			return err
		}
	}
	if s.Job.Heterogeneity != "" {
		r.Heterogeneity, err = s.heterogeneity(x)
	}
	return err
}
