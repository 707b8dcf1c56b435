package path

import (
	"cmp"
	"math"
	"slices"
)

// WorkingSet returns, in ascending order, the coordinates worth iterating on at
// x: its support, those whose penalty weight is 0, and at most room others, whose
// gradient over their weight is largest and at least cutoff. An infinite weight
// keeps a coordinate out.
func WorkingSet(x, gradient, weights []float64, cutoff float64, room int) []int {
	var set, others []int
	pull := func(j int) float64 { return math.Abs(gradient[j]) / weights[j] }
	for j, w := range weights {
		switch {
		case math.IsInf(w, 1):
		case x[j] != 0 || w == 0:
			set = append(set, j)
		case pull(j) >= cutoff:
			others = append(others, j)
		}
	}
	if len(others) > room {
		slices.SortFunc(others, func(a, b int) int { return cmp.Or(cmp.Compare(pull(b), pull(a)), a-b) })
		others = others[:room]
	}
	set = append(set, others...)
	slices.Sort(set)
	return set
}
