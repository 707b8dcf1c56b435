package quantile

import (
	"math"
	"math/bits"
	"slices"
)

// Sample is a site's share of the values.
type Sample struct {
	// kept has at least the values in keptIn, which is nil for all. The spans of a search lie
	// within its earlier ones, so most values are visited only two or three times.
	all, kept values
	keptIn    []span
	merged    bool
}

// values has nil counts if each stands for one row.
type values struct{ numbers, counts []float64 }

func (v values) rowsOf(i int) float64 {
	if v.counts == nil {
		return 1
	}
	return v.counts[i]
}

// NewSample takes values, of which NaNs are left out, and the whole number of rows
// that each stands for, or nil. It neither copies nor changes them.
func NewSample(numbers, counts []float64) *Sample { return &Sample{all: values{numbers, counts}} }

// withTiesMerged returns the values with one entry for most equal ones, or as they are if that would save little.
func (v values) withTiesMerged() values {
	const slotBits = 12
	if len(v.numbers) < 1<<slotBits {
		return v
	}
	// latest holds, for each hash, one more than the place of the last value that had it.
	var latest [1 << slotBits]int32
	var merged values
	for i, value := range v.numbers {
		if math.IsNaN(value) {
			continue
		}
		raw := math.Float64bits(value)
		slot := &latest[(raw^raw>>32)*0x9e3779b97f4a7c15>>(64-slotBits)]
		if *slot > 0 && merged.numbers[*slot-1] == value {
			merged.counts[*slot-1] += v.rowsOf(i)
			continue
		}
		if len(merged.numbers) > 1<<slotBits+i/4 {
			return v
		}
		merged = values{append(merged.numbers, value), append(merged.counts, v.rowsOf(i))}
		*slot = int32(len(merged.numbers))
	}
	return merged
}

// count returns the number of rows in each part of the spans, which ascend.
func (s *Sample) count(spans []span) []float64 {
	if len(spans) == 0 {
		return nil
	}
	if !s.merged {
		s.all, s.merged = s.all.withTiesMerged(), true
	}
	if !within(spans, s.keptIn) {
		s.kept, s.keptIn = s.all, nil
	}
	starts, shifts := partStarts(spans), make([]int, len(spans))
	for k, sp := range spans {
		shifts[k] = sp.shift()
	}
	totals := make([]float64, starts[len(spans)])
	// Keeping the values in the spans pays only if they are few.
	var inside values
	room := len(s.kept.numbers) / 16
	for i, value := range s.kept.numbers {
		key, k := keyOf(value), 0
		for _, sp := range spans[1:] {
			_, below := bits.Sub64(key, sp.low, 0) // without a branch, which could not be predicted
			k += 1 - int(below)
		}
		offset := key - spans[k].low
		if offset > spans[k].high-spans[k].low || math.IsNaN(value) {
			continue
		}
		rows := s.kept.rowsOf(i)
		totals[starts[k]+int(offset>>shifts[k])] += rows
		if len(inside.numbers) <= room {
			inside = values{append(inside.numbers, value), append(inside.counts, rows)}
		}
	}
	if len(inside.numbers) <= room {
		s.kept, s.keptIn = inside, spans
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
