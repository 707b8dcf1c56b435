package scoring

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/quality"
)

// areaUnderCurve has DeLong's interval. Two rows in one bin count as tied.
func areaUnderCurve(h *quality.Histogram) Interval {
	pairs, concordant := h.Pairs()
	area, negatives, positives := concordant/pairs, floats.Sum(h.Negative), floats.Sum(h.Positive)
	var below, above, ofPositives, ofNegatives float64
	above = positives
	for b, negative := range h.Negative {
		positive := h.Positive[b]
		ofPositives += positive * square((below+negative/2)/negatives-area)
		ofNegatives += negative * square((above-positive/2)/positives-area)
		below += negative
		above -= positive
	}
	variance := ofPositives/(positives*(positives-1)) + ofNegatives/(negatives*(negatives-1))
	return shareOfPairs(area, math.Sqrt(variance))
}

// shareOfPairs has no interval if a few rows happen to be in perfect order, where both estimates of the error are 0.
func shareOfPairs(share, standardError float64) Interval {
	if share == 0 || share == 1 {
		standardError = math.NaN()
	}
	return wald(share, standardError).within(0, 1)
}

// Pairs holds sums over the rows of how many of Harrell's pairs each is in, and how many
// of those the scores order rightly. A tie in the score counts half.
type Pairs struct {
	Comparable, Concordant                        float64
	ComparableSquared, ConcordantSquared, Product float64
}

// concordance has the interval of the infinitesimal jackknife, as R's concordance has.
func (p Pairs) concordance() Interval {
	c := p.Concordant / p.Comparable
	spread := p.ConcordantSquared - 2*c*p.Product + c*c*p.ComparableSquared
	return shareOfPairs(c, math.Sqrt(max(0, spread))/(p.Comparable/2)) // each pair is counted by both its rows
}

// pairs compares each event with the rows of its stratum that are at risk and outlast it.
func (f *followUp) pairs() (p Pairs) {
	ranks := int32(0)
	for _, rank := range f.rank {
		ranks = max(ranks, rank+1)
	}
	compared, concordant := make([]float64, len(f.rank)), make([]float64, len(f.rank))
	// A row outlasts the events that are tallied between its joining the risk sets and its leaving them.
	t, exited := newTally(ranks), make([]bool, len(f.rank))
	outlast := func(k int32, sign float64, below twoCounts) {
		compared[k] += sign * t.total.events
		concordant[k] += sign * (t.total.events - below.events)
	}
	leave := func(k int32) {
		outlast(k, 1, t.below(f.rank[k]))
		t.add(f.rank[k], twoCounts{atRisk: -f.count[k]})
		exited[k] = true
	}
	f.eachStratum(func(sets []riskSet) {
		for _, set := range sets {
			for _, k := range f.exits[set.left:set.gone] {
				leave(k)
			}
			for k := set.first; k < set.events; k++ {
				outlast(k, -1, t.below(f.rank[k]))
				t.add(f.rank[k], twoCounts{atRisk: f.count[k]})
			}
			for k := set.events; k < set.end; k++ {
				compared[k] += t.total.atRisk
				concordant[k] += t.below(f.rank[k]).atRisk
			}
			for k := set.events; k < set.end; k++ {
				t.add(f.rank[k], twoCounts{f.count[k], f.count[k]})
			}
			for k := set.events; k < set.end; k++ {
				outlast(k, -1, t.below(f.rank[k]))
			}
		}
		first, end := sets[0].first, sets[len(sets)-1].end
		// One sweep of the tally serves a stratum with many of the rows better than a search for each.
		if end-first < ranks/16 {
			for k := first; k < end; k++ {
				if !exited[k] {
					leave(k)
				}
			}
			return
		}
		below := t.allBelow()
		for k := first; k < end; k++ {
			if !exited[k] {
				outlast(k, 1, below[f.rank[k]])
			}
		}
		t.empty()
	})
	for k, count := range f.count {
		p.Comparable += count * compared[k]
		p.Concordant += count * concordant[k]
		p.ComparableSquared += count * compared[k] * compared[k]
		p.ConcordantSquared += count * concordant[k] * concordant[k]
		p.Product += count * compared[k] * concordant[k]
	}
	return p
}
