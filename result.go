package kedge

import (
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/regression/predict"
	"github.com/kedge-opt/kedge/internal/regression/report"
)

func modelOf(j job.Job, r *report.Result) *Model {
	m := &Model{
		Loss: j.Loss, HuberDelta: r.HuberDelta, Lambda: r.Lambda, L1Ratio: j.L1Ratio,
		Standardized: j.Standardize, Target: r.Layout.Target, Features: table.Features(r.Layout),
		Coefficients: r.Coefficients, Intercept: r.Intercept, Input: inputOf(r.Spec, r.Layout, r.Means),
		Converged: r.Converged, Optimality: r.Optimality, Tolerance: j.Tolerance, Objective: r.Objective,
		Method: j.Method, Step: r.Step, Rounds: r.Rounds, TreeSums: r.TreeSums, LeftOut: r.LeftOut, Warnings: r.Warnings,
	}
	m.Formula, m.Where = j.Formula, j.Where
	m.Unpenalized, m.References = r.Unpenalised, r.References
	m.Effects, m.Refitted, m.StandardErrors = r.Effects, r.Refitted, (*StandardErrors)(r.StandardErrors)
	m.addInference(r)
	for _, site := range r.SiteIntercepts {
		m.SiteIntercepts = append(m.SiteIntercepts, SiteIntercept(site))
	}
	if j.Event != "" {
		m.Ties, m.Intercept = j.Ties, predict.HazardShift(r.Coefficients, r.Means)
	}
	m.Format = m.leastFormat()
	if m.Input.tiesMissingToColumn() { // a reader of the second format takes COLUMN=A for a cell's text
		m.Format = latestModelFormat
	}
	for _, site := range r.Sites {
		m.Sites = append(m.Sites, SiteSummary(site))
	}
	if len(r.Path) == 0 {
		return m
	}
	m.CrossValidation = &CrossValidation{Folds: table.Folds(r.Spec, r.Layout), FoldNames: r.Layout.Folds, Rule: j.LambdaRule, Seed: j.Seed}
	if j.ScoreGiven {
		m.CrossValidation.Rule = "given"
	}
	m.CrossValidation.Quality = qualityOf(r.Quality)
	for _, point := range r.Path {
		// An empty model is written as [] rather than null.
		point.NonZero, point.Coefficients = append([]int{}, point.NonZero...), append([]float64{}, point.Coefficients...)
		m.CrossValidation.Path = append(m.CrossValidation.Path, PathPoint(point))
	}
	return m
}
