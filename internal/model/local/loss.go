// Package local is a site's share of the pooled problem: its [Loss] as a function of the coefficients, and the
// solvers for its proximal step.
package local

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/spectrum"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Loss is one site's f: the loss of its rows, in a scaling's coordinates. It is
// not safe for concurrent use.
type Loss struct {
	a             matrix.Design
	family        loss.Family
	loss          loss.Loss
	rows, columns int
	// count is nil without counts.
	weight, count []float64

	// For a quadratic loss on a tall site ∇f(x) = gram·x + atZero, at a cost
	// that does not depend on the rows.
	gram, atZero []float64

	// eta is A x, and slope the gradient of the loss there.
	eta, slope []float64
	// linearised is the x of both, or empty.
	linearised []float64
}

// New builds f on the chosen rows.
func New(r *sample.Rows, chosen []int, family loss.Family, f matrix.Scaling) *Loss {
	return localOf(matrix.NewDesign(r, chosen, f), r, chosen, family, f)
}

func localOf(a matrix.Design, r *sample.Rows, chosen []int, family loss.Family, f matrix.Scaling) *Loss {
	n := len(chosen)
	l := &Loss{
		a: a, family: family, loss: loss.New(r, chosen, family, f), rows: n, columns: f.Dimension(),
		weight: vec.Gather(r.Weight, chosen), eta: make([]float64, n), slope: make([]float64, n),
	}
	if r.Count != nil {
		l.count = vec.Gather(r.Count, chosen)
	}
	return l
}

// Weight returns the total weight of the rows.
func (l *Loss) Weight() float64 { return l.loss.Weight() }

// tall tells whether local systems are solved in the columns.
func (l *Loss) tall() bool { return l.columns <= l.rows && l.columns <= matrix.DirectLimit }

// factorAdvantage is how many products forming a system takes in the time that
// conjugate gradients spend on one stored entry.
const factorAdvantage = 3000

// matrixFree tells whether local systems are too large to form in either way.
func (l *Loss) matrixFree() bool {
	if a, sparse := l.a.(*matrix.Sparse); sparse && !l.tall() && l.rows*l.rows*l.columns > factorAdvantage*len(a.Values) {
		return true
	}
	return !l.tall() && (l.rows > matrix.DirectLimit || l.rows*l.columns > matrix.DirectCells)
}

// accuracy bounds the error of a local solve, relative to how far the solution
// moved. Extrapolation amplifies that error, so it is small where digits are cheap.
func (l *Loss) accuracy() float64 {
	if l.matrixFree() {
		return 1e-3
	}
	return 1e-6
}

// summarise prepares the gradient that does without the rows, where there is one.
func (l *Loss) summarise() {
	if l.gram != nil || !l.family.Quadratic || !l.tall() {
		return
	}
	l.gram, l.atZero = make([]float64, l.columns*l.columns), make([]float64, l.columns)
	l.inColumns(l.gram, l.loss.Hessian(l.eta, l.weight))
	l.RowGradient(l.atZero, make([]float64, l.columns))
}

// inColumns sets dst = Aᵀ h A.
func (l *Loss) inColumns(dst []float64, h matrix.Hessian) {
	h.OnColumns(dst, l.a, vec.UpTo(l.columns))
}

// Gradient sets g = ∇f(x).
func (l *Loss) Gradient(g, x []float64) {
	l.summarise()
	if l.gram == nil {
		l.RowGradient(g, x)
		return
	}
	kernel.MulVec(g, l.gram, x)
	kernel.Axpy(1, l.atZero, g)
}

// RowGradient sets g = ∇f(x) from the rows themselves, as a certificate should.
func (l *Loss) RowGradient(g, x []float64) {
	l.linearise(x)
	l.a.Transpose(g, l.slope)
}

// predict sets l.eta at x.
func (l *Loss) predict(x []float64) {
	if !l.linearisedAt(x) {
		l.linearised = l.linearised[:0]
		l.a.Apply(l.eta, x)
	}
}

func (l *Loss) linearisedAt(x []float64) bool { return len(x) > 0 && slices.Equal(x, l.linearised) }

// linearise sets l.eta and l.slope at x.
func (l *Loss) linearise(x []float64) {
	if l.linearisedAt(x) {
		return
	}
	l.predict(x)
	l.loss.Derivatives(l.slope, nil, l.eta)
	l.linearised = append(l.linearised, x...)
}

// Value returns f(x).
func (l *Loss) Value(x []float64) float64 {
	l.predict(x)
	return l.loss.Evaluate(nil, nil, l.eta)
}

// Predictors returns A x. The result must not be changed, and is valid until the next call of any method.
func (l *Loss) Predictors(x []float64) []float64 {
	l.predict(x)
	return l.eta
}

// Curvature returns the largest eigenvalue and the trace of AᵀWA, which is the
// Hessian of f for a loss of curvature 1.
func (l *Loss) Curvature() (largest, trace float64) {
	trace = l.a.Trace(l.weight)
	if trace == 0 {
		return 0, 0
	}
	l.summarise()
	return spectrum.Largest(l.columns, func(dst, x []float64) {
		if l.gram != nil {
			kernel.MulVec(dst, l.gram, x)
			return
		}
		l.linearised = l.linearised[:0]
		l.predict(x)
		for i, w := range l.weight {
			l.eta[i] *= w
		}
		l.a.Transpose(dst, l.eta)
	}), trace
}

// Drift measures a direction. A whole model includes the offset.
func (l *Loss) Drift(direction []float64, model bool) loss.Drift {
	l.predict(direction)
	return l.loss.Drift(l.eta, model)
}
