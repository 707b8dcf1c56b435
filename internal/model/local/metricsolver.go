package local

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// metricSolver is a columnSolver whose proximal term is a matrix. It serves a wide site too.
type metricSolver struct {
	*columnSolver
	metric []float64
	// system holds the entries of curvature, hessian + metric/step, once current is set.
	system, product []float64
	current, convex bool
}

func newMetricSolver(f *Loss, sep *separable, metric []float64) *metricSolver {
	s := &metricSolver{
		columnSolver: newColumnSolver(f, sep), metric: metric,
		system: make([]float64, len(metric)), product: make([]float64, f.columns),
	}
	s.curvature = quadratic.NewDense(s.system, f.columns)
	return s
}

func (s *metricSolver) setHessian(h matrix.Hessian) {
	s.columnSolver.setHessian(h)
	s.forget()
}

func (s *metricSolver) forget() {
	s.columnSolver.forget()
	s.current = false
}

// minimise stays where it is if the site has lent more curvature than its loss has here. The
// model then has no minimiser. The coordinator sees the rounds stall, and ends the loans.
func (s *metricSolver) minimise(dst, x []float64) bool {
	if !s.current {
		s.build()
	}
	copy(dst, x)
	s.f.Gradient(s.gradient, x)
	if !s.convex {
		return true
	}
	kernel.Axpy(-1, s.sep.b, s.gradient)
	kernel.MulTransVec(s.product, s.metric, x)
	kernel.Axpy(1/s.sep.step, s.product, s.gradient)
	return s.solver.Minimise(s.curvature, dst, s.gradient)
}

func (s *metricSolver) build() {
	copy(s.system, s.metric)
	s.convex = kernel.Cholesky(s.system, s.f.columns)
	if !s.convex { // the loss's own curvature may make up for that
		s.convex = kernel.Cholesky(floats.AddScaledTo(s.system, s.hessian, 1/s.sep.step, s.metric), s.f.columns)
	}
	floats.AddScaledTo(s.system, s.hessian, 1/s.sep.step, s.metric)
	s.current = true
}
