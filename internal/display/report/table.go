package report

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// table is a model's terms, as the page shows them.
type table struct {
	Terms   []term `json:"terms"`
	Caption string `json:"caption"`
	Ratio   string `json:"ratio"`
	Errors  bool   `json:"errors"`
}

type term struct {
	Name          string `json:"name"`
	Note          string `json:"note"`
	Feature       bool   `json:"feature"`
	Estimate      number `json:"estimate"`
	StandardError number `json:"standardError"`
	P             number `json:"p"`
	Lower         number `json:"lower"`
	Upper         number `json:"upper"`
}

func tableOf(m *kedge.Model) table {
	listed, caption := Abridged(m, mostCoefficients)
	t := table{Terms: []term{}, Caption: caption + ".", Ratio: m.RatioName(), Errors: m.StandardErrors != nil}
	if t.Errors {
		t.Caption += " " + DescribeErrors(m)
	} else if m.Lambda > 0 && !m.Refitted && len(listed) > 0 {
		t.Caption += " The penalty shrinks them, so they have no intervals."
	}
	for _, l := range listed {
		t.Terms = append(t.Terms, term{
			l.Name, l.Note, l.Feature, number(l.Estimate), number(l.StandardError), number(l.PValue), number(l.Lower), number(l.Upper),
		})
	}
	return t
}

// Line is a term that is worth showing.
type Line struct {
	kedge.Term
	// Feature is false for an intercept.
	Feature bool
}

// Abridged returns the features that are in the model, or the most with the
// largest effects, and then as many intercepts. The caption says which.
func Abridged(m *kedge.Model, most int) (lines []Line, caption string) {
	terms, ranked := m.Terms(), Ranked(m)
	// Only a shared intercept comes before the features.
	first := slices.IndexFunc(terms, func(t kedge.Term) bool { return len(m.Features) > 0 && t.Name == m.Features[0] })
	first = max(first, 0)
	features := terms[first:][:len(m.Features)]
	caption = fmt.Sprintf("%d of %d coefficients are not zero", len(ranked), len(m.Features))
	shown := ranked
	if len(ranked) > most {
		shown, caption = ranked[:most], fmt.Sprintf("%s; the %d largest", caption, most)
		if HasEffects(m) {
			caption += " per standard deviation"
		}
	} else {
		for j, t := range features {
			// In a table of intervals, a level needs its reference beside it.
			if t.Estimate == 0 && m.StandardErrors != nil && t.Note != "not selected" && len(shown) < most {
				shown = append(shown, j)
			}
		}
		slices.Sort(shown)
	}
	for _, j := range shown {
		lines = append(lines, Line{features[j], true})
	}
	intercepts := slices.Concat(terms[:first], terms[first+len(features):])
	for _, t := range intercepts[:min(len(intercepts), most)] {
		lines = append(lines, Line{Term: t})
	}
	return lines, caption
}

// HasEffects tells whether the model knows its effects per standard deviation.
func HasEffects(m *kedge.Model) bool { return len(m.Effects) == len(m.Coefficients) }

func effects(m *kedge.Model) []float64 {
	if HasEffects(m) {
		return m.Effects
	}
	return m.Coefficients
}

// Ranked lists the features whose coefficients are not zero, the largest effect first.
func Ranked(m *kedge.Model) (features []int) {
	for j, value := range m.Coefficients {
		if value != 0 {
			features = append(features, j)
		}
	}
	sizes := effects(m)
	slices.SortStableFunc(features, func(a, b int) int { return largerFirst(sizes[a], sizes[b]) })
	return features
}

// DescribeErrors returns the sentences that belong beside a table with standard errors.
func DescribeErrors(m *kedge.Model) string {
	text := "Model-based standard errors"
	if m.StandardErrors.Kind == "robust" {
		text = "Robust standard errors"
	}
	if clusters := m.StandardErrors.Clusters; clusters > 0 {
		text += " over " + words.Count(clusters, "cluster")
	}
	if freedom := m.StandardErrors.DegreesOfFreedom; freedom > 0 {
		text += fmt.Sprintf(", with t on %d degrees of freedom", freedom)
	}
	if m.Refitted {
		text += ". The intervals and p-values ignore the selection of the columns, so they are too optimistic"
	}
	return text + "."
}

// DescribeLabels tells which class or event the model predicts, if any.
func DescribeLabels(m *kedge.Model) string {
	in := m.Input
	if len(in.Labels) != 2 {
		return ""
	}
	if in.Event != nil {
		return fmt.Sprintf("an event is %s = %s; %s is censored", in.Event.Name, in.Labels[1], in.Labels[0])
	}
	return fmt.Sprintf("the positive class is %s = %s, against %s", m.Target, in.Labels[1], in.Labels[0])
}
