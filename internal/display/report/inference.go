package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// DescribeEvents tells how many events or positive rows the model rests on, if it knows.
func DescribeEvents(m *kedge.Model) string {
	if m.Events == nil {
		return ""
	}
	rows := 0
	for _, site := range m.Sites {
		rows += site.Rows
	}
	return fmt.Sprintf("%s in %s", words.Count(*m.Events, "event"), words.Count(rows, "row"))
}

// DescribeLikelihood is empty for a model that has none.
func DescribeLikelihood(m *kedge.Model) string {
	if m.LogLikelihood == nil || m.AIC == nil {
		return ""
	}
	name := "log-likelihood"
	if m.Loss == "cox" {
		name = "log partial likelihood"
	}
	return fmt.Sprintf("%s %.2f, AIC %.2f", name, *m.LogLikelihood, *m.AIC)
}

// DescribeRisks gives the absolute risk of the mean row at the first few times of the baseline hazard, if there is one.
func DescribeRisks(m *kedge.Model) string {
	const most = 6
	if m.Baseline == nil {
		return ""
	}
	var risks []string
	for k, hazard := range m.Baseline.Pooled[:min(len(m.Baseline.Pooled), most)] {
		risks = append(risks, fmt.Sprintf("%.3g%% by %v", -100*math.Expm1(-hazard), m.Baseline.Times[k]))
	}
	return "risk of the event at a new site, for a row with the mean of every column: " + strings.Join(risks, ", ")
}

// JointTests returns those of several coefficients. The test of a single one is already in the table of terms.
func JointTests(m *kedge.Model) []kedge.Test {
	return slices.DeleteFunc(slices.Clone(m.Tests), func(t kedge.Test) bool { return t.DF == 1 })
}

// AbridgedTests keeps the first tests and the last, which among the hazard checks is the global one. It never returns nil.
func AbridgedTests(tests []kedge.Test, most int) []kedge.Test {
	if len(tests) > most {
		return slices.Concat(tests[:most-1], tests[len(tests)-1:])
	}
	return append([]kedge.Test{}, tests...)
}

// heterogeneity is a forest plot of the sites' own estimates, which ends with their mean.
type heterogeneity struct {
	Term  string `json:"term"`
	Table table  `json:"table"`
}

func heterogeneityOf(m *kedge.Model) *heterogeneity {
	h := m.Heterogeneity
	if h == nil {
		return nil
	}
	t := table{Caption: strings.Join(DescribeHeterogeneity(m), " "), Ratio: m.RatioName(), Errors: true}
	for _, site := range h.BySite[:min(len(h.BySite), mostCoefficients)] {
		t.Terms = append(t.Terms, interval(site.Site, site.Estimate, site.StandardError))
	}
	if len(h.BySite) > mostCoefficients {
		t.Caption += fmt.Sprintf(" The first %d sites are drawn.", mostCoefficients)
	}
	t.Terms = append(t.Terms, interval("Random effects", h.Estimate, h.StandardError))
	return &heterogeneity{h.Term, t}
}

// interval returns a line of a forest plot, with a normal interval.
func interval(name string, estimate, standardError float64) term {
	_, p, lower, upper := inference.NewWald(0).Test(estimate, standardError)
	return term{
		Name: name, Feature: true, Estimate: number(estimate), StandardError: number(standardError),
		P: number(p), Lower: number(lower), Upper: number(upper),
	}
}

// DescribeHeterogeneity returns the sentences of a model that has that analysis.
func DescribeHeterogeneity(m *kedge.Model) []string {
	h := m.Heterogeneity
	mean := interval("", h.Estimate, h.StandardError)
	estimate := fmt.Sprintf("The random-effects estimate is %.4g, with the 95%% interval %.4g to %.4g",
		mean.Estimate, mean.Lower, mean.Upper)
	if ratio := m.RatioName(); ratio != "" {
		exp := func(x number) float64 { return math.Exp(float64(x)) }
		estimate += fmt.Sprintf(" (%s %.4g, %.4g to %.4g)", ratio, exp(mean.Estimate), exp(mean.Lower), exp(mean.Upper))
	}
	sentences := []string{
		estimate + ".",
		fmt.Sprintf("Over %s, τ² = %.4g, I² = %.0f%%, and Q = %.4g with p = %.2g.",
			words.Count(h.Sites, "site"), h.Tau2, 100*h.I2, h.Q, h.PValue),
	}
	if h.LeftOut > 0 {
		sentences = append(sentences,
			fmt.Sprintf("That leaves out %s whose own rows give no finite estimate.", words.Count(h.LeftOut, "site")))
	}
	if hidden := h.Sites - len(h.BySite); hidden > 0 {
		sentences = append(sentences, fmt.Sprintf("The estimates of %s are not disclosed.", words.Count(hidden, "site")))
	}
	return sentences
}
