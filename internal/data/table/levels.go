package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxLevels bounds a categorical column's levels, each of which becomes a
// dense column.
const maxLevels = 1000

const levelsRemedy = "merge its rare levels, or take it from --categorical and leave it out with --drop"

// dictionary numbers texts in the order of their first appearance.
type dictionary struct {
	texts []string
	codes map[string]int
}

func newDictionary() *dictionary { return &dictionary{codes: map[string]int{}} }

func (d *dictionary) code(text string) int {
	code, known := d.codes[text]
	if !known {
		text = strings.Clone(text) // a cell may share its memory with a whole line
		code = len(d.texts)
		d.codes[text] = code
		d.texts = append(d.texts, text)
	}
	return code
}

// ascending returns the distinct texts in order: numbers by their value, then
// words by their bytes.
func ascending(texts []string) []string {
	if len(texts) == 0 {
		return nil
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(texts)))
	slices.SortStableFunc(sorted, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })
	return sorted
}

// alphabetical is ascending with words in order whatever their case, and else the lower case first. That is how
// R orders a factor in an English locale, so that a formula has the same reference level here as there.
func alphabetical(texts []string) []string {
	sorted := slices.Clone(texts)
	slices.SortFunc(sorted, func(a, b string) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), strings.Compare(strings.ToLower(a), strings.ToLower(b)), strings.Compare(b, a))
	})
	return sorted
}

func rank(text string) float64 {
	if v, err := strconv.ParseFloat(text, 64); err == nil && finite(v) {
		return v
	}
	return math.Inf(1)
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
