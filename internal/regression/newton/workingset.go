package newton

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/regression/path"
)

const (
	// leastSet is the size up to which a working set is always filled, and
	// leastRoom how many columns it has beyond a support that has stopped growing.
	leastSet  = 100
	leastRoom = 30
	// earlierRoom is how many violators each fit but the furthest may add.
	earlierRoom = 8
	// narrow is the most columns whose whole Hessian is summed at once, if it never changes.
	narrow = 500
)

// wanted returns the columns that the next Hessian should have: those of every
// fit's models, and those that are likely to enter.
func (l *lane) wanted() []int {
	f, used := l.fits[len(l.fits)-1], make([]float64, l.problem.dimension())
	for _, other := range l.fits {
		mark(used, other.Trial)
		if len(other.points) > 0 {
			mark(used, other.point().X)
		}
	}
	gradient, before := l.pooled.Gradient, 0
	if len(f.points) > 0 {
		gradient, before = f.point().Gradient, support(f.point().X)
	}
	size := support(used)
	room, cutoff := min(size, leastRoom+2*(size-before)), f.penalty.L1/2
	if l.rough { // a column that is missed here can wait for the next round, which the next λ needs anyway
		room, cutoff = min(size/2, leastRoom+size-before), 0.8*f.penalty.L1
	}
	room = max(room, leastSet-size)
	if n := len(used); n <= leastSet || l.problem.Family.Quadratic && n <= min(l.problem.Rows, narrow) {
		room, cutoff = n, 0
	}
	for _, earlier := range l.fits[:len(l.fits)-1] {
		if len(earlier.points) > 0 {
			for _, j := range l.choose(earlier, used, earlier.point().Gradient, earlier.penalty.L1, earlierRoom) {
				used[j] = 1
			}
		}
	}
	return l.choose(f, used, gradient, cutoff, room)
}

// nearby returns the columns on which a fit moves when there is no Hessian.
func (l *lane) nearby(f *fit) []int {
	x := f.point().X
	return l.choose(f, x, f.point().Gradient, 0.7*f.penalty.L1, max(leastSet, support(x)))
}

func (l *lane) choose(f *fit, x, gradient []float64, cutoff float64, room int) []int {
	if f.penalty.L1 == 0 { // nothing holds a coefficient at zero
		return l.usable
	}
	return path.WorkingSet(x, gradient, l.weights, cutoff, room)
}

// findUsable sets the lane's usable coordinates and their weights.
func (l *lane) findUsable() {
	scaling := l.pooled.Scaling
	l.weights = scaling.SearchWeights()
	for j := range l.weights {
		if j >= len(scaling.Scales) || scaling.Scales[j] != 0 {
			l.usable = append(l.usable, j)
		}
	}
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
