// Package job says what a run is to compute.
package job

import (
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/solver/method"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Job is all that shapes the result, with every default filled in. Each field
// has a row in [Options], or follows from those that do.
type Job struct {
	// Formula also sets the options that it stands for, such as Target.
	Formula, Where string

	Target, Weights, Negative, Missing string
	Drop, Categorical                  []string
	Features, Codes, MissingValues     []string
	Positive                           []string
	Counts                             string

	Loss                   string
	HuberDelta             float64
	Lambda, L1Ratio        float64
	Intercept, Standardize bool

	Offset, Exposure    string
	Unpenalized         []string
	Reference           map[string]string
	SiteIntercepts      bool
	Event, Strata, Ties string
	Entry               string
	RiskAt              []float64

	StandardErrors string
	Refit          bool
	Cluster        string
	CheckHazards   bool
	Heterogeneity  string

	// CrossValidate chooses λ, whatever Lambda is.
	CrossValidate bool
	// ScoreGiven tells that folds were asked for beside a given λ, which they then only score.
	ScoreGiven  bool
	Folds       int
	FoldsBySite bool
	FoldColumn  string
	LambdaRule  string
	Seed        uint64

	// Graph is a graph's name or a file.
	Graph                    string
	Method                   string
	Step                     float64
	AnchorPower, AnchorGamma float64
	// Start holds coefficients: no row, one for all sites, or one for each.
	Start     [][]float64
	Tolerance float64
	MaxRounds int
}

// DefaultTolerance also decides "converged" in a run of a fixed number of rounds.
const DefaultTolerance = 1e-8

// Family returns the loss of a valid job.
func (j Job) Family() loss.Family {
	family, _ := loss.Named(j.Loss)
	family.SiteIntercepts, family.Breslow = j.SiteIntercepts, j.Ties == "breslow"
	family.Offsets = j.Offset != "" || j.Exposure != ""
	return family
}

// Algorithm returns the method of a valid job.
func (j Job) Algorithm() method.Method {
	m, _ := method.ForRegression(j.Method)
	return m
}

// HasFolds tells whether rows are held out, to choose λ or to score a given one.
func (j Job) HasFolds() bool { return j.CrossValidate || j.ScoreGiven }

// TableSpec tells the sites how to read their files.
func (j Job) TableSpec() *kedgev1.TableSpec {
	spec := &kedgev1.TableSpec{
		Target: j.Target, Drop: j.Drop, Categorical: j.Categorical, Weights: j.Weights, Missing: j.Missing,
		Features: j.Features, Codes: j.Codes, MissingValues: j.MissingValues, Counts: j.Counts, FoldColumn: j.FoldColumn,
		Negative: j.Negative, Quadratic: j.Family().Quadratic && j.StandardErrors != "robust", // a sandwich needs each row
		Positive: j.Positive,
		Offset:   j.Offset, Exposure: j.Exposure, Event: j.Event, Strata: j.Strata, Entry: j.Entry, Cluster: j.Cluster,
		TargetKind: map[loss.TargetKind]kedgev1.TargetKind{
			loss.Count:      kedgev1.TargetKind_TARGET_KIND_COUNT,
			loss.TwoClasses: kedgev1.TargetKind_TARGET_KIND_LABEL,
			loss.Survival:   kedgev1.TargetKind_TARGET_KIND_TIME,
		}[j.Family().Target],
	}
	j.addExpressions(spec)
	if j.HasFolds() {
		spec.Folds, spec.SiteFolds, spec.Seed = int32(j.Folds), j.FoldsBySite, j.Seed
	}
	return spec
}
