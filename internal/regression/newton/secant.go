package newton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// secant is a move s on a working set, and the change y of the gradient along it.
type secant struct{ s, y []float64 }

// secantsOn returns the secants between successive points that show a curvature.
func secantsOn(columns []int, points []*Point, scratch *matrix.Scratch) (secants []secant) {
	for i := 1; i < len(points); i++ {
		from, to := points[i-1], points[i]
		s, y := scratch.Vector(len(columns)), scratch.Vector(len(columns))
		for k, j := range columns {
			s[k], y[k] = to.X[j]-from.X[j], to.Gradient[j]-from.Gradient[j]
		}
		if kernel.Dot(s, y) > 1e-8*length(s)*length(y) {
			secants = append(secants, secant{s, y})
		}
	}
	return secants
}

func length(v []float64) float64 { return math.Sqrt(kernel.Dot(v, v)) }

// update sets the vectors for which B + uuᵀ − vvᵀ takes s to y: the update of
// Broyden, Fletcher, Goldfarb and Shanno. It fails if B is flat along s.
func (c secant) update(u, v []float64, b curvature) bool {
	b.apply(v, c.s)
	along := kernel.Dot(c.s, v)
	if !(along > 1e-8*length(c.s)*length(v)) {
		return false
	}
	floats.Scale(1/math.Sqrt(along), v)
	floats.ScaleTo(u, 1/math.Sqrt(kernel.Dot(c.s, c.y)), c.y)
	return true
}

// corrected returns a matrix that was measured elsewhere, scaled to the newest
// secant and brought into line with them all.
func (d *dense) corrected(secants []secant, scratch *matrix.Scratch) *dense {
	if len(secants) == 0 {
		return d
	}
	newest, u, v := secants[len(secants)-1], scratch.Vector(d.n), scratch.Vector(d.n)
	d.apply(v, newest.s)
	scale := min(max(kernel.Dot(newest.s, newest.y)/math.Abs(kernel.Dot(newest.s, v)), 0.5), 2)
	c := &dense{n: d.n, matrix: floats.ScaleTo(scratch.Vector(len(d.matrix)), scale, d.matrix), scratch: scratch}
	for _, secant := range secants {
		if !secant.update(u, v, c) {
			continue
		}
		for j := range u {
			kernel.Axpy(u[j], u, c.row(j))
			kernel.Axpy(-v[j], v, c.row(j))
		}
	}
	return c
}

// limitedMemory is the curvature of limited-memory BFGS (Nocedal, 1980), which
// needs gradients alone: γI + Σ uuᵀ − vvᵀ over the last few secants.
type limitedMemory struct {
	gamma float64
	// terms has a row for each u and each v, and signs their signs.
	terms, signs []float64
	// byCoordinate is the transpose of terms, signed is that times the signs, and
	// diagonal the diagonal of B. The first sweep makes them.
	byCoordinate, signed, diagonal []float64
	scratch                        *matrix.Scratch
}

// newLimitedMemory takes γ from the newest secant, if there is one.
func newLimitedMemory(secants []secant, gamma float64, scratch *matrix.Scratch) *limitedMemory {
	if len(secants) == 0 {
		return &limitedMemory{gamma: gamma, scratch: scratch}
	}
	n := len(secants[0].s)
	room := scratch.Vector(2 * len(secants) * n)
	b := &limitedMemory{gamma: secants[len(secants)-1].steepness(), scratch: scratch}
	for _, secant := range secants {
		if next := room[len(b.terms):]; secant.update(next[:n], next[n:2*n], b) {
			b.terms, b.signs = room[:len(b.terms)+2*n], append(b.signs, 1, -1)
		}
	}
	return b
}

// steepness returns yᵀy/sᵀy over the coordinates that moved.
func (c secant) steepness() float64 {
	var squares float64
	for j, y := range c.y {
		if c.s[j] != 0 {
			squares += y * y
		}
	}
	return squares / kernel.Dot(c.s, c.y)
}

func (b *limitedMemory) apply(dst, v []float64) {
	products := make([]float64, len(b.signs))
	kernel.MulVec(products, b.terms, v)
	floats.Mul(products, b.signs)
	kernel.MulTransVec(dst, b.terms, products)
	kernel.Axpy(b.gamma, v, dst)
}

func (b *limitedMemory) transpose(n int) {
	rank := len(b.signs)
	b.byCoordinate, b.signed, b.diagonal = b.scratch.Vector(n*rank), b.scratch.Vector(n*rank), b.scratch.Vector(n)
	for j := range n {
		diagonal := b.gamma
		for k, sign := range b.signs {
			term := b.terms[k*n+j]
			b.byCoordinate[j*rank+k], b.signed[j*rank+k] = term, sign*term
			diagonal += sign * term * term
		}
		b.diagonal[j] = max(diagonal, 0)
	}
}

func (b *limitedMemory) sweep(q *quadratic) {
	if b.diagonal == nil {
		b.transpose(len(q.z))
	}
	rank := len(b.signs)
	products := make([]float64, rank) // of the terms with the moves so far
	for j := range q.z {
		slope := q.slope[j] + kernel.Dot(b.signed[j*rank:][:rank], products)
		q.move[j] = q.descend(j, slope, b.diagonal[j])
		kernel.Axpy(q.move[j], b.byCoordinate[j*rank:][:rank], products)
	}
	b.apply(q.bent, q.move)
	kernel.Axpy(1, q.bent, q.slope)
	kernel.Axpy(q.damping, q.move, q.slope)
}

func (b *limitedMemory) sweepsPerSolve(int) int { return 1 + len(b.signs)/4 }

// solve uses conjugate gradients, preconditioned by the diagonal part. They end
// after one more step than the rank of the rest.
func (b *limitedMemory) solve(v []float64, face []int, ridge []float64) {
	n := len(v)
	residual, direction, bent := slices.Clone(v), make([]float64, n), make([]float64, n)
	clear(v)
	var first, previous float64
	for step := range 2*len(b.signs) + 1 {
		var size float64
		for _, j := range face {
			size += residual[j] * residual[j] / (b.gamma + ridge[j])
		}
		if step == 0 {
			first, previous = size, size
		}
		if size <= 1e-6*first {
			return
		}
		for _, j := range face {
			direction[j] = residual[j]/(b.gamma+ridge[j]) + size/previous*direction[j]
		}
		b.apply(bent, direction)
		for _, j := range face {
			bent[j] += ridge[j] * direction[j]
		}
		along := kernel.Dot(direction, bent)
		if !(along > 0) {
			return
		}
		kernel.Axpy(size/along, direction, v)
		kernel.Axpy(-size/along, bent, residual)
		previous = size
	}
}
