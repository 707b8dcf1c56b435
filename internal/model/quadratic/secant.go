package quadratic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Secant is a move S, and the change Y of the gradient along it.
type Secant struct{ S, Y []float64 }

// ShowsCurvature tells whether the gradient has risen along the move by more than rounding error.
func (c Secant) ShowsCurvature() bool { return kernel.Dot(c.S, c.Y) > 1e-8*length(c.S)*length(c.Y) }

func length(v []float64) float64 { return math.Sqrt(kernel.Dot(v, v)) }

// update sets the vectors for which H + uuᵀ − vvᵀ takes s to y: the update of
// Broyden, Fletcher, Goldfarb and Shanno. It fails if H is flat along s.
func (c Secant) update(u, v []float64, b Curvature) bool {
	b.Apply(v, c.S)
	along := kernel.Dot(c.S, v)
	if !(along > 1e-8*length(c.S)*length(v)) {
		return false
	}
	floats.Scale(1/math.Sqrt(along), v)
	floats.ScaleTo(u, 1/math.Sqrt(kernel.Dot(c.S, c.Y)), c.Y)
	return true
}

// Corrected returns a matrix that was measured elsewhere, scaled to the newest
// secant and brought into line with them all.
func (d *Dense) Corrected(secants []Secant, scratch *matrix.Scratch) *Dense {
	if len(secants) == 0 {
		return d
	}
	newest, u, v := secants[len(secants)-1], scratch.Vector(d.n), scratch.Vector(d.n)
	d.Apply(v, newest.S)
	scale := min(max(kernel.Dot(newest.S, newest.Y)/math.Abs(kernel.Dot(newest.S, v)), 0.5), 2)
	c := NewUpdating(floats.ScaleTo(scratch.Vector(len(d.matrix)), scale, d.matrix), d.n, scratch)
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

// LimitedMemory is the curvature of limited-memory BFGS (Nocedal, 1980), which
// needs gradients alone: γD + Σ uuᵀ − vvᵀ over the last few secants, for a positive diagonal D.
type LimitedMemory struct {
	// base is γD.
	base []float64
	// terms has a row for each u and each v, and signs their signs.
	terms, signs []float64
	// byCoordinate is the transpose of terms, signed is that times the signs, and
	// diagonal the diagonal of H. The first sweep makes them.
	byCoordinate, signed, diagonal []float64
	scratch                        *matrix.Scratch
}

// NewLimitedMemory takes γ from the newest secant, and without any γ = 1. It overwrites the diagonal D.
func NewLimitedMemory(secants []Secant, diagonal []float64, scratch *matrix.Scratch) *LimitedMemory {
	b, n := &LimitedMemory{base: diagonal, scratch: scratch}, len(diagonal)
	if len(secants) > 0 {
		floats.Scale(secants[len(secants)-1].steepness(diagonal), b.base)
	}
	room := scratch.Vector(2 * len(secants) * n)
	for _, secant := range secants {
		if next := room[len(b.terms):]; secant.update(next[:n], next[n:2*n], b) {
			b.terms, b.signs = room[:len(b.terms)+2*n], append(b.signs, 1, -1)
		}
	}
	return b
}

// steepness returns yᵀD⁻¹y/sᵀy over the coordinates that moved.
func (c Secant) steepness(diagonal []float64) float64 {
	var squares float64
	for j, y := range c.Y {
		if c.S[j] != 0 {
			squares += y * (y / diagonal[j])
		}
	}
	return squares / kernel.Dot(c.S, c.Y)
}

// Apply implements Curvature.
func (b *LimitedMemory) Apply(dst, v []float64) {
	products := make([]float64, len(b.signs))
	kernel.MulVec(products, b.terms, v)
	floats.Mul(products, b.signs)
	kernel.MulTransVec(dst, b.terms, products)
	kernel.WeightedAxpy(1, b.base, v, dst)
}

func (b *LimitedMemory) transpose(n int) {
	rank := len(b.signs)
	b.byCoordinate, b.signed, b.diagonal = b.scratch.Vector(n*rank), b.scratch.Vector(n*rank), b.scratch.Vector(n)
	for j := range n {
		diagonal := b.base[j]
		for k, sign := range b.signs {
			term := b.terms[k*n+j]
			b.byCoordinate[j*rank+k], b.signed[j*rank+k] = term, sign*term
			diagonal += sign * term * term
		}
		b.diagonal[j] = max(diagonal, 0)
	}
}

func (b *LimitedMemory) sweep(q *Solver) {
	if b.diagonal == nil {
		b.transpose(len(q.z))
	}
	rank := len(b.signs)
	products := make([]float64, rank) // of the terms with the moves so far
	for j := range q.z {
		slope := q.gradient[j] + kernel.Dot(b.signed[j*rank:][:rank], products)
		q.move[j] = q.descend(j, slope, b.diagonal[j])
		kernel.Axpy(q.move[j], b.byCoordinate[j*rank:][:rank], products)
	}
	b.Apply(q.product, q.move)
	kernel.Axpy(1, q.product, q.gradient)
	kernel.Axpy(q.Damping, q.move, q.gradient)
}

func (b *LimitedMemory) sweepsPerSolve(int) int { return 1 + len(b.signs)/4 }

// solve uses conjugate gradients, preconditioned by the diagonal part. They end
// after one more step than the rank of the rest.
func (b *LimitedMemory) solve(v []float64, face []int, ridge []float64) {
	n := len(v)
	residual, direction, product := slices.Clone(v), make([]float64, n), make([]float64, n)
	clear(v)
	var first, previous float64
	for step := range 2*len(b.signs) + 1 {
		var size float64
		for _, j := range face {
			size += residual[j] * residual[j] / (b.base[j] + ridge[j])
		}
		if step == 0 {
			first, previous = size, size
		}
		if size <= 1e-6*first {
			return
		}
		for _, j := range face {
			direction[j] = residual[j]/(b.base[j]+ridge[j]) + size/previous*direction[j]
		}
		b.Apply(product, direction)
		for _, j := range face {
			product[j] += ridge[j] * direction[j]
		}
		along := kernel.Dot(direction, product)
		if !(along > 0) {
			return
		}
		kernel.Axpy(size/along, direction, v)
		kernel.Axpy(-size/along, product, residual)
		previous = size
	}
}
