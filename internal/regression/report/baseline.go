package report

import (
	"errors"
	"slices"

	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study/distinct"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// Baseline holds a Cox model's cumulative hazard at some times, for a row whose linear predictor is Centre.
type Baseline struct {
	Times  []float64 `cbor:"times"`
	Centre float64   `cbor:"centre"`
	// Pooled is that of all sites' rows as one stratum.
	Pooled []float64      `cbor:"pooled"`
	Sites  []SiteBaseline `cbor:"sites"`
}

// SiteBaseline is a site's own. An entry is nil if the site kept it, or its follow-up ends before that time.
type SiteBaseline struct {
	Site   string     `cbor:"site"`
	Hazard []*float64 `cbor:"hazard"`
	Kept   bool       `cbor:"kept"`
}

// mostEventTimes keeps the sums of a baseline hazard within the size of a message.
const mostEventTimes = 2_000_000

// checkFollowUp refuses a time of --risk-at that no row reaches. It returns a bound on the event times until the last.
func checkFollowUp(p *problem.Problem) (eventTimes int, err error) {
	request, total := &horizonRequest{slices.Max(p.Job.RiskAt)}, &followUp{}
	switch err := askFollowUp.Ask(p.Asker, request, total); {
	case err != nil:
		return 0, err
	case total.sites == 0:
		return 0, fault.Input("--risk-at %v lies beyond the follow-up of every site, so nothing is known of the risk then; "+
			"give an earlier time, in the units of %s", request.horizon, p.Layout.Target)
	case total.times > mostEventTimes:
		return 0, fault.Input("--risk-at takes up to %d different event times, and the sites have %.0f; round the times",
			mostEventTimes,
			total.times)
	}
	return int(total.times), nil
}

func pooledEventTimes(p *problem.Problem) ([]float64, error) {
	const attempts = 5
	bound, err := checkFollowUp(p)
	if err != nil {
		return nil, err
	}
	for attempt := range attempts {
		request := &eventTimesRequest{horizonRequest{slices.Max(p.Job.RiskAt)}, distinct.ShapeFor(bound, attempt)}
		total := distinct.New(request.shape, nil)
		if err := askEventTimes.Ask(p.Asker, request, total); err != nil {
			return nil, err
		}
		if times, complete := total.Values(); complete {
			return times, nil
		}
	}
	return nil, errors.New("the sites' event times do not add up to a set")
}

// baseline returns that of the model with these coefficients, or warns and returns nil.
func baseline(p *problem.Problem, coefficients []float64) (*Baseline, error) {
	eventTimes, err := pooledEventTimes(p)
	if err != nil {
		return nil, err
	}
	b := &Baseline{Times: slices.Compact(slices.Sorted(slices.Values(p.Job.RiskAt)))}
	request := &baselineRequest{eventTimes: eventTimes, riskAt: b.Times, sites: len(p.Counts), format: around(p.Pooled[0].Null.Weight)}
	for j, c := range coefficients {
		if m, mean := &request.model, p.Pooled[0].Scaling.Means[j]; c != 0 {
			m.Columns, m.Coefficients, m.Means = append(m.Columns, j), append(m.Coefficients, c), append(m.Means, mean)
			b.Centre += c * mean
		}
	}
	total := request.zero()
	if err := askBaseline.Ask(p.Asker, request, total); err != nil {
		return nil, err
	}
	b.Pooled = request.hazards(total)
	if !vector.Finite(b.Pooled, total.own) {
		p.Warn("the model has no baseline hazard, because some rows' risk scores overflow; look for extreme values or offsets")
		return nil, nil
	}
	for i, site := range p.Counts {
		own := SiteBaseline{Site: site.ID, Hazard: make([]*float64, len(b.Times)), Kept: total.kept[i] > 0}
		for k := range b.Times {
			if at := i*len(b.Times) + k; total.given[at] > 0 {
				own.Hazard[k] = &total.own[at]
			}
		}
		if site.Rows > 0 {
			b.Sites = append(b.Sites, own)
		}
	}
	return b, nil
}
