package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// Heterogeneity is the random-effects analysis of the sites' own estimates of one coefficient, in the units of the files.
type Heterogeneity struct {
	Term string `cbor:"term"`
	// Sites counts those that can estimate it, and LeftOut those with rows that cannot.
	Sites         int          `cbor:"sites"`
	LeftOut       int          `cbor:"left_out"`
	Estimate      float64      `cbor:"estimate"`
	StandardError float64      `cbor:"standard_error"`
	Tau2          float64      `cbor:"tau2"`
	I2            float64      `cbor:"i2"`
	Q             float64      `cbor:"q"`
	PValue        float64      `cbor:"p_value"`
	BySite        []SiteEffect `cbor:"by_site"`
}

// SiteEffect is one site's own estimate.
type SiteEffect struct {
	Site          string  `cbor:"site"`
	Estimate      float64 `cbor:"estimate"`
	StandardError float64 `cbor:"standard_error"`
}

// fewestHidden is the least number of sites whose estimates and errors the six sums over them do not determine.
const fewestHidden = 4

// coordinateNamed finds the coefficient that --heterogeneity names: a feature, also as R spells it, or a term that has only one.
func (s support) coordinateNamed(name string) (int, error) {
	features := s.FeatureNames(s.features)
	loosely := func(text string) string { return strings.ToLower(strings.NewReplacer("=", "", " ", "").Replace(text)) }
	exactly := func(text string) string { return text }
	for _, key := range []func(string) string{exactly, loosely} {
		if k := slices.IndexFunc(features, func(feature string) bool { return key(feature) == key(name) }); k >= 0 {
			return k, nil
		}
		for _, t := range s.terms() {
			switch {
			case key(t.name) != key(name):
			case len(t.coordinates) == 1:
				return t.coordinates[0], nil
			default:
				return 0, fault.Input("--heterogeneity takes one coefficient, and %q has %d; name one, such as %q",
					name, len(t.coordinates), features[t.coordinates[0]])
			}
		}
	}
	hint := "those are " + words.QuotedList(features)
	if nearest, found := words.Nearest(name, features, strings.ToLower); found {
		hint = words.DidYouMean(nearest)
	}
	return 0, fault.Input("--heterogeneity %q is not among the coefficients that the model estimates; %s", name, hint)
}

// heterogeneity takes three sums: one counts the sites, one gives τ², and one the estimate. It warns and returns nil if there is none.
func (s support) heterogeneity(x []float64) (*Heterogeneity, error) {
	k, absent := s.coordinateNamed(s.Job.Heterogeneity)
	if absent != nil {
		s.Warn(fmt.Sprintf("there is no analysis of heterogeneity, because the penalty left %q out; add it to --unpenalized",
			s.Job.Heterogeneity))
		return nil, nil //nolint:nilerr // the name was checked before the fit, and the model is still good
	}
	request := &ownFitsRequest{modelRequest: s.requestAt(x), coordinate: k, robust: s.robust(), unit: s.unit()}
	ask := func() (*ownFits, error) {
		total := request.zero()
		return total, askOwnFits.Ask(s.Asker, request, total)
	}
	counted, err := ask()
	if err != nil {
		return nil, err
	}
	h := &Heterogeneity{Term: s.FeatureNames(s.features)[k], Sites: int(counted.counts[0])}
	h.LeftOut = s.sitesWithRows() - h.Sites
	if h.Sites < 2 {
		s.Warn(fmt.Sprintf("there is no analysis of heterogeneity, because fewer than two sites can estimate %s from their own rows",
			h.Term))
		return nil, nil
	}

	request.weighed = true
	fixedEffect, err := ask()
	if err != nil {
		return nil, err
	}
	q, tau2, i2 := fixedEffect.Spread(h.Sites)
	request.tau2 = tau2
	if s.mayList(h.Sites, int(counted.counts[1])) {
		request.sites = len(s.Counts)
	}
	randomEffects, err := ask()
	if err != nil {
		return nil, err
	}

	unit := request.unit / s.scaling.Scales[k]
	pooled := x[k] / s.scaling.Scales[k]
	mean, standardError := randomEffects.Mean()
	h.Estimate, h.StandardError = pooled+mean*unit, standardError*unit
	h.Tau2, h.I2, h.Q, h.PValue = tau2*unit*unit, i2, q.Statistic, q.PValue()
	if !vector.Finite([]float64{h.Estimate, h.StandardError, h.Tau2, h.Q}) {
		s.Warn("there is no analysis of heterogeneity, because τ² overflows; rescale " + h.Term)
		return nil, nil
	}
	for i, own := range randomEffects.errors {
		if own > 0 {
			h.BySite = append(h.BySite, SiteEffect{s.Counts[i].ID, pooled + randomEffects.estimates[i]*unit, own * unit})
		}
	}
	return h, nil
}

// mayList tells whether the sites that allow it may give their own estimates, when so many others keep theirs.
func (s support) mayList(sites, keepers int) bool {
	switch {
	case keepers == 0:
		return true
	case sites < fewestHidden:
		s.Warn("with so few sites the sums of the heterogeneity determine their estimates, though not which is whose")
	case keepers < fewestHidden:
		s.Warn("the heterogeneity lists no site's own estimate, because those that " + words.Count(keepers, "site") +
			" would keep could then be had by subtraction")
	default:
		return keepers < sites
	}
	return false
}

func (s support) sitesWithRows() (count int) {
	for _, site := range s.Counts {
		if site.Rows > 0 {
			count++
		}
	}
	return count
}
