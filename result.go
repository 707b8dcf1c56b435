package kedge

import (
	"github.com/kedge-opt/kedge/internal/coordinator"
	"github.com/kedge-opt/kedge/internal/table"
)

func modelOf(job coordinator.Job, r *coordinator.Result) *Model {
	m := &Model{
		Format: modelFormat, Loss: job.Loss, HuberDelta: r.HuberDelta, Lambda: r.Lambda, L1Ratio: job.L1Ratio,
		Standardized: job.Standardize, Target: r.Layout.Target, Features: table.Features(r.Layout),
		Coefficients: r.Coefficients, Intercept: r.Intercept, Input: inputOf(r.Spec, r.Layout, r.Means),
		Converged: r.Converged, Optimality: r.Optimality, Tolerance: job.Tolerance, Objective: r.Objective,
		Method: job.Method, Step: r.Step, Rounds: r.Rounds, TreeSums: r.TreeSums, LeftOut: r.LeftOut, Warnings: r.Warnings,
	}
	for _, site := range r.Sites {
		m.Sites = append(m.Sites, SiteSummary(site))
	}
	if len(r.Path) == 0 {
		return m
	}
	m.CrossValidation = &CrossValidation{Folds: job.Folds, Rule: job.LambdaRule, Seed: job.Seed}
	for _, point := range r.Path {
		// An empty model is written as [] rather than null.
		point.NonZero, point.Coefficients = append([]int{}, point.NonZero...), append([]float64{}, point.Coefficients...)
		m.CrossValidation.Path = append(m.CrossValidation.Path, PathPoint(point))
	}
	return m
}
