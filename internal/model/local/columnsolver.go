package local

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// columnSolver serves a tall site. It is an active-set method on the Hessian
// in the columns: a Newton step on the support, then a coordinate step on each
// zero that should not be one. Every step lowers the model, so it ends.
type columnSolver struct {
	f   *Loss
	sep *separable
	// hessian is that of the model of f.
	hessian []float64
	// factor is the Cholesky factor of hessian + q on the columns in factored.
	factor            []float64
	factored, support []int
	// gradient is that of the model of f at the current point.
	gradient                  []float64
	newton, move, hessianMove []float64
}

func newColumnSolver(f *Loss, sep *separable) *columnSolver {
	n := f.columns
	vector := func() []float64 { return make([]float64, n) }
	s := &columnSolver{
		f: f, sep: sep, factor: make([]float64, n*n), factored: make([]int, 0, n), support: make([]int, 0, n),
		gradient: vector(), newton: vector(), move: vector(), hessianMove: vector(),
	}
	if f.summarise(); f.gram != nil {
		s.hessian = f.gram
	} else {
		s.hessian = make([]float64, n*n)
	}
	return s
}

func (s *columnSolver) setHessian(h matrix.Hessian) {
	if s.f.gram == nil {
		s.f.inColumns(s.hessian, h)
	}
	s.forget()
}

func (s *columnSolver) forget() { s.factored = s.factored[:0] }

func (s *columnSolver) minimise(dst, x []float64) bool {
	copy(dst, x)
	s.f.Gradient(s.gradient, x)
	for range 100 + 2*len(x) {
		if s.newtonStep(dst) && !s.widenSupport(dst) {
			return true
		}
	}
	return false
}

// newtonStep moves x towards the minimiser with its signs, and tells whether it got there.
func (s *columnSolver) newtonStep(x []float64) bool {
	s.factorise(x)
	newton := s.newton[:len(s.support)]
	for k, j := range s.support {
		newton[k] = s.sep.b[j] - s.gradient[j] - s.sep.q[j]*x[j] - math.Copysign(s.sep.l1[j], x[j])
	}
	kernel.CholeskySolve(s.factor[:len(newton)*len(newton)], newton)
	firstZero := math.Inf(1)
	for k, j := range s.support {
		firstZero = min(firstZero, s.zeroAt(j, x[j], newton[k]))
	}
	// Up to the first zero the model falls for certain. Beyond it, it often
	// does too, and then many columns leave the support at once.
	t := 1.0
	for s.project(x, t) >= 0 && t > firstZero {
		if t /= 4; t < max(firstZero, 1e-3) {
			t = firstZero
		}
	}
	kernel.Axpy(1, s.move, x)
	kernel.Axpy(1, s.hessianMove, s.gradient)
	return firstZero > 1
}

// zeroAt returns the multiple of step at which a penalised x reaches 0.
func (s *columnSolver) zeroAt(j int, x, step float64) float64 {
	if s.sep.l1[j] > 0 && (x > 0) != (step > 0) && step != 0 {
		return -x / step
	}
	return math.Inf(1)
}

// project sets s.move to t Newton steps that stop at 0, and returns the model's change.
func (s *columnSolver) project(x []float64, t float64) float64 {
	clear(s.move)
	for k, j := range s.support {
		s.move[j] = t * s.newton[k]
		if s.zeroAt(j, x[j], s.newton[k]) <= t {
			s.move[j] = -x[j]
		}
	}
	kernel.MulTransVec(s.hessianMove, s.hessian, s.move)
	return kernel.Dot(s.move, s.gradient) + 0.5*kernel.Dot(s.move, s.hessianMove) + s.sep.change(x, s.move, 1)
}

// widenSupport frees the zeros that violate optimality, and tells whether there were any.
func (s *columnSolver) widenSupport(x []float64) (widened bool) {
	n := len(x)
	for j, l1 := range s.sep.l1 {
		pull := s.sep.b[j] - s.gradient[j]
		if x[j] != 0 || l1 == 0 || math.Abs(pull) <= l1+1e-15*(math.Abs(s.sep.b[j])+l1) {
			continue
		}
		x[j] = objective.Shrink(pull, l1) / (s.hessian[j*n+j] + s.sep.q[j])
		kernel.Axpy(x[j], s.hessian[j*n:(j+1)*n], s.gradient)
		widened = true
	}
	return widened
}

func (s *columnSolver) factorise(x []float64) {
	s.support = s.support[:0]
	for j, l1 := range s.sep.l1 {
		if x[j] != 0 || l1 == 0 {
			s.support = append(s.support, j)
		}
	}
	if slices.Equal(s.support, s.factored) {
		return
	}
	n, m := len(x), len(s.support)
	factoriseShifted(s.factor[:m*m], m, func() {
		for k, j := range s.support {
			for l, i := range s.support {
				s.factor[k*m+l] = s.hessian[j*n+i]
			}
			s.factor[k*m+k] += s.sep.q[j]
		}
	})
	s.factored = append(s.factored[:0], s.support...)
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
