package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// curvature is the positive semidefinite matrix B of a quadratic model.
type curvature interface {
	// apply sets dst = B v, and is quick where v is mostly zero.
	apply(dst, v []float64)
	// sweep has q minimise over each coordinate in turn, and keeps q.slope up to date.
	sweep(q *quadratic)
	// solve replaces v, which is zero off the face, by the solution of
	// (B + diag(ridge)) u = v on the face.
	solve(v []float64, face []int, ridge []float64)
	// sweepsPerSolve is roughly what solving on a new face of that size costs.
	sweepsPerSolve(face int) int
}

// quadratic minimises a penalised model of the loss about x, on a working set:
//
//	gᵀ(z − x) + ½ (z − x)ᵀ(B + damping·I)(z − x) + Σ l1ⱼ|zⱼ| + ½ l2ⱼzⱼ²
//
// Coordinate descent finds the signs, and is enough for a loose answer on
// well-conditioned columns. Newton steps on the face of those signs make it
// exact. Every move lowers the model. The damping is positive, so along a
// direction in which B is singular a step runs to the nearest zero.
type quadratic struct {
	b       curvature
	damping float64
	l1, l2  []float64
	// slack is the violation of optimality that is accepted in each coordinate.
	slack []float64

	// z starts at x. slope is the gradient at z of the terms without l1 and l2.
	z, slope []float64

	ridge, step, move, bent []float64
	face                    []int
}

func (q *quadratic) minimise(s *matrix.Scratch) {
	n := len(q.z)
	q.ridge, q.step, q.move, q.bent = s.Vector(n), s.Vector(n), s.Vector(n), s.Vector(n)
	for j, l2 := range q.l2 {
		q.ridge[j] = l2 + q.damping
	}
	hasKinks := slices.ContainsFunc(q.l1, func(l1 float64) bool { return l1 > 0 })
	// The bound on the passes only guards against a cycle of rounding errors.
	for pass := range 50 + n {
		for sweeps := 0; hasKinks; sweeps++ {
			if q.b.sweep(q); q.solved(false) {
				return
			}
			if q.findFace(); pass > 0 || sweeps >= q.b.sweepsPerSolve(len(q.face)) {
				break
			}
		}
		for !q.newtonStep() {
			if q.solved(false) {
				return
			}
		}
		if q.solved(true) {
			return
		}
	}
}

// solved tells whether z is optimal within the slack. After a whole Newton step
// only the zeros can be wrong.
func (q *quadratic) solved(zerosOnly bool) bool {
	for j, z := range q.z {
		switch {
		case z == 0 && q.l1[j] > 0:
			if math.Abs(q.slope[j]) > q.l1[j]*(1+1e-14)+q.slack[j] {
				return false
			}
		case !zerosOnly && math.Abs(q.pull(j)) > q.slack[j]:
			return false
		}
	}
	return true
}

// pull returns the derivative of the whole model in a coordinate of the face.
func (q *quadratic) pull(j int) float64 {
	return q.slope[j] + q.l2[j]*q.z[j] + math.Copysign(q.l1[j], q.z[j])
}

// descend minimises over coordinate j, given its slope and Bⱼⱼ, and returns the move.
func (q *quadratic) descend(j int, slope, diagonal float64) float64 {
	diagonal += q.damping
	from, target := q.z[j], diagonal*q.z[j]-slope
	if q.z[j] = 0; math.Abs(target) > q.l1[j] {
		q.z[j] = (target - math.Copysign(q.l1[j], target)) / (diagonal + q.l2[j])
	}
	return q.z[j] - from
}

func (q *quadratic) findFace() {
	q.face = q.face[:0]
	for j, z := range q.z {
		if z != 0 || q.l1[j] == 0 {
			q.face = append(q.face, j)
		}
	}
}

// newtonStep moves z towards the minimiser with its signs. It either gets
// there, and says so, or makes at least one coordinate zero.
func (q *quadratic) newtonStep() (arrived bool) {
	q.findFace()
	clear(q.step)
	for _, j := range q.face {
		q.step[j] = -q.pull(j)
	}
	q.b.solve(q.step, q.face, q.ridge)
	firstZero := math.Inf(1)
	for _, j := range q.face {
		firstZero = min(firstZero, q.zeroAt(j))
	}
	// Up to the first zero the model falls for certain. Often it does for the
	// whole step too, and then many coordinates leave the face at once.
	if change := q.project(1); !(change < 0) && firstZero < 1 {
		q.project(firstZero)
	}
	kernel.Axpy(1, q.move, q.z)
	kernel.Axpy(1, q.bent, q.slope)
	return !(firstZero <= 1)
}

// zeroAt returns the multiple of the step at which a penalised coordinate reaches 0.
func (q *quadratic) zeroAt(j int) float64 {
	if q.l1[j] > 0 && q.step[j] != 0 && (q.z[j] > 0) != (q.step[j] > 0) {
		return -q.z[j] / q.step[j]
	}
	return math.Inf(1)
}

// project sets move to t steps that stop at 0 and bent to the slope's change,
// and returns the model's change.
func (q *quadratic) project(t float64) (change float64) {
	clear(q.move)
	for _, j := range q.face {
		if q.move[j] = t * q.step[j]; q.zeroAt(j) <= t {
			q.move[j] = -q.z[j]
		}
	}
	q.b.apply(q.bent, q.move)
	kernel.Axpy(q.damping, q.move, q.bent)
	for _, j := range q.face {
		change += q.move[j] * (q.pull(j) + 0.5*(q.bent[j]+q.l2[j]*q.move[j]))
	}
	return change
}
