package path

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/vec"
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
	// A candidate's threshold is the ℓ₁ weight below which it would join.
	var thresholds []float64
	members, violators := 0, 0
	for j, w := range weights {
		switch g := math.Abs(gradient[j]); {
		case x[j] != 0 || w == 0:
			members++
		case g >= nearness*l1*w:
			thresholds = append(thresholds, g/w)
			if g > l1*w {
				violators++
			}
		}
	}
	// Of correlated columns that all violate, few stay. So the set grows by a share of the support, unless there are rows enough for more.
	room := min(len(thresholds), max(FewestCandidates, 2*members/5, min(violators, rows/20)))
	if l1 == 0 || 4*(members+room) > 3*len(weights) || len(weights) <= FewestCandidates {
		return slices.DeleteFunc(vec.UpTo(len(weights)), func(j int) bool { return math.IsInf(weights[j], 1) })
	}
	// Among candidates with the least threshold that is admitted, the earlier ones get the room that is left.
	least, ties := math.Inf(1), 0
	if room > 0 {
		slices.Sort(thresholds)
		admitted := thresholds[len(thresholds)-room:]
		least = admitted[0]
		ties = floats.Count(func(t float64) bool { return t == least }, admitted)
	}
	set := make([]int, 0, members+room)
	for j, w := range weights {
		switch g := math.Abs(gradient[j]); {
		case x[j] != 0 || w == 0:
		case !(g >= nearness*l1*w) || g/w < least || g/w == least && ties == 0:
			continue
		case g/w == least:
			ties--
		}
		set = append(set, j)
	}
	return set
}
