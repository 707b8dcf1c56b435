package report

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/regression/inference"
)

// Test is the χ² test of one term, on all its coefficients together.
type Test struct {
	Term      string  `cbor:"term"`
	Statistic float64 `cbor:"statistic"`
	DF        int     `cbor:"df"`
	PValue    float64 `cbor:"p_value"`
}

func newTest(term string, c inference.ChiSquare) Test {
	return Test{term, c.Statistic, c.DF, c.PValue()}
}

// term is a column, or a term of a formula, with the coordinates that it has in a support.
type term struct {
	name        string
	coordinates []int
}

// terms lists those that have any.
func (s support) terms() (terms []term) {
	if len(s.Layout.Columns) == 0 {
		for k, name := range s.FeatureNames(s.features) {
			terms = append(terms, term{name, []int{k}})
		}
		return terms
	}
	for _, span := range table.Design(s.Layout).Spans() {
		t := term{name: span.Name}
		for j := span.First; j < span.First+span.Width; j++ {
			if k, found := slices.BinarySearch(s.features, j); found {
				t.coordinates = append(t.coordinates, k)
			}
		}
		if len(t.coordinates) > 0 {
			terms = append(terms, t)
		}
	}
	return terms
}
