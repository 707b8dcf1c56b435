// Package report describes a fitted model: its refit, standard errors, quality and intercepts.
package report

import (
	"math"

	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Result is a model with the record of how it was found.
type Result struct {
	Spec   *kedgev1.TableSpec `cbor:"spec"`
	Layout *kedgev1.Layout    `cbor:"layout"`
	// Coefficients and Means are in the units of the files.
	Coefficients   []float64       `cbor:"coefficients"`
	Means          []float64       `cbor:"means"`
	Intercept      float64         `cbor:"intercept"`
	Lambda         float64         `cbor:"lambda"`
	HuberDelta     float64         `cbor:"huber_delta"`
	SiteIntercepts []SiteIntercept `cbor:"site_intercepts"`
	// Unpenalised and References name features.
	Unpenalised []string `cbor:"unpenalised"`
	References  []string `cbor:"references"`
	// Effects holds each coefficient times its feature's standard deviation.
	Effects []float64 `cbor:"effects"`
	// Refitted tells that Lambda only chose the columns.
	Refitted       bool            `cbor:"refitted"`
	StandardErrors *StandardErrors `cbor:"standard_errors"`
	Quality        *Quality        `cbor:"quality"`

	// Events counts those of a Cox model, or the positive rows of a logistic one.
	Events        *int           `cbor:"events"`
	LogLikelihood *float64       `cbor:"log_likelihood"`
	AIC           *float64       `cbor:"aic"`
	Covariance    *Covariance    `cbor:"covariance"`
	Tests         []Test         `cbor:"tests"`
	HazardChecks  []Test         `cbor:"hazard_checks"`
	Heterogeneity *Heterogeneity `cbor:"heterogeneity"`
	Baseline      *Baseline      `cbor:"baseline"`

	Converged bool `cbor:"converged"`
	// Unfinished, unless empty, says why the run did not do what it was asked.
	Unfinished string  `cbor:"unfinished"`
	Optimality float64 `cbor:"optimality"`
	Objective  float64 `cbor:"objective"`
	Step       float64 `cbor:"step"`
	Rounds     int     `cbor:"rounds"`
	TreeSums   int     `cbor:"tree_sums"`

	Sites    []study.SiteCounts `cbor:"sites"`
	LeftOut  []string           `cbor:"left_out"`
	Path     []path.Point       `cbor:"path"`
	Warnings []string           `cbor:"warnings"`
}

// Conclude ends the task with a measured model. path is nil when λ was given.
func Conclude(p *problem.Problem, m problem.Measure, path *path.Curve) (*task.Outcome, error) {
	r, err := Describe(p, m, path)
	if err != nil {
		return nil, err
	}
	return r.Outcome()
}

// Outcome returns the result as the network stores and delivers it.
func (r *Result) Outcome() (*task.Outcome, error) {
	encoded, err := stored.Encode(r)
	return &task.Outcome{
		Rounds: r.Rounds, TreeSums: r.TreeSums, Converged: r.Converged, Optimality: r.Optimality, Lambda: r.Lambda, Result: encoded,
	}, err
}

// Describe takes the sums that describe the model.
func Describe(p *problem.Problem, m problem.Measure, path *path.Curve) (*Result, error) {
	scaling := p.Pooled[0].Scaling
	r := &Result{
		Spec: p.Spec, Layout: p.Layout, Means: scaling.Means, Lambda: m.Lambda, HuberDelta: scaling.Delta,
		Unfinished: p.WhyUnfinished(m), Optimality: m.Optimality, Objective: m.Objective,
		Step: m.Step, Rounds: m.Round, Sites: p.Counts, LeftOut: p.Sites.LeftOut(),
	}
	r.Converged = p.MeetsTolerance(m) && r.Unfinished == ""
	totals, err := poolTotals(p)
	if err != nil {
		return nil, err
	}
	if totals != nil && hasEvents(p.Family) {
		r.Events = new(int(totals.events))
	}
	point, err := infer(p, r, m, totals)
	if err != nil {
		return nil, err
	}
	r.Coefficients, r.Intercept = scaling.Coefficients(point)
	if err := describeTerms(p, r, point); err != nil {
		return nil, err
	}
	r.Effects = effects(p, r.Coefficients)
	if path != nil {
		r.Path = path.Points
		if r.Quality, err = heldOutQuality(p, m.Lambda, path); err != nil {
			return nil, err
		}
	}
	r.TreeSums, r.Warnings = p.TreeSums, p.Warnings
	return r, nil
}

func effects(p *problem.Problem, coefficients []float64) []float64 {
	all, effects := p.Pooled[0], make([]float64, len(coefficients))
	for j, c := range coefficients {
		deviation := all.Scaling.Scales[j] * all.Sizes[j]
		if mean := math.Abs(all.Scaling.Means[j]); !all.Scaling.Centred { // the size is then the root mean square
			deviation = math.Sqrt(max(deviation-mean, 0) * (deviation + mean))
		}
		effects[j] = c * deviation
	}
	return effects
}

// Questions are those that describe a model. Each is defined in a file ask_NAME.go.
var Questions = question.Table[*problem.Site]{
	askIntercepts, askInformation, askQuality, askTotals, askDispersion,
	askHazardTrends, askOwnFits, askFollowUp, askEventTimes, askBaseline,
}

// describeTerms adds to a result what is special about its intercept and its features.
func describeTerms(p *problem.Problem, r *Result, point []float64) (err error) {
	r.Unpenalised, r.References = p.FeatureNames(p.Terms.Unpenalised), p.FeatureNames(p.Terms.References)
	if p.Family.CouplesRows() {
		r.Intercept = 0
	}
	if p.Family.SiteIntercepts {
		r.SiteIntercepts, err = siteIntercepts(p, point)
	}
	if len(p.Job.RiskAt) > 0 { // a Cox model, which has no site intercepts
		r.Baseline, err = baseline(p, r.Coefficients)
	}
	return err
}
