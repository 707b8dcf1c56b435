// Package quadratic minimises a convex quadratic plus an elastic net, by an active-set method.
package quadratic

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Curvature is the positive semidefinite matrix H of a quadratic: a [Dense] or a [LimitedMemory].
type Curvature interface {
	// Apply sets dst = H v, and is quick where v is mostly zero.
	Apply(dst, v []float64)
	// sweep has s minimise over each coordinate in turn, and keeps its gradient up to date.
	sweep(s *Solver)
	// solve replaces v, which is zero off the face, by the solution of (H + diag(ridge)) u = v on the face.
	solve(v []float64, face []int, ridge []float64)
	// sweepsPerSolve is roughly what solving on a new face of that size costs.
	sweepsPerSolve(face int) int
}

// Solver finds the z that minimises, about a point x with the gradient g,
//
//	gᵀ(z − x) + ½ (z − x)ᵀ(H + Damping·I)(z − x) + Σ L1ⱼ|zⱼ| + ½ L2ⱼzⱼ².
//
// For ½ zᵀHz − bᵀz, give g = Hx − b. Coordinate descent finds the signs, and Newton steps on the face of those
// signs make the answer exact. Every move lowers the objective. H + Damping·I + diag(L2) must be positive definite.
//
// A Solver keeps nothing from one call to the next but its memory.
type Solver struct {
	L1, L2  []float64
	Damping float64
	// Slack is the violation of optimality that is accepted in each coordinate, for which coordinate descent is
	// often enough. Without it the answer is exact, and comes soonest from an x that has the right signs.
	Slack []float64

	// gradient is that at z of the terms without L1 and L2.
	z, gradient []float64
	// ridge is L2 plus Damping. step is Newton's, move the part of it that is taken, and product (H + Damping·I) move.
	ridge, step, move, product []float64
	// face lists the coordinates that are not held at 0.
	face []int
}

// Minimise replaces x by the minimiser, and gradient by g + (H + Damping·I)(z − x). It returns false
// if rounding errors have kept it from settling; x is then the best point that it found.
func (s *Solver) Minimise(h Curvature, x, gradient []float64) (settled bool) {
	s.begin(x, gradient)
	hasKinks := slices.ContainsFunc(s.L1, func(l1 float64) bool { return l1 > 0 })
	if hasKinks && s.Slack != nil && s.descendLoosely(h) {
		return true
	}
	for range 50 + len(x) {
		for !s.newtonStep(h) {
			if s.Slack != nil && s.solved() {
				return true
			}
		}
		// After a whole Newton step only the zeros can be wrong.
		if s.zerosAreRight() {
			return true
		}
		h.sweep(s)
		if s.Slack != nil && s.solved() {
			return true
		}
	}
	return false
}

func (s *Solver) begin(x, gradient []float64) {
	s.z, s.gradient = x, gradient
	for _, v := range []*[]float64{&s.ridge, &s.step, &s.move, &s.product} {
		*v = slices.Grow((*v)[:0], len(x))[:len(x)]
	}
	for j, l2 := range s.L2 {
		s.ridge[j] = l2 + s.Damping
	}
}

// descendLoosely sweeps until that has cost as much as a Newton step, and tells whether it was enough.
func (s *Solver) descendLoosely(h Curvature) bool {
	for sweeps := 0; ; sweeps++ {
		h.sweep(s)
		if s.solved() {
			return true
		}
		s.findFace()
		if sweeps >= h.sweepsPerSolve(len(s.face)) {
			return false
		}
	}
}

func (s *Solver) heldAtZero(j int) bool { return s.z[j] == 0 && s.L1[j] > 0 }

// solved tells whether z is optimal within the slack.
func (s *Solver) solved() bool {
	for j, slack := range s.Slack {
		if !s.heldAtZero(j) && math.Abs(s.derivative(j)) > slack {
			return false
		}
	}
	return s.zerosAreRight()
}

func (s *Solver) zerosAreRight() bool {
	for j, l1 := range s.L1 {
		limit := l1 * (1 + 1e-14)
		if s.Slack != nil {
			limit += s.Slack[j]
		}
		if s.heldAtZero(j) && math.Abs(s.gradient[j]) > limit {
			return false
		}
	}
	return true
}

// derivative returns that of the whole objective in a coordinate of the face.
func (s *Solver) derivative(j int) float64 {
	return s.gradient[j] + s.L2[j]*s.z[j] + math.Copysign(s.L1[j], s.z[j])
}

// descend minimises over coordinate j, given its gradient and Hⱼⱼ, and returns the move.
func (s *Solver) descend(j int, gradient, diagonal float64) float64 {
	diagonal += s.Damping
	from, target := s.z[j], diagonal*s.z[j]-gradient
	s.z[j] = 0
	if math.Abs(target) > s.L1[j] {
		s.z[j] = (target - math.Copysign(s.L1[j], target)) / (diagonal + s.L2[j])
	}
	return s.z[j] - from
}

func (s *Solver) findFace() {
	s.face = s.face[:0]
	for j := range s.z {
		if !s.heldAtZero(j) {
			s.face = append(s.face, j)
		}
	}
}

// newtonStep moves z towards the minimiser with its signs. It either gets
// there, and says so, or makes at least one coordinate zero.
func (s *Solver) newtonStep(h Curvature) (arrived bool) {
	s.findFace()
	clear(s.step)
	for _, j := range s.face {
		s.step[j] = -s.derivative(j)
	}
	h.solve(s.step, s.face, s.ridge)
	firstZero := math.Inf(1)
	for _, j := range s.face {
		firstZero = min(firstZero, s.zeroAt(j))
	}
	// Up to the first zero the objective falls for certain. Often it does beyond that too,
	// and then many coordinates leave the face at once.
	for t := 1.0; !(s.project(h, t) < 0) && t > firstZero; {
		t /= 4
		if t < max(firstZero, 1e-3) {
			t = firstZero
		}
	}
	kernel.Axpy(1, s.move, s.z)
	kernel.Axpy(1, s.product, s.gradient)
	return !(firstZero <= 1)
}

// zeroAt returns the multiple of the step at which a penalised coordinate reaches 0.
func (s *Solver) zeroAt(j int) float64 {
	if s.L1[j] > 0 && s.step[j] != 0 && (s.z[j] > 0) != (s.step[j] > 0) {
		return -s.z[j] / s.step[j]
	}
	return math.Inf(1)
}

// project sets move to t steps in which a coordinate stops at 0, and returns the objective's change.
func (s *Solver) project(h Curvature, t float64) (change float64) {
	clear(s.move)
	for _, j := range s.face {
		s.move[j] = t * s.step[j]
		if s.zeroAt(j) <= t {
			s.move[j] = -s.z[j]
		}
	}
	h.Apply(s.product, s.move)
	kernel.Axpy(s.Damping, s.move, s.product)
	for _, j := range s.face {
		change += s.move[j] * (s.derivative(j) + 0.5*(s.product[j]+s.L2[j]*s.move[j]))
	}
	return change
}
