package path

import (
	"cmp"
	"math"
	"slices"
)

const (
	// FewestCandidates is how many columns may join a working set however small it is.
	FewestCandidates = 50
	// nearness is the share of its ℓ₁ weight that a column's gradient must reach to be a candidate.
	nearness = 0.9
)

// WorkingSet returns, in ascending order, the coordinates worth iterating on at x, given the gradient of the mean
// loss there: the support, the unpenalised ones, and those nearest to joining. An infinite weight keeps one out.
func WorkingSet(x, gradient, weights []float64, l1 float64, rows int) []int {
	var set, candidates, usable []int
	threshold, violators := func(j int) float64 { return math.Abs(gradient[j]) / weights[j] }, 0
	for j, w := range weights {
		switch {
		case math.IsInf(w, 1):
			continue
		case x[j] != 0 || w == 0:
			set = append(set, j)
		case threshold(j) > l1:
			violators++
			fallthrough
		case threshold(j) >= nearness*l1:
			candidates = append(candidates, j)
		}
		usable = append(usable, j)
	}
	// Of correlated columns that all violate, few stay. So the set grows by a share of the support, unless there are rows enough for more.
	if room := max(FewestCandidates, 2*len(set)/5, min(violators, rows/20)); len(candidates) > room {
		slices.SortFunc(candidates, func(a, b int) int { return cmp.Or(cmp.Compare(threshold(b), threshold(a)), a-b) })
		candidates = candidates[:room]
	}
	set = append(set, candidates...)
	if l1 == 0 || 4*len(set) > 3*len(weights) || len(weights) <= FewestCandidates {
		return usable
	}
	slices.Sort(set)
	return set
}
