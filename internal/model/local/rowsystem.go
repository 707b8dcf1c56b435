package local

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// factoredRows forms the system and keeps its Cholesky factor while the support stays.
type factoredRows struct {
	*rowSolver
	factor, scaled []float64
	factored       []int
	valid          bool
}

func newFactoredRows(s *rowSolver) *factoredRows {
	rows, columns := s.f.rows, s.f.columns
	return &factoredRows{
		rowSolver: s, factor: make([]float64, rows*rows), scaled: make([]float64, rows*columns),
		factored: make([]int, 0, columns),
	}
}

func (s *factoredRows) forget() { s.valid = false }

func (s *factoredRows) solve(step, residual []float64, support []int) bool {
	if !s.valid || !slices.Equal(support, s.factored) {
		s.factorise(support)
	}
	copy(step, residual)
	kernel.CholeskySolve(s.factor, step)
	return true
}

func (s *factoredRows) factorise(support []int) {
	rows, m := s.f.rows, len(support)
	for k, j := range support {
		s.f.a.Column(s.scratch, j)
		s.hessian.Contrast(s.scratch)
		scale := 1 / math.Sqrt(s.sep.q[j])
		for i, v := range s.scratch {
			s.scaled[i*m+k] = s.root[i] * v * scale
		}
	}
	factoriseShifted(s.factor, rows, func() {
		kernel.Gram(s.factor, s.scaled[:rows*m], rows, m)
		for i := range rows {
			s.factor[i*rows+i]++
		}
	})
	s.factored, s.valid = append(s.factored[:0], support...), true
}

const (
	// cgReduction is how far one Newton step's residual is reduced. The support
	// may be wrong, so more would often be wasted.
	cgReduction = 1e-3
	cgLimit     = 1000
)

// iterativeRows never forms the system: it runs conjugate gradients with a
// diagonal preconditioner.
type iterativeRows struct {
	*rowSolver
	diagonal, remainder, direction, product []float64
	// inColumns is zero off the support.
	inColumns []float64
}

func newIterativeRows(s *rowSolver) *iterativeRows {
	vector := func() []float64 { return make([]float64, s.f.rows) }
	return &iterativeRows{s, vector(), vector(), vector(), vector(), make([]float64, s.f.columns)}
}

func (*iterativeRows) forget() {}

func (s *iterativeRows) solve(step, residual []float64, support []int) bool {
	s.precondition(support)
	clear(step)
	clear(s.direction)
	clear(s.inColumns)
	copy(s.remainder, residual)
	var first, previous float64
	for k := range cgLimit {
		size := 0.0
		for i, r := range s.remainder {
			size += r * r / s.diagonal[i]
		}
		if k == 0 {
			first, previous = size, size
		}
		if !(size > cgReduction*cgReduction*first) {
			break
		}
		for i, r := range s.remainder {
			s.direction[i] = r/s.diagonal[i] + size/previous*s.direction[i]
		}
		s.multiply(support)
		length := size / kernel.Dot(s.direction, s.product)
		kernel.Axpy(length, s.direction, step)
		kernel.Axpy(-length, s.product, s.remainder)
		previous = size
	}
	return false
}

func (s *iterativeRows) precondition(support []int) {
	clear(s.diagonal)
	for _, j := range support {
		s.f.a.AddSquares(s.diagonal, j, 1/s.sep.q[j])
	}
	for i, h := range s.root {
		s.diagonal[i] = 1 + h*h*s.diagonal[i]
	}
}

// multiply sets product to the system's matrix times direction.
func (s *iterativeRows) multiply(support []int) {
	s.timesRoot(s.product, s.direction)
	s.f.a.TransposeOn(s.inColumns, s.product, support)
	for _, j := range support {
		s.inColumns[j] /= s.sep.q[j]
	}
	s.f.a.Apply(s.product, s.inColumns)
	s.hessian.Contrast(s.product)
	for i, h := range s.root {
		s.product[i] = s.direction[i] + h*s.product[i]
	}
}
