package kedge

import (
	"github.com/kedge-opt/kedge/internal/regression/report"
)

// Covariance is that of the estimates which have a standard error.
type Covariance struct {
	// Terms names the rows and columns of Values: "(intercept)" if there is one, and then features.
	Terms  []string    `json:"terms"`
	Values [][]float64 `json:"values"`
}

// Test is a χ² test of all the coefficients of one term together.
type Test struct {
	// Term is a column, or a term of the formula.
	Term      string  `json:"term"`
	Statistic float64 `json:"statistic"`
	DF        int     `json:"df"`
	PValue    float64 `json:"p_value"`
}

// Heterogeneity is DerSimonian and Laird's analysis of the estimates of one coefficient that the sites get from their own rows.
type Heterogeneity struct {
	// Term is the feature.
	Term string `json:"term"`
	// Sites counts those that can estimate it, and LeftOut those with rows that cannot.
	Sites   int `json:"sites"`
	LeftOut int `json:"left_out"`
	// Estimate is the mean of the sites' true effects, and Tau2 their variance.
	Estimate      float64 `json:"estimate"`
	StandardError float64 `json:"std_error"`
	Tau2          float64 `json:"tau2"`
	// I2 is the share of the estimates' variance that chance does not explain, from 0 to 1.
	I2 float64 `json:"i2"`
	// Q is Cochran's statistic, and PValue tests it for one effect at all sites.
	Q      float64 `json:"q"`
	PValue float64 `json:"p_value"`
	// BySite has the sites that disclose their own estimates.
	BySite []SiteEffect `json:"by_site,omitempty"`
}

// SiteEffect is the estimate that one site gets from its own rows.
type SiteEffect struct {
	Site          string  `json:"site"`
	Estimate      float64 `json:"estimate"`
	StandardError float64 `json:"std_error"`
}

// addInference copies what a result knows beyond its coefficients and their errors.
func (m *Model) addInference(r *report.Result) {
	m.Events, m.LogLikelihood, m.AIC, m.Covariance = r.Events, r.LogLikelihood, r.AIC, (*Covariance)(r.Covariance)
	m.Tests, m.HazardChecks, m.Baseline = testsOf(r.Tests), testsOf(r.HazardChecks), baselineOf(r.Baseline)
	h := r.Heterogeneity
	if h == nil {
		return
	}
	m.Heterogeneity = &Heterogeneity{
		Term: h.Term, Sites: h.Sites, LeftOut: h.LeftOut, Estimate: h.Estimate, StandardError: h.StandardError,
		Tau2: h.Tau2, I2: h.I2, Q: h.Q, PValue: h.PValue,
	}
	for _, site := range h.BySite {
		m.Heterogeneity.BySite = append(m.Heterogeneity.BySite, SiteEffect(site))
	}
}

func testsOf(found []report.Test) (tests []Test) {
	for _, test := range found {
		tests = append(tests, Test(test))
	}
	return tests
}
