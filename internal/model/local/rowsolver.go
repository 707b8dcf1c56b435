package local

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// rowSolver serves a wide or a large site, by semismooth Newton on the dual.
//
// With RᵀR the loss's Hessian and r its slopes at x₀, the minimiser is
// x(s) = shrink(b − Aᵀ(r + Rᵀs))/q at the root of G(s) = s − R A(x(s) − x₀).
// G is the gradient of a strongly convex, piecewise quadratic function.
type rowSolver struct {
	f      *Loss
	sep    *separable
	system rowSystem
	// R is diag(root) times the contrasts of hessian.
	hessian matrix.Hessian
	// In the rows: root, s, −G(s), the Newton step and scratch.
	root, dual, residual, step, scratch []float64
	// In the columns: b − Aᵀ(r + Rᵀs), and what one Newton step takes from it.
	unshrunk, unshrunkStep []float64
	support                []int
}

// rowSystem solves (I + R A_S q⁻¹ A_Sᵀ Rᵀ) step = residual on a support S.
type rowSystem interface {
	solve(step, residual []float64, support []int) (exact bool)
	forget()
}

func newRowSolver(f *Loss, sep *separable) *rowSolver {
	vector := func() []float64 { return make([]float64, f.rows) }
	s := &rowSolver{
		f: f, sep: sep, root: vector(), dual: vector(), residual: vector(), step: vector(), scratch: vector(),
		unshrunk: make([]float64, f.columns), unshrunkStep: make([]float64, f.columns), support: make([]int, 0, f.columns),
	}
	if f.matrixFree() {
		s.system = newIterativeRows(s)
	} else {
		s.system = newFactoredRows(s)
	}
	return s
}

func (s *rowSolver) setHessian(h matrix.Hessian) {
	s.hessian = h
	for i, c := range h.Weights {
		s.root[i] = math.Sqrt(c)
	}
	s.forget()
}

func (s *rowSolver) forget() { s.system.forget() }

// timesRoot sets dst = Rᵀv.
func (s *rowSolver) timesRoot(dst, v []float64) {
	floats.MulTo(dst, s.root, v)
	s.hessian.Uncontrast(dst)
}

func (s *rowSolver) minimise(dst, x []float64) bool {
	s.f.RowGradient(s.unshrunk, x)
	for j, b := range s.sep.b {
		s.unshrunk[j] = b - s.unshrunk[j]
	}
	clear(s.dual)
	s.evaluate(dst)
	previous := math.Inf(1)
	for range newtonLimit {
		exact := s.system.solve(s.step, s.residual, s.support)
		s.timesRoot(s.scratch, s.step)
		s.f.a.Transpose(s.unshrunkStep, s.scratch)
		t, linear := s.lineSearch()
		kernel.Axpy(t, s.step, s.dual)
		kernel.Axpy(-t, s.unshrunkStep, s.unshrunk)
		s.evaluate(dst)
		// The error of dst, in the norm of q, is at most half of this.
		size := math.Sqrt(kernel.Dot(s.residual, s.residual))
		if linear && (exact || size > 0.5*previous) || !(size > s.f.accuracy()*s.sep.distance(dst, x)) {
			return true
		}
		previous = size
	}
	return false
}

// evaluate sets x = x(s), its support and the residual −G(s).
func (s *rowSolver) evaluate(x []float64) {
	s.support = s.support[:0]
	for j, l1 := range s.sep.l1 {
		x[j] = objective.Shrink(s.unshrunk[j], l1) / s.sep.q[j]
		if x[j] != 0 || l1 == 0 {
			s.support = append(s.support, j)
		}
	}
	s.f.a.Apply(s.residual, x)
	floats.Sub(s.residual, s.f.eta)
	s.hessian.Contrast(s.residual)
	for i, h := range s.root {
		s.residual[i] = h*s.residual[i] - s.dual[i]
	}
}

// lineSearch returns how much of the Newton step to take, and whether the whole
// step keeps every sign, in which case it solves the problem.
func (s *rowSolver) lineSearch() (t float64, linear bool) {
	if s.keepsSigns() {
		return 1, true
	}
	// The slope along the step is increasing and piecewise linear. Find a point
	// just before its root, by the Illinois rule.
	start := -kernel.Dot(s.step, s.residual)
	low, high, atLow, atHigh := 0.0, 1.0, start, start+s.slopeGain(1)
	if !(atHigh > 0 && start < 0) {
		return 1, false
	}
	for range 50 {
		t = low + (high-low)*atLow/(atLow-atHigh)
		switch slope := start + s.slopeGain(t); {
		case math.Abs(slope) <= -0.01*start:
			return t, false
		case slope < 0:
			low, atLow, atHigh = t, slope, atHigh/2
		default:
			high, atHigh = t, slope
		}
	}
	return t, false
}

func (s *rowSolver) keepsSigns() bool {
	for j, l1 := range s.sep.l1 {
		before, after := s.unshrunk[j], s.unshrunk[j]-s.unshrunkStep[j]
		if l1 > 0 && ((before > l1) != (after > l1) || (before < -l1) != (after < -l1)) {
			return false
		}
	}
	return true
}

// slopeGain returns step·(G(s + t·step) − G(s)).
func (s *rowSolver) slopeGain(t float64) float64 {
	gain := t * kernel.Dot(s.step, s.step)
	for j, p := range s.unshrunkStep {
		if moved := objective.Shrink(s.unshrunk[j], s.sep.l1[j]) - objective.Shrink(s.unshrunk[j]-t*p, s.sep.l1[j]); moved != 0 {
			gain += p * moved / s.sep.q[j]
		}
	}
	return gain
}
