package local

import (
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// columnSolver serves a tall site, by the active-set method on the Hessian in the columns.
type columnSolver struct {
	f   *Loss
	sep *separable
	// hessian holds the entries of curvature, which is that of the model of f.
	hessian   []float64
	curvature *quadratic.Dense
	solver    quadratic.Solver
	gradient  []float64
}

func newColumnSolver(f *Loss, sep *separable) *columnSolver {
	n := f.columns
	f.summarise()
	hessian := f.gram
	if hessian == nil {
		hessian = make([]float64, n*n)
	}
	return &columnSolver{
		f: f, sep: sep, hessian: hessian, curvature: quadratic.NewDense(hessian, n),
		solver: quadratic.Solver{L1: sep.l1, L2: sep.q}, gradient: make([]float64, n),
	}
}

func (s *columnSolver) setHessian(h matrix.Hessian) {
	if s.f.gram == nil {
		s.f.inColumns(s.hessian, h)
	}
	s.forget()
}

func (s *columnSolver) forget() { s.curvature.Forget() }

func (s *columnSolver) minimise(dst, x []float64) bool {
	copy(dst, x)
	s.f.Gradient(s.gradient, x)
	kernel.Axpy(-1, s.sep.b, s.gradient)
	return s.solver.Minimise(s.curvature, dst, s.gradient)
}

// factoriseShifted factorises the matrix that build writes to a. That matrix is
// positive definite, but under a huge step rounding can make it seem not to be;
// its diagonal is then inflated until it does.
func factoriseShifted(a []float64, n int, build func()) {
	build()
	for shift := 1e-14; !kernel.Cholesky(a, n) && shift < 1; shift *= 100 {
		build()
		for k := range n {
			a[k*n+k] *= 1 + shift
		}
	}
}
