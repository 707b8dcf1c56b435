package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/regression/path"
)

// The whole Hessian is summed at once if it has up to tiny columns, or up to narrow and never changes.
const tiny, narrow = 100, 500

// wanted returns the columns that the next Hessian should have: the working set of the furthest fit, about the
// models of all fits. A column that an earlier fit lacks counts with its gradient there.
func (l *lane) wanted() []int {
	n := l.problem.dimension()
	f, used, gradient := l.fits[len(l.fits)-1], make([]float64, n), slices.Clone(l.pooled.Gradient)
	if n <= tiny || l.problem.Family.Quadratic && n <= min(l.problem.Rows, narrow) {
		return l.usable
	}
	if len(f.points) > 0 {
		copy(gradient, f.point().Gradient)
	}
	for _, other := range l.fits {
		mark(used, other.Trial)
		if len(other.points) == 0 {
			continue
		}
		mark(used, other.point().X)
		if other == f {
			continue
		}
		for j, g := range other.point().Gradient {
			if math.Abs(g) > other.penalty.L1*l.weights[j] {
				gradient[j] = max(math.Abs(gradient[j]), math.Abs(g))
			}
		}
	}
	return l.workingSet(f, used, gradient)
}

// workingSet is that of a somewhat smaller λ than the fit's own, since a column that is missed costs a round.
// On the path it can wait for the next round, which the next λ needs anyway.
func (l *lane) workingSet(f *fit, x, gradient []float64) []int {
	ahead := 0.55
	if l.rough {
		ahead = 0.9
	}
	return path.WorkingSet(x, gradient, l.weights, ahead*f.penalty.L1, l.problem.Rows)
}

func mark(used, x []float64) {
	for j, v := range x {
		if v != 0 {
			used[j] = 1
		}
	}
}

func support(x []float64) (size int) {
	for _, v := range x {
		if v != 0 {
			size++
		}
	}
	return size
}

// union returns a, followed by the members of b that it lacks.
func union(a, b []int) []int {
	has := make(map[int]bool, len(a))
	for _, j := range a {
		has[j] = true
	}
	all := slices.Clone(a)
	for _, j := range b {
		if !has[j] {
			all = append(all, j)
		}
	}
	return all
}
