package local

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

const (
	// slowSweep is the fall of the squared error in one sweep at which conjugate gradients take over.
	slowSweep = 0.2
	// faceReduction is how far they reduce it at once. The signs may be wrong, so more would often be wasted.
	faceReduction = 1e-4
	mostPasses    = 200
)

// Solve implements node.Proximal. Coordinate descent finds the support, and is
// often enough. Where correlated columns slow it, conjugate gradients finish on that support.
func (q *Quadratic) Solve(v []float64) {
	for k, g := range q.Expansion.Gradient {
		q.linear[k] = v[k]/q.step - g
	}
	copy(q.start, q.x)
	previous := math.Inf(1)
	for passes := 1; passes < mostPasses; passes++ {
		residual, moved := q.sweep()
		goal := q.accuracy * q.accuracy * moved
		if !(residual > goal) {
			break
		}
		if residual > slowSweep*previous {
			passes += q.solveFace(goal, mostPasses-passes)
		}
		previous = residual
	}
	copy(v, q.x)
}

// sweep minimises over each coordinate in turn. It returns the squares of the
// violations that it found and of the move since the start, in the same units.
func (q *Quadratic) sweep() (residual, moved float64) {
	var size float64
	for k, x := range q.x {
		target := q.linear[k] + q.diagonal[k]*x - q.h.At(k)
		if l1 := q.l1[k]; x != 0 || target > l1 || target < -l1 {
			curvature := q.diagonal[k] + q.ridge[k]
			next := (target - min(max(target, -l1), l1)) / curvature
			delta := next - x
			q.h.Add(k, delta)
			q.x[k], x = next, next
			violation := curvature * delta
			residual += violation * (violation / q.ridge[k])
			size += (curvature * x) * (curvature * x / q.ridge[k])
		}
		moved += q.ridge[k] * (x - q.start[k]) * (x - q.start[k])
	}
	return max(residual-1e-28*size, 0), moved // the rest is rounding error
}

// faceSolver is the scratch of solveFace.
type faceSolver struct {
	support []int
	// These follow support. descent is minus the gradient at the start.
	descent, remainder, direction, product, move []float64
	// along multiplies H with direction. total is the state that it would have for move.
	along matrix.CurvatureModel
	total []float64
}

// solveFace moves towards the minimiser with the present signs, and returns the passes over the support that it took.
func (q *Quadratic) solveFace(goal float64, limit int) (passes int) {
	if q.face == nil {
		vector := func() []float64 { return make([]float64, len(q.x)) }
		q.face = &faceSolver{nil, vector(), vector(), vector(), vector(), vector(), q.h.Another(), make([]float64, len(q.h.State()))}
	}
	f := q.face
	f.support = f.support[:0]
	for k, x := range q.x {
		if x != 0 || q.l1[k] == 0 {
			f.descent[len(f.support)], f.support = q.descent(k, x), append(f.support, k)
		}
	}
	passes = q.conjugateGradients(goal, limit)
	q.followMove()
	return passes + 1
}

// descent returns minus the derivative in coordinate k, on the side of sign.
func (q *Quadratic) descent(k int, sign float64) float64 {
	return q.linear[k] - q.h.At(k) - q.ridge[k]*q.x[k] - math.Copysign(q.l1[k], sign)
}

// conjugateGradients sets the face's move, with a diagonal preconditioner.
func (q *Quadratic) conjugateGradients(goal float64, limit int) (passes int) {
	f, m := q.face, len(q.face.support)
	remainder, direction, product, move := f.remainder[:m], f.direction[:m], f.product[:m], f.move[:m]
	copy(remainder, f.descent)
	clear(move)
	clear(direction)
	clear(f.total)
	var first float64
	for previous := math.Inf(1); passes < limit; passes++ {
		var size, residual float64
		for at, k := range f.support {
			r := remainder[at]
			product[at] = r / (q.diagonal[k] + q.ridge[k])
			size, residual = size+r*product[at], residual+r*(r/q.ridge[k])
		}
		first = max(first, residual)
		if !(residual > max(goal/4, faceReduction*first)) {
			break
		}
		clear(f.along.State())
		for at, k := range f.support {
			direction[at] = product[at] + size/previous*direction[at]
			f.along.Add(k, direction[at])
		}
		for at, k := range f.support {
			product[at] = f.along.At(k) + q.ridge[k]*direction[at]
		}
		length := size / kernel.Dot(direction, product)
		if !(length > 0 && length <= math.MaxFloat64) {
			break
		}
		kernel.Axpy(length, direction, move)
		kernel.Axpy(length, f.along.State(), f.total)
		kernel.Axpy(-length, product, remainder)
		previous = size
	}
	return passes
}

// followMove takes as much of the face's move as lowers the objective. Up to the
// first zero all of it does. Beyond, a coordinate stops at its zero.
func (q *Quadratic) followMove() {
	f := q.face
	from, before, firstZero := f.direction[:len(f.support)], f.along.State(), 1.0
	copy(before, q.h.State())
	for at, k := range f.support {
		from[at] = q.x[k]
		if q.l1[k] > 0 && (q.x[k]+f.move[at] > 0) != (q.x[k] > 0) {
			firstZero = min(firstZero, -q.x[k]/f.move[at])
		}
	}
	for t := 1.0; ; t = max(t/4, firstZero) {
		copy(q.h.State(), before)
		kernel.Axpy(t, f.total, q.h.State())
		for at, k := range f.support {
			q.x[k] = from[at] + t*f.move[at]
			if q.l1[k] > 0 && (q.x[k] > 0) != (from[at] > 0) {
				q.h.Add(k, -q.x[k])
				q.x[k] = 0
			}
		}
		if t <= firstZero {
			return
		}
		fall := 0.0
		for at, k := range f.support {
			fall += (q.x[k] - from[at]) * (f.descent[at] + q.descent(k, from[at]))
		}
		if fall > 0 {
			return
		}
		if t < 1e-2 {
			t = firstZero
		}
	}
}
