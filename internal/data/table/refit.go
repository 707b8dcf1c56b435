package table

import (
	"slices"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// RefitTerms returns the features of every column that has a chosen one, and the
// reference levels that those columns have without a penalty. Both lists ascend,
// and no feature is in both. A reference in settled stays one.
func RefitTerms(layout *kedgev1.Layout, settled Terms, intercept bool, chosen func(feature int) bool) (features, references []int) {
	if len(layout.Columns) == 0 {
		for j := range Width(layout) {
			if chosen(j) {
				features = append(features, j)
			}
		}
		return features, nil
	}
	if layout.Design != nil {
		return refitFormulaTerms(Design(layout), intercept, chosen)
	}
	var terms []term
	for _, t := range termsOf(layout) {
		wanted := false
		for k := range max(1, len(t.levels)) {
			if _, found := slices.BinarySearch(settled.References, t.first+k); found {
				t.reference = k
			}
			wanted = wanted || chosen(t.first+k)
		}
		if wanted {
			terms = append(terms, t)
		}
	}
	chooseReferences(terms, TermChoices{Intercept: intercept, NoPenalty: true})
	for _, t := range terms {
		for k := range max(1, len(t.levels)) {
			if k == t.reference {
				references = append(references, t.first+k)
			} else {
				features = append(features, t.first+k)
			}
		}
	}
	return features, references
}
