package kedge

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/summarize"
	"github.com/kedge-opt/kedge/internal/summarize/scoring"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/summary"
)

// Validate scores a model on the sites' rows, pooled and at each site. Missing cells are treated as
// in the model's fit unless the job says otherwise. It takes sites as [Fit] does.
func Validate(ctx context.Context, sites []Site, j Job, model *Model, options Options) (*summary.Validation, error) {
	return resultAs[*summary.Validation](Run(ctx, sites, Request{Analysis: job.Validate, Job: j, Model: model}, options))
}

// withModelsMissing gives a validation's job its model's policy for missing cells, unless it has its own.
func (r Request) withModelsMissing() Request {
	if r.Model != nil && r.Model.Input.Missing == "drop" {
		r.Job.Missing = cmp.Or(r.Job.Missing, "drop")
	}
	return r
}

// forValidation returns what the sites need of the model, which leaves out all that it says of other sites.
func (m *Model) forValidation(j Job) (summarize.Model, error) {
	if err := m.check(); err != nil {
		return summarize.Model{}, fault.Input("the model is not valid: %w", err)
	}
	sent := Model{
		Format: m.Format, Loss: m.Loss, Ties: m.Ties, Formula: m.Formula, Target: m.Target,
		Features: m.Features, Coefficients: m.Coefficients, Intercept: m.Intercept, Input: m.Input,
	}
	if len(j.MissingValues) > 0 {
		sent.Format, sent.Input.MissingValues = latestModelFormat, slices.Concat(j.MissingValues, m.Input.MissingValues)
	}
	var err error
	if sent.Baseline, err = m.baselineFor(j.RiskAt); err != nil {
		return summarize.Model{}, err
	}
	model := summarize.Model{Scorable: sent.scorable()}
	if model.File, err = json.Marshal(&sent); err != nil || len(m.SiteIntercepts) == 0 {
		return model, err
	}
	model.Intercepts, model.Typical = m.knownIntercepts()
	if len(model.Intercepts) == 0 {
		return model, fault.Input("every site kept its intercept, so the model predicts nothing here; fit one without --site-intercepts")
	}
	return model, nil
}

// baselineFor returns the pooled baseline hazard at the one time that is asked for, by default the last. It is nil if there is none.
func (m *Model) baselineFor(times []float64) (*Baseline, error) {
	switch {
	case len(times) > 1:
		return nil, fault.Input("validate compares the risks by one time; give --risk-at only one")
	case len(times) == 0 && (m.Baseline == nil || len(m.Baseline.Times) == 0):
		return nil, nil
	case len(times) == 0:
		times = []float64{slices.Max(m.Baseline.Times)}
	}
	absolute, err := m.RiskAt(times[0], "")
	if err != nil {
		return nil, err
	}
	return &Baseline{Times: times, Centre: absolute.hazard.Centre, Pooled: []float64{absolute.hazard.Cumulative}}, nil
}

// knownIntercepts returns those that the model has, by site, and their mean over its rows.
func (m *Model) knownIntercepts() (bySite map[string]float64, mean float64) {
	bySite = map[string]float64{}
	rows := 0.0
	for _, s := range m.SiteIntercepts {
		if s.Intercept == nil {
			continue
		}
		weight := 1.0
		if at := slices.IndexFunc(m.Sites, func(site SiteSummary) bool { return site.ID == s.Site }); at >= 0 {
			weight = max(1, float64(m.Sites[at].Rows))
		}
		bySite[s.Site] = *s.Intercept
		rows += weight
		mean += (*s.Intercept - mean) * weight / rows
	}
	return bySite, mean
}

func (m *Model) scorable() summarize.Scorable {
	s := summarize.Scorable{Model: m.predictor(), Breslow: m.Ties == "breslow"}
	if b := m.Baseline; m.Loss == "cox" && b != nil && len(b.Times) > 0 {
		s.Horizon = scoring.Horizon{Time: b.Times[0], Hazard: b.Pooled[0], Centre: b.Centre}
	}
	return s
}

// decodeScorable is how a site reads the model that it is sent.
func decodeScorable(file []byte) (summarize.Scorable, error) {
	m, err := decodeModel(bytes.NewReader(file))
	if err != nil {
		return summarize.Scorable{}, err
	}
	return m.scorable(), nil
}
