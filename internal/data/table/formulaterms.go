package table

import (
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// settleFormulaTerms is SettleTerms under a formula, whose factors have no features for their reference levels.
func settleFormulaTerms(d design.Design, c TermChoices) (Terms, error) {
	unpenalised, err := findTerms(d, c.Unpenalised)
	if err != nil {
		return Terms{}, err
	}
	features, references := featuresOfTerms(d, c.Intercept, func(t int) bool { return c.NoPenalty || unpenalised[t] })
	spans := d.Spans()
	features = slices.DeleteFunc(features, func(j int) bool { return !unpenalised[termOf(spans, j)] })
	return Terms{Unpenalised: features, References: references}, nil
}

func termOf(spans []design.Span, feature int) int {
	t, _ := slices.BinarySearchFunc(spans, feature, func(s design.Span, j int) int { return s.First + s.Width - 1 - j })
	return t
}

// refitFormulaTerms is RefitTerms under a formula: a term is chosen whole.
func refitFormulaTerms(d design.Design, intercept bool, chosen func(feature int) bool) (features, references []int) {
	spans := d.Spans()
	return featuresOfTerms(d, intercept, func(t int) bool {
		for j := range spans[t].Width {
			if chosen(spans[t].First + j) {
				return true
			}
		}
		return false
	})
}

// featuresOfTerms lists the features of the terms that are fitted without a penalty. A term with an indicator for every
// cell, such as a:b alone, adds up to the constant. If that is already there, its last cell is the reference, as in R.
func featuresOfTerms(d design.Design, hasConstant bool, fitted func(t int) bool) (features, references []int) {
	isNumber := func(v int) bool { return len(d.Variables[v].Levels) == 0 }
	for t, span := range d.Spans() {
		if !fitted(t) {
			continue
		}
		for j := range span.Width {
			features = append(features, span.First+j)
		}
		if term := d.Terms[t]; slices.Contains(term.Contrasts, true) || slices.ContainsFunc(term.Variables, isNumber) {
			continue
		}
		if last := len(features) - 1; hasConstant {
			features, references = features[:last], append(references, features[last])
		}
		hasConstant = true
	}
	return features, references
}

// findTerms tells which terms the entries of --unpenalized mean. An entry may be any part of a formula, such as a * b.
func findTerms(d design.Design, entries []string) ([]bool, error) {
	keys, listed := make([]string, len(d.Terms)), make([]bool, len(d.Terms))
	for t, term := range d.Terms {
		keys[t] = keyOfTerm(term, func(v int) string { return d.Variables[v].Name })
	}
	for _, entry := range rejoined(entries) {
		for _, key := range keysIn(entry) {
			places := dataset.Find(keys, key)
			if len(places) != 1 {
				return nil, fault.Input("--unpenalized %q is not among the formula's terms; %s", entry, suggestTerm(d, entry))
			}
			listed[places[0]] = true
		}
	}
	return listed, nil
}

// keyOfTerm is the same for a:b and b:a.
func keyOfTerm(term design.Term, name func(variable int) string) string {
	names := make([]string, len(term.Variables))
	for k, v := range term.Variables {
		names[k] = name(v)
	}
	slices.SortFunc(names, func(a, b string) int { return strings.Compare(dataset.Key(a), dataset.Key(b)) })
	return strings.Join(names, ":")
}

func keysIn(entry string) (keys []string) {
	terms, err := formula.ParseTerms(entry)
	if err != nil || len(terms.Terms) == 0 {
		return []string{respelt(entry)}
	}
	for _, term := range terms.Terms {
		keys = append(keys, keyOfTerm(term, func(v int) string { return terms.Variables[v].Name }))
	}
	return keys
}

// rejoined mends the terms that a flag's list has cut at a comma, as it does ns(age, 3).
func rejoined(entries []string) (whole []string) {
	open := 0
	for _, entry := range entries {
		if open > 0 {
			whole[len(whole)-1] += "," + entry
		} else {
			whole = append(whole, entry)
		}
		open = max(0, open+strings.Count(entry, "(")-strings.Count(entry, ")"))
	}
	return whole
}

func suggestTerm(d design.Design, typed string) string {
	var names []string
	for _, span := range d.Spans() {
		names = append(names, span.Name)
	}
	if nearest, found := words.Nearest(typed, names, dataset.Key); found {
		return words.DidYouMean(nearest)
	}
	return "they are " + words.QuotedList(names)
}
