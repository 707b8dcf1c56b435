package kedge

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/regression/predict"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// Baseline holds Breslow's estimate of a Cox model's cumulative hazard H at the times of Job.RiskAt. A row's
// risk of the event by such a time is 1 − exp(−H·exp(xᵀβ + offset − Centre)).
type Baseline struct {
	Times  []float64 `json:"times"`
	Centre float64   `json:"centre"`
	// Pooled takes the rows of all sites as one stratum, and so serves a new site.
	Pooled []float64      `json:"pooled"`
	Sites  []SiteBaseline `json:"sites"`
}

// SiteBaseline is a site's own cumulative hazard.
type SiteBaseline struct {
	Site string `json:"site"`
	// Hazard has an entry for each time. It is nil if the site kept it, or its follow-up ends earlier.
	Hazard []*float64 `json:"hazard"`
	// Kept tells that the site lets only masked numbers leave.
	Kept bool `json:"kept,omitempty"`
}

func baselineOf(found *report.Baseline) *Baseline {
	if found == nil {
		return nil
	}
	b := &Baseline{Times: found.Times, Centre: found.Centre, Pooled: found.Pooled}
	for _, site := range found.Sites {
		b.Sites = append(b.Sites, SiteBaseline(site))
	}
	return b
}

func (b *Baseline) check() error {
	if b == nil {
		return nil
	}
	invalid := func(hazard float64) bool { return !(hazard >= 0) || math.IsInf(hazard, 0) }
	misfit := func(s SiteBaseline) bool {
		return len(s.Hazard) != len(b.Times) || slices.ContainsFunc(s.Hazard, func(h *float64) bool { return h != nil && invalid(*h) })
	}
	if len(b.Pooled) != len(b.Times) || slices.ContainsFunc(b.Pooled, invalid) || slices.ContainsFunc(b.Sites, misfit) {
		return errors.New("its baseline lacks a hazard for some time, or has a negative one")
	}
	return nil
}

// RiskAt returns a copy of a Cox model whose predictions are the probability of the event by one of the times of
// Job.RiskAt. It uses the baseline hazard of the given site or, if that is empty, the pooled one.
func (m *Model) RiskAt(time float64, site string) (*Model, error) {
	b := m.Baseline
	switch err := b.check(); {
	case err != nil:
		return nil, fault.Input("the model is not valid: %w", err)
	case m.Loss != "cox":
		return nil, fault.Input("--risk-at is for a Cox model, and this one has the %s loss; leave it out", m.Loss)
	case b == nil:
		return nil, fault.Input("the model has no baseline hazard; fit it again with --risk-at %v", time)
	case !slices.Contains(b.Times, time):
		return nil, fault.Input("the model has its baseline hazard only at %s; give one of those, or fit it again with --risk-at %v",
			strings.ReplaceAll(strings.Trim(fmt.Sprint(b.Times), "[]"), " ", ", "), time)
	}
	hazard, err := b.hazardOf(site, slices.Index(b.Times, time))
	if err != nil {
		return nil, err
	}
	absolute := *m
	absolute.hazard = &predict.Hazard{Cumulative: hazard, Centre: b.Centre}
	return &absolute, nil
}

func (b *Baseline) hazardOf(site string, k int) (float64, error) {
	const orPooled = "leave out --site for the pooled baseline"
	var ids []string
	for _, s := range b.Sites {
		ids = append(ids, s.Site)
	}
	at := slices.Index(ids, site)
	switch {
	case site == "":
		return b.Pooled[k], nil
	case at < 0:
		hint := "its sites are " + words.QuotedList(ids)
		if nearest, found := words.Nearest(site, ids, strings.ToLower); found {
			hint = words.DidYouMean(nearest)
		}
		return 0, fault.Input("the model has no baseline hazard for the site %q (for a new site, %s); %s", site, orPooled, hint)
	case b.Sites[at].Hazard[k] != nil:
		return *b.Sites[at].Hazard[k], nil
	case b.Sites[at].Kept:
		return 0, fault.Input("the site %q kept its baseline hazard; there, use the model that its agent keeps with --models, "+
			"if its follow-up is long enough, or %s", site, orPooled)
	}
	return 0, fault.Input("the time %v lies beyond the follow-up of the site %q; give an earlier one, or %s", b.Times[k], site, orPooled)
}

// adoptKept puts into a site's own copy of the model the hazards that it kept. NaN is beyond its follow-up.
func (b *Baseline) adoptKept(site string, hazards []float64) {
	if b == nil || len(hazards) != len(b.Times) {
		return
	}
	for _, s := range b.Sites {
		for k, hazard := range hazards {
			if s.Site == site && s.Kept && !math.IsNaN(hazard) && !math.IsInf(hazard, 0) {
				s.Hazard[k] = &hazard
			}
		}
	}
}
