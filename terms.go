package kedge

import (
	"errors"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/report"
)

// StandardErrors are those of a model without a penalty. [Model.Terms] turns them into intervals and p-values.
type StandardErrors struct {
	// Kind is "model" or "robust".
	Kind string `json:"kind"`
	// DegreesOfFreedom are those of Student's t under the squared loss. At 0 the statistics are normal.
	DegreesOfFreedom int `json:"degrees_of_freedom,omitempty"`
	// Features holds positions in Model.Features, and Values their errors.
	Features []int     `json:"features,omitempty"`
	Values   []float64 `json:"values,omitempty"`
	// Unidentified holds the positions of those that are constant or depend on each other.
	Unidentified []int `json:"unidentified,omitempty"`
	// Intercept is nil where there is none, or it is not identified.
	Intercept *float64 `json:"intercept,omitempty"`
	// Clusters counts those whose scores robust errors have summed, if the job had any.
	Clusters int `json:"clusters,omitempty"`
}

func (e *StandardErrors) check(features int) error {
	outside := func(j int) bool { return j < 0 || j >= features }
	if e != nil && (len(e.Values) != len(e.Features) || slices.ContainsFunc(slices.Concat(e.Features, e.Unidentified), outside)) {
		return errors.New("its standard errors do not match its features")
	}
	return nil
}

// Term is one line of a model's table. A number that it lacks is NaN.
type Term struct {
	// Name is a feature's, "(intercept)", or "(intercept) " and a site's id.
	Name                    string
	Estimate, StandardError float64
	// Statistic is z, or t under the squared loss. Its PValue is two-sided.
	Statistic, PValue float64
	// Lower and Upper bound the 95% interval.
	Lower, Upper float64
	// Ratio is exp(Estimate), for a feature of a model that has a [Model.RatioName].
	Ratio, RatioLower, RatioUpper float64
	// Note is empty, "reference", "not selected" or "not identified".
	Note string
}

const interceptTerm = report.InterceptTerm

// RatioName returns "odds ratio", "rate ratio" or "hazard ratio", or nothing for a loss whose effects add up.
func (m *Model) RatioName() string {
	family, _ := loss.Named(m.Loss)
	return family.Ratio
}

// Terms returns the model's table: a shared intercept, each of the Features, and the sites' own intercepts.
func (m *Model) Terms() []Term {
	errs := m.StandardErrors
	if errs == nil || errs.check(len(m.Features)) != nil {
		errs = &StandardErrors{}
	}
	nan, wald := math.NaN(), inference.NewWald(errs.DegreesOfFreedom)
	term := func(name string, estimate float64, standardError *float64) Term {
		t := Term{Name: name, Estimate: estimate, StandardError: nan, Ratio: nan, RatioLower: nan, RatioUpper: nan}
		if standardError != nil {
			t.StandardError = *standardError
		}
		t.Statistic, t.PValue, t.Lower, t.Upper = wald.Test(estimate, t.StandardError)
		return t
	}
	var terms []Term
	if m.Intercept != 0 && m.Loss != "cox" || errs.Intercept != nil {
		terms = append(terms, term(interceptTerm, m.Intercept, errs.Intercept))
	}
	standardErrors, notes, ratios := make([]*float64, len(m.Features)), m.notes(errs), m.RatioName() != ""
	for k, j := range errs.Features {
		standardErrors[j] = &errs.Values[k]
	}
	for j, name := range m.Features {
		t := term(name, m.Coefficients[j], standardErrors[j])
		if t.Note = notes[j]; ratios && t.Note != noteUnidentified {
			t.Ratio, t.RatioLower, t.RatioUpper = math.Exp(t.Estimate), math.Exp(t.Lower), math.Exp(t.Upper)
		}
		terms = append(terms, t)
	}
	for _, site := range m.SiteIntercepts {
		if site.Intercept != nil {
			terms = append(terms, term(interceptTerm+" "+site.Site, *site.Intercept, nil))
		}
	}
	return terms
}

const noteUnidentified = "not identified"

func (m *Model) notes(errs *StandardErrors) []string {
	notes, references := make([]string, len(m.Features)), map[string]bool{}
	for _, name := range m.References {
		references[name] = true
	}
	for j, name := range m.Features {
		if references[name] {
			notes[j] = "reference"
		} else if m.Coefficients[j] == 0 && m.Lambda > 0 {
			notes[j] = "not selected"
		}
	}
	for _, j := range errs.Features {
		notes[j] = ""
	}
	for _, j := range errs.Unidentified {
		notes[j] = noteUnidentified
	}
	return notes
}
