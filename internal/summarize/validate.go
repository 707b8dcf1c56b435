package summarize

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/summarize/conceal"
	"github.com/kedge-opt/kedge/internal/summarize/scoring"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
	"github.com/kedge-opt/kedge/summary"
)

// Model is one to validate.
type Model struct {
	// File is what the sites get: a model file without site intercepts.
	File []byte
	// Scorable is what they read from it.
	Scorable
	// Intercepts, unless nil, has those of the sites by id. Any other site gets Typical.
	Intercepts map[string]float64
	Typical    float64
}

// NewValidate returns the task of scoring a model on the job's rows.
func NewValidate(j job.Job, model Model, graph *mixing.Graph, log *zap.Logger) *Task {
	spec := j.TableSpec()
	spec.Summary, spec.Drop = job.Validate, nil
	a := analysis{
		start:    &kedgev1.Start{Table: spec, Model: model.File},
		settings: map[string]string{"the model": digestOf(fmt.Append(slices.Clip(model.File), model.Intercepts))},
		settle:   settlePredictions,
		compute:  func(e *epoch) ([]byte, error) { return validate(e, model) },
	}
	return newTask(a, j, graph, log)
}

// settlePredictions has no columns to match, since each site finds the model's by itself.
func settlePredictions(e *epoch, _ []*kedgev1.Survey) error {
	e.Layout = &kedgev1.Layout{}
	e.passOnNotes()
	return nil
}

// validate takes at most 19 sums for the pooled measures, and one for the sites' own.
func validate(e *epoch, model Model) ([]byte, error) {
	outcome, ids := model.outcome(), e.siteIDs()
	pooled, err := scoring.Assess(pool{e.Asker, e.interceptsOf(model)}, outcome, e.minCount)
	if err != nil {
		return nil, err
	}
	if outcome == scoring.Risks && math.IsNaN(pooled.Measures[slices.Index(outcome.Measures(), scoring.ObservedExpected)].Estimate) {
		return nil, fault.Input("the time %v, by which the model gives its risks, lies beyond the follow-up of every site; "+
			"give --risk-at an earlier one of the model's, or validate a model without them", model.Horizon.Time)
	}
	own := newSlots(outcome, len(ids))
	if err := askOwnMeasures.Ask(e.Asker, &ownRequest{len(ids), e.minCount}, own); err != nil {
		return nil, err
	}
	assessments := []scoring.Assessment{pooled}
	for i := range ids {
		assessments = append(assessments, own.get(i))
	}
	if math.IsNaN(pooled.Measures[slices.Index(outcome.Measures(), scoring.Slope)].Estimate) {
		e.Warn("there is no calibration slope: the predictions or the targets are all alike, or the predictions separate the targets")
	}
	result := &summary.Validation{Loss: model.Loss, Target: model.Target, RiskAt: model.Horizon.Time}
	result.Calibration = []summary.CalibrationPoint{} // so that JSON has a list even without a point
	counts := e.protect(outcome, assessments)
	siteRows := make([]summary.Count, len(ids))
	addAssessment(result, summary.All, outcome, pooled, counts[0])
	for i, id := range ids {
		siteRows[i] = counts[i+1].rows.Count()
		if assessments[i+1].Rows > 0 {
			addAssessment(result, distinctFromAll("site", id), outcome, assessments[i+1], counts[i+1])
		}
	}
	result.Study = e.headerWith(counts[0].rows.Count(), siteRows)
	return json.Marshal(result)
}

func (e *epoch) interceptsOf(model Model) (r intercepts) {
	if model.Intercepts == nil {
		return r
	}
	var known, others []string
	for _, id := range e.siteIDs() {
		intercept, found := model.Intercepts[id]
		if found {
			known, r.bySite = append(known, id), append(r.bySite, intercept)
		} else {
			others, r.bySite = append(others, id), append(r.bySite, model.Typical)
		}
	}
	if known != nil {
		e.Warn(fmt.Sprintf("%s: the model's intercept for the same id is used; check that the fit's site is meant", words.Sites(known)))
	}
	if others != nil {
		e.Warn(fmt.Sprintf("the model has no intercept for %s, so the mean of its intercepts is used there", words.Sites(others)))
	}
	return r
}

// siteCounts are a site's, or everyone's. others is nil unless the rows without an event can be told by subtraction.
type siteCounts struct{ rows, events, others *conceal.Cell }

// protect takes everyone's assessment first. The events of all sites that keep their own are one count, which is not listed.
func (e *epoch) protect(outcome scoring.Outcome, assessments []scoring.Assessment) []siteCounts {
	net, counts := conceal.New(e.minCount), make([]siteCounts, len(assessments))
	start, end, allEvents, allOthers, keepers := net.Node(), net.Node(), net.Node(), net.Node(), net.Node()
	// Only these events are a part of the rows.
	split := outcome.Binary()
	divide := func(from, events, others conceal.Node, rows, observed float64) (c siteCounts) {
		if split {
			return siteCounts{events: net.Add(from, events, observed), others: net.Add(from, others, rows-observed).Unlisted()}
		}
		net.Add(from, others, rows).Unlisted()
		return c
	}
	kept, given := assessments[0], make([]float64, len(assessments))
	for i, a := range assessments[1:] {
		site := keepers
		if a.Rows > 0 {
			site = net.Node()
			counts[i+1] = divide(site, allEvents, allOthers, a.Rows, a.Observed)
			kept.Rows -= a.Rows
			kept.Observed -= a.Observed
		}
		counts[i+1].rows, given[i+1] = net.Add(start, site, float64(e.surveys[i].Rows)).Worth(3), math.Ceil(a.Observed)
	}
	if unlisted := divide(keepers, allEvents, allOthers, kept.Rows, kept.Observed); split {
		unlisted.events.Unlisted()
	}
	all := assessments[0]
	if !split {
		all.Observed = 0
	}
	counts[0].events = net.Add(allEvents, end, all.Observed).Worth(10)
	counts[0].others = net.Add(allOthers, end, all.Rows-all.Observed).Unlisted()
	counts[0].rows = net.Add(end, start, all.Rows).Worth(math.Inf(1))
	net.Protect()
	if outcome == scoring.Counts {
		given[0] = max(0, math.Round(kept.Observed))
		total, parts := conceal.Parts(given, e.minCount)
		for i := range counts {
			counts[i].events = parts[i]
		}
		counts[0].events = total
	}
	return counts
}

// addAssessment leaves out the measures that rest on a small count, and a plot whose points would add up to a concealed one.
func addAssessment(result *summary.Validation, site string, outcome scoring.Outcome, a scoring.Assessment, c siteCounts) {
	rows, events := c.rows.Count(), summary.Count{Hidden: true}
	if outcome != scoring.Numbers {
		events = c.events.Count()
	}
	small := rows.Below > 0 || events.Below > 0 || c.others != nil && c.others.Count().Below > 0
	for k, name := range outcome.Measures() {
		m := a.Measures[k]
		if small {
			m = scoring.Interval{Estimate: math.NaN(), Lower: math.NaN(), Upper: math.NaN()}
		}
		result.Table = append(result.Table, summary.Measure{
			Site: site, Measure: name, Rows: rows, Events: events,
			Estimate: summary.Number(m.Estimate), Lower: summary.Number(m.Lower), Upper: summary.Number(m.Upper),
		})
	}
	if small || !rows.Shown() || outcome != scoring.Numbers && !events.Shown() {
		return
	}
	for _, p := range a.Calibration {
		result.Calibration = append(result.Calibration, summary.CalibrationPoint{
			Site: site, Rows: summary.Count{Value: int64(p.Rows)}, Predicted: summary.Number(p.Predicted),
			Observed: summary.Number(p.Observed.Estimate), Lower: summary.Number(p.Observed.Lower), Upper: summary.Number(p.Observed.Upper),
		})
	}
}
