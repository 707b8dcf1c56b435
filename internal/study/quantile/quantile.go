// Package quantile finds the exact quantiles of values that are spread over
// sites, from nothing but totals of counts. The sites count their values in 256
// parts of a range, the part that holds the wanted rank becomes the next range,
// and after at most eight sums one number is left. Any number of samples share those sums.
package quantile

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// Wanted names the quantiles of one sample.
type Wanted struct {
	// Probabilities are between 0 and 1. A sample without any is not counted.
	Probabilities []float64
	// Known is optional. It makes the sums shorter, and keeps the sample's tails out of them.
	Known *Moments
}

// Moments are those of the pooled sample.
type Moments struct{ Count, Mean, SD float64 }

// bracket returns a span that holds the order statistics of all the wanted quantiles.
// By Cantelli's inequality, at most 1/(1 + k²) of a sample is k deviations below its mean.
func (w Wanted) bracket() span {
	m := w.Known
	if m == nil || m.Count < 1 {
		return everything
	}
	lowest, _ := neighbours(slices.Min(w.Probabilities), m.Count)
	_, highest := neighbours(slices.Max(w.Probabilities), m.Count)
	rounding := 1e-9 * (math.Abs(m.Mean) + m.SD)
	low := m.Mean - m.SD*math.Sqrt(m.Count/(lowest+1)-1) - rounding
	high := m.Mean + m.SD*math.Sqrt(m.Count/(m.Count-highest)-1) + rounding
	if !(low <= high) {
		return everything
	}
	return span{low: keyOf(low), high: keyOf(high)}
}

// neighbours returns the ranks, from 0, of the two values between which a quantile lies.
func neighbours(probability, count float64) (below, above float64) {
	index := position(probability, count)
	return math.Floor(index), math.Ceil(index)
}

// position rounds as R's quantile does, which counts from 1.
func position(probability, count float64) float64 { return 1 + float64((count-1)*probability) - 1 }

// target is an order statistic: the value of that rank among those in the span.
type target struct {
	span
	rank float64
}

// search is the coordinator's state for one sample.
type search struct {
	Wanted
	// count is the sample's size, and targets has two entries for each probability. The first sum sets both.
	count   float64
	targets []target
	started bool
}

// spans returns the disjoint spans to count next, in ascending order. There are none once all is found.
func (s *search) spans() (spans []span) {
	if len(s.Probabilities) == 0 {
		return nil
	}
	if !s.started {
		return s.bracket().withTails()
	}
	for _, t := range s.targets {
		if t.low < t.high {
			spans = append(spans, t.span)
		}
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.low, b.low) })
	return slices.Compact(spans)
}

// ErrCounts reports counts that cannot be those of the same values as before.
var ErrCounts = errors.New("the counts for a quantile do not add up")

// narrow takes the pooled counts in the parts of spans.
func (s *search) narrow(spans []span, counts []float64) error {
	if len(spans) == 0 {
		return nil
	}
	if !s.started {
		s.begin(counts)
		for i, t := range s.targets {
			s.targets[i], _ = locate(t.rank, spans, counts) // the ranks were taken from these counts
		}
		return nil
	}
	starts := partStarts(spans)
	for i, t := range s.targets {
		k := slices.Index(spans, t.span)
		if k < 0 {
			continue
		}
		narrowed, found := locate(t.rank, spans[k:k+1], counts[starts[k]:starts[k+1]])
		if !found {
			return ErrCounts
		}
		s.targets[i] = narrowed
	}
	return nil
}

func (s *search) begin(counts []float64) {
	s.started = true
	for _, c := range counts {
		s.count += c
	}
	if s.count == 0 {
		return
	}
	for _, p := range s.Probabilities {
		below, above := neighbours(p, s.count)
		s.targets = append(s.targets, target{rank: below}, target{rank: above})
	}
}

// locate returns the part that holds a rank, and the rank within it.
func locate(rank float64, spans []span, counts []float64) (target, bool) {
	for _, s := range spans {
		for part, count := range counts[:s.parts()] {
			if rank < count {
				return target{s.part(part), rank}, true
			}
			rank -= count
		}
		counts = counts[s.parts():]
	}
	return target{}, false
}

// quantiles interpolates as R's default, type 7, does. Those of an empty sample are NaN.
func (s *search) quantiles() []float64 {
	values := make([]float64, len(s.Probabilities))
	for i, p := range s.Probabilities {
		if s.count == 0 {
			values[i] = math.NaN()
			continue
		}
		below, above := valueOf(s.targets[2*i].low), valueOf(s.targets[2*i+1].low)
		values[i] = below
		if above != below {
			_, share := math.Modf(position(p, s.count))
			values[i] = float64((1-share)*below) + float64(share*above)
		}
	}
	return values
}
