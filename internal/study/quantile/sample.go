package quantile

import (
	"math"
	"slices"
)

// Sample is a site's share of the values.
type Sample struct {
	all values
	// kept has the values in keptIn, the spans that were counted last. The next
	// spans lie within those, so most values are visited only twice.
	kept   values
	keptIn []span
}

// values has nil counts if each stands for one row.
type values struct{ numbers, counts []float64 }

// NewSample takes values, of which NaNs are left out, and the whole number of rows
// that each stands for, or nil. It neither copies nor changes them.
func NewSample(numbers, counts []float64) *Sample { return &Sample{all: values{numbers, counts}} }

// count returns the number of rows in each part of the spans, which ascend.
func (s *Sample) count(spans []span) []float64 {
	if len(spans) == 0 {
		return nil
	}
	from := s.all
	if within(spans, s.keptIn) {
		from = s.kept
	}
	starts, shifts := partStarts(spans), make([]int, len(spans))
	for k, sp := range spans {
		shifts[k] = sp.shift()
	}
	// Spans that begin at the least key are those of the first sum, which leave nothing out.
	keep := spans[0].low > 0
	var kept values
	totals := make([]float64, starts[len(spans)])
	for i, value := range from.numbers {
		key, k := keyOf(value), 0
		for _, sp := range spans[1:] {
			if key >= sp.low {
				k++
			}
		}
		offset := key - spans[k].low
		if offset > spans[k].high-spans[k].low || math.IsNaN(value) {
			continue
		}
		rows := 1.0
		if from.counts != nil {
			rows = from.counts[i]
		}
		totals[starts[k]+int(offset>>shifts[k])] += rows
		if keep {
			kept.numbers = append(kept.numbers, value)
		}
		if keep && from.counts != nil {
			kept.counts = append(kept.counts, rows)
		}
	}
	if keep {
		s.kept, s.keptIn = kept, spans
	}
	return totals
}

// within tells whether each of the inner spans is part of an outer one.
func within(inner, outer []span) bool {
	for _, in := range inner {
		if !slices.ContainsFunc(outer, func(out span) bool { return out.low <= in.low && in.high <= out.high }) {
			return false
		}
	}
	return true
}
