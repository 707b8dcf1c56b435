package kedge

import (
	"reflect"

	"github.com/kedge-opt/kedge/internal/data/graphfile"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Job says what to fit. The zero Job is a standardised lasso of the last column
// on all others, with λ chosen by cross-validation. It minimises
//
//	(1/N) Σ loss(y, b + xᵀβ) + λ (r‖β‖₁ + (1−r)/2 ‖β‖₂²).
//
// A field is a pointer where 0 is a value of its own, as in Lambda: new(0.1).
type Job struct {
	// Formula is the model in R's notation, such as "died ~ arm * sex + ns(age, 3)". It takes the place of Target, Features,
	// Offset, Exposure, Event, Entry and Strata. With Surv on its left, Loss is "cox" by default.
	Formula string
	// Where is a condition in the same notation. Only the rows in which it is true are used.
	Where string

	// Target is a column's name, or its number from 1.
	Target string
	// Drop lists columns that are not features, and Categorical those that become indicators.
	Drop, Categorical []string
	// Features, unless empty, lists the only features; no other column is read.
	Features []string
	// Codes are like Categorical, but a level is the cell's exact text.
	Codes []string
	// Weights is the column of row weights, and Counts that of how many identical rows each row stands for.
	Weights, Counts string
	// Missing is "error" (the default), "drop" or "mean".
	Missing string
	// MissingValues are more cells that mean missing, such as "-999", or "ecog=9" for one column.
	MissingValues []string

	// Loss is "squared" (the default), "logistic", "huber", "poisson" or "cox".
	Loss string
	// Negative is the label of the negative class, or of a censored time; by default the one of exactly two
	// that means so, or else the lower. Positive instead lists the labels of the positive class, or of an event.
	Negative string
	Positive []string
	// HuberDelta is in the target's units; by default 1.345 robust standard deviations.
	HuberDelta float64
	// Lambda is λ; nil chooses it by cross-validation.
	Lambda *float64
	// L1Ratio is r, from 0 for ridge to the default 1 for the lasso.
	L1Ratio                    *float64
	NoIntercept, NoStandardize bool

	// Offset is a column that is added to the linear predictor, and Exposure one whose logarithm is.
	Offset, Exposure string
	// Unpenalized lists the columns that bear no penalty.
	Unpenalized []string
	// Reference maps a categorical column to the level whose coefficient is 0.
	// Where one is needed it is by default the first.
	Reference map[string]string
	// SiteIntercepts gives each site an unpenalised intercept of its own.
	SiteIntercepts bool
	// Under the Cox loss Target is the time, and the column Event tells events
	// from censored times. Each site is a stratum, which the column Strata may
	// divide. Ties is "efron" (the default) or "breslow".
	Event, Strata, Ties string
	// Entry is the column of the time after which a row is at risk, for delayed entry and start–stop rows.
	Entry string
	// RiskAt lists the times at which a Cox model keeps its baseline hazard, for [Model.RiskAt].
	RiskAt []float64

	// StandardErrors is "model" or "robust", and needs a Lambda of 0 or Refit.
	StandardErrors string
	// Refit fits the columns that the penalty chose again, without it.
	Refit bool
	// Cluster is a column. A site's rows that share its value share a fold, and robust errors sum their scores.
	Cluster string
	// CheckHazards tests each term of a Cox model for proportional hazards, and Heterogeneity names a feature
	// whose estimates at the single sites are to be compared. Both need a Lambda of 0 or Refit.
	CheckHazards  bool
	Heterogeneity string

	// Folds is 5 by default. Beside a Lambda, setting it, FoldColumn or FoldsBySite scores that λ on held-out rows.
	// LambdaRule is "min" (the default) or "1se".
	Folds      int
	LambdaRule string
	// FoldColumn takes the folds from a column, and FoldsBySite makes each site one.
	FoldColumn  string
	FoldsBySite bool
	// Seed draws the folds and the graph "random".
	Seed uint64

	// Graph is a graph's name or a file; by default "expander".
	Graph string
	// Method is "auto" by default.
	Method string
	// Step is the primal step; by default it is computed.
	Step float64
	// AnchorPower and AnchorGamma are the p and γ of the method "power"; by default 1.5 and 2.
	AnchorPower, AnchorGamma float64
	// Start holds the first coefficients: one row for all sites, or one for each.
	Start [][]float64
	// Tolerance is the optimality to reach, by default 1e-8. At 0 exactly MaxRounds rounds run.
	Tolerance *float64
	// MaxRounds is 100,000 by default.
	MaxRounds int
}

func (j Job) settled() job.Job { return job.Settle(reflect.ValueOf(j)) }

// graph returns the job's graph on that many agents; 0 leaves the number to a graph file.
func (j Job) graph(agents int) (*mixing.Graph, error) {
	graph, err := graphfile.Load(j.settled().Graph, agents, j.Seed)
	return graph, fault.Mark(ErrBadInput, err)
}
