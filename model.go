package kedge

import "github.com/kedge-opt/kedge/internal/regression/predict"

// Model is a fitted linear model with its certificate. It holds nothing that
// depends on time or transport, so equal jobs give equal files.
type Model struct {
	// Format is the version of the model file.
	Format int    `json:"format"`
	Loss   string `json:"loss"`
	// HuberDelta is where the Huber loss turns linear, in the target's units.
	HuberDelta float64 `json:"huber_delta,omitempty"`
	// Ties is the rule of a Cox model for tied events: "efron" or "breslow".
	Ties    string  `json:"ties,omitempty"`
	Lambda  float64 `json:"lambda"`
	L1Ratio float64 `json:"l1_ratio"`
	// Standardized tells whether the penalty applied to columns of unit variance.
	Standardized bool `json:"standardized"`

	// Formula and Where are the job's. Predictions do not apply Where.
	Formula  string   `json:"formula,omitempty"`
	Where    string   `json:"where,omitempty"`
	Target   string   `json:"target"`
	Features []string `json:"features"`
	// Coefficients are in the order of Features and in the file's units.
	Coefficients []float64 `json:"coefficients"`
	// Intercept is 0 in a Cox model, unless the relative hazards would then be too far from 1 to hold.
	Intercept float64 `json:"intercept"`
	// SiteIntercepts, if there are any, take the place of Intercept, which is 0.
	SiteIntercepts []SiteIntercept `json:"site_intercepts,omitempty"`
	// Unpenalized lists the features that bore no penalty, and References the
	// levels whose coefficients were fixed at 0.
	Unpenalized []string `json:"unpenalized,omitempty"`
	References  []string `json:"references,omitempty"`
	// Effects holds each coefficient times its feature's pooled standard
	// deviation. Only the methods "auto" and "newton" give them.
	Effects []float64 `json:"effects,omitempty"`
	// Refitted tells that Lambda only chose the columns, which were then fitted without a penalty.
	Refitted bool `json:"refitted,omitempty"`
	// StandardErrors is nil unless the job asked for them.
	StandardErrors *StandardErrors `json:"standard_errors,omitempty"`
	// Covariance and Tests come with StandardErrors. Covariance is nil beyond 500 features.
	Covariance *Covariance `json:"covariance,omitempty"`
	Tests      []Test      `json:"tests,omitempty"`
	// Events counts those of a Cox model, or the positive rows of a logistic one, whatever their weights.
	Events *int `json:"events,omitempty"`
	// LogLikelihood and AIC are those of R's logLik and AIC. They are nil for a penalised model, and under the Huber loss.
	LogLikelihood *float64 `json:"log_likelihood,omitempty"`
	AIC           *float64 `json:"aic,omitempty"`
	// HazardChecks, Heterogeneity and Baseline are empty unless the job asked for them. The last check is of the term "(global)".
	HazardChecks  []Test         `json:"hazard_checks,omitempty"`
	Heterogeneity *Heterogeneity `json:"heterogeneity,omitempty"`
	Baseline      *Baseline      `json:"baseline,omitempty"`
	// Input tells how rows become features.
	Input Input `json:"input"`

	// Converged tells whether Optimality met the job's tolerance.
	Converged bool `json:"converged"`
	// Optimality is the largest violation of the pooled optimality conditions
	// at this model, divided by the largest gradient entry at the null model.
	Optimality float64 `json:"optimality"`
	Tolerance  float64 `json:"tolerance"`
	Objective  float64 `json:"objective"`

	Method string `json:"method"`
	// Step is the primal step of the last round.
	Step     float64 `json:"step"`
	Rounds   int     `json:"rounds"`
	TreeSums int     `json:"tree_sums"`

	Sites []SiteSummary `json:"sites"`
	// LeftOut names the sites that were lost and dropped from the fit.
	LeftOut []string `json:"left_out,omitempty"`
	// CrossValidation is nil when λ was given without folds.
	CrossValidation *CrossValidation `json:"cross_validation,omitempty"`
	Warnings        []string         `json:"warnings,omitempty"`

	// linkScale is set by OnLinkScale.
	linkScale bool
	// hazard is set by RiskAt.
	hazard *predict.Hazard
}

// SiteSummary counts what a site brought to the fit.
type SiteSummary struct {
	ID           string `json:"id"`
	Rows         int    `json:"rows"`
	DroppedRows  int    `json:"dropped_rows"`
	MissingCells int    `json:"missing_cells"`
	// FilteredRows are those that the job's Where left out.
	FilteredRows int `json:"filtered_rows,omitempty"`
}

// CrossValidation records how λ was chosen, or how a given one scored.
type CrossValidation struct {
	Folds int `json:"folds"`
	// FoldNames are the fold column's values or the sites' ids, unless the folds were drawn.
	FoldNames []string `json:"fold_names,omitempty"`
	// Rule is "min", "1se" or "given". The Path of a given λ has only that one.
	Rule string `json:"rule"`
	Seed uint64 `json:"seed"`
	// Path goes down from the λ at which the model is empty.
	Path []PathPoint `json:"path"`
	// Quality is given by the methods "auto" and "newton".
	Quality *Quality `json:"quality,omitempty"`
}

// PathPoint is one λ of the path.
type PathPoint struct {
	Lambda float64 `json:"lambda"`
	// Loss is the mean loss of the held-out rows, with its standard error over the folds.
	Loss          float64 `json:"loss"`
	StandardError float64 `json:"standard_error"`
	// NonZero holds positions in Model.Features, and Coefficients their values
	// in the fit to all rows, at the path's loose tolerance.
	NonZero      []int     `json:"non_zero"`
	Coefficients []float64 `json:"coefficients"`
}
