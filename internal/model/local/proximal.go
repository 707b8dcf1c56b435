package local

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

const (
	// staleContraction is the slowest convergence at which an old Hessian is kept.
	staleContraction = 0.02
	newtonLimit      = 200
	// sufficientFall is the share of its predicted fall that a move must achieve.
	sufficientFall = 1e-4
)

// separable is Σⱼ l1ⱼ|xⱼ| + ½ qⱼxⱼ² − bⱼxⱼ: the penalty, and the proximal term unless a metric makes that dense.
type separable struct {
	l1, q, b []float64
	// norm is the diagonal of the two together.
	norm []float64
	step float64
}

// change returns the difference between its values at x + t·step and at x,
// without the cancellation of subtracting the two.
func (s *separable) change(x, step []float64, t float64) float64 {
	total := 0.0
	for j, d := range step {
		d *= t
		if d != 0 {
			total += s.l1[j]*(math.Abs(x[j]+d)-math.Abs(x[j])) + d*(s.q[j]*(x[j]+0.5*d)-s.b[j])
		}
	}
	return total
}

// distance returns ‖x − y‖ in that norm. A nil y is 0.
func (s *separable) distance(x, y []float64) float64 {
	total := 0.0
	for j, d := range x {
		if y != nil {
			d -= y[j]
		}
		total += s.norm[j] * d * d
	}
	return math.Sqrt(total)
}

// modelSolver minimises the separable part plus the quadratic model of f at a
// point. What it caches is a function of the curvature, q and the support
// alone, so a solver rebuilt from a checkpoint gives the same bits.
type modelSolver interface {
	// setHessian gives that of the loss.
	setHessian(h matrix.Hessian)
	// forget drops the factorisation after q has changed.
	forget()
	// minimise sets dst to the minimiser of the model at x, and tells whether
	// that is exact up to rounding.
	minimise(dst, x []float64) bool
}

// WarmStart is what a Proximal carries from one solve to the next.
type WarmStart struct {
	Solution []float64
	// Curvature is that of the Hessian in use, or for a loss that couples rows
	// the predictors at which it was taken. It is empty for a quadratic loss.
	Curvature []float64
}

// Proximal evaluates the proximal map of f + g by Newton's method.
type Proximal struct {
	f      *Loss
	sep    separable
	solver modelSolver
	warm   WarmStart
	// metric is nil for the identity. metricMove is its product with move.
	metric, metricMove []float64
	// next is the minimiser of the current model; move and etaMove lead to it.
	next, move, etaMove, start []float64
	// slope is scratch in the rows; nil where fallsEnough does not apply.
	slope []float64
}

// NewProximal prepares solves for f. Call Tune before Solve.
func NewProximal(f *Loss) *Proximal { return newProximalIn(f, nil) }

// newProximalIn is NewProximal in a metric, as node.Curved describes it.
func newProximalIn(f *Loss, metric []float64) *Proximal {
	vector := func() []float64 { return make([]float64, f.columns) }
	p := &Proximal{
		f: f, sep: separable{l1: vector(), q: vector(), b: vector(), norm: vector()},
		warm: WarmStart{Solution: vector()}, metric: metric,
		next: vector(), move: vector(), start: vector(), etaMove: make([]float64, f.rows),
	}
	switch {
	case metric != nil:
		p.solver, p.metricMove = newMetricSolver(f, &p.sep, metric), vector()
	case f.tall():
		p.solver = newColumnSolver(f, &p.sep)
	default:
		p.solver = newRowSolver(f, &p.sep)
	}
	if f.family.Quadratic {
		p.solver.setHessian(f.loss.Hessian(f.eta, f.weight))
		return p
	}
	if f.family.SelfConcordant {
		p.slope = make([]float64, f.rows)
	}
	p.warm.Curvature = make([]float64, f.rows)
	p.refreshCurvature()
	return p
}

// WarmStart returns the state to checkpoint. It is valid until the next Solve.
func (p *Proximal) WarmStart() WarmStart { return p.warm }

// Resume continues from a checkpointed state.
func (p *Proximal) Resume(warm WarmStart) {
	copy(p.warm.Solution, warm.Solution)
	if copy(p.warm.Curvature, warm.Curvature) > 0 {
		p.adoptCurvature()
	}
}

// Tune sets the step and the penalty g.
func (p *Proximal) Tune(step float64, g objective.Penalty) {
	p.sep.step = step
	for j, w := range g.Weights {
		p.sep.l1[j], p.sep.q[j] = g.L1*w, g.L2*w*w+1/step
		p.sep.norm[j] = p.sep.q[j]
		if p.metric != nil {
			p.sep.q[j] = g.L2 * w * w
			p.sep.norm[j] = p.sep.q[j] + math.Abs(p.metric[j*len(g.Weights)+j])/step
		}
	}
	p.solver.forget()
}

// Solve replaces v by the minimiser of f + g + ‖· − v‖²/(2·step).
func (p *Proximal) Solve(v []float64) {
	x := p.warm.Solution
	for j := range v {
		p.sep.b[j] = v[j] / p.sep.step
	}
	copy(p.start, x)
	rounding := 1e-15 * (p.sep.distance(x, nil) + p.sep.distance(v, nil))
	previous := math.Inf(1)
	for range newtonLimit {
		exact := p.solver.minimise(p.next, x)
		length := p.sep.distance(p.next, x)
		damped := p.advance(x)
		if exact && p.f.family.Quadratic || !(length > max(rounding, p.f.accuracy()*p.sep.distance(x, p.start))) {
			break
		}
		if length > 0.5*previous && length < 1e4*rounding { // stalled on rounding error
			break
		}
		// Without a factorisation to keep, a fresh Hessian costs nothing.
		if !p.f.family.Quadratic && (p.f.matrixFree() || damped || length > staleContraction*previous) {
			p.refreshCurvature()
		}
		previous = length
	}
	copy(v, x)
}

func (p *Proximal) refreshCurvature() {
	f := p.f
	f.predict(p.warm.Solution)
	if f.family.CouplesRows() {
		copy(p.warm.Curvature, f.eta)
	} else {
		f.loss.Derivatives(nil, p.warm.Curvature, f.eta)
	}
	p.adoptCurvature()
}

// adoptCurvature hands the solver the Hessian that the warm start describes.
func (p *Proximal) adoptCurvature() {
	if !p.f.family.CouplesRows() {
		p.solver.setHessian(matrix.Hessian{Weights: p.warm.Curvature})
		return
	}
	eta, curvature := p.warm.Curvature, make([]float64, p.f.rows)
	p.f.loss.Derivatives(nil, curvature, eta)
	p.solver.setHessian(p.f.loss.Hessian(eta, curvature))
}

// advance moves x towards p.next, halving the move until the objective falls
// enough, and tells whether it had to. The solver has left f linearised at x.
func (p *Proximal) advance(x []float64) (damped bool) {
	if p.f.family.Quadratic {
		copy(x, p.next)
		return false
	}
	for j := range x {
		p.move[j] = p.next[j] - x[j]
	}
	if p.metric != nil {
		kernel.MulTransVec(p.metricMove, p.metric, p.move)
	}
	if p.slope != nil {
		if p.fallsEnough(x) {
			copy(x, p.next)
			return false
		}
		p.f.linearise(x)
	}
	p.f.a.Apply(p.etaMove, p.move)
	predicted := kernel.Dot(p.f.slope, p.etaMove) + p.change(x, 1)
	t := 1.0
	for t > 1e-30 && !(p.f.loss.Change(p.f.eta, p.f.slope, p.etaMove, t)+p.change(x, t) <= sufficientFall*t*predicted+p.roundingSlack(x)) {
		t /= 2
	}
	if t == 1 {
		copy(x, p.next) // keeps its exact zeros
	} else {
		kernel.Axpy(t, p.move, x)
	}
	return t < 1
}

// change returns that of the penalty and the proximal term, over t times the move from x.
func (p *Proximal) change(x []float64, t float64) float64 {
	change := p.sep.change(x, p.move, t)
	if p.metric != nil {
		change += t * (kernel.Dot(p.metricMove, x) + t/2*kernel.Dot(p.metricMove, p.move)) / p.sep.step
	}
	return change
}

// fallsEnough tells whether the slopes at the two ends of the whole move prove
// that the objective falls enough. It needs no value of the loss, and leaves f
// linearised at p.next, which the next Newton step needs anyway.
func (p *Proximal) fallsEnough(x []float64) bool {
	f, from := p.f, p.etaMove
	copy(from, f.eta)
	copy(p.slope, f.slope)
	f.linearise(p.next)
	var first, rise, noise, low, high float64
	for i, slope := range p.slope {
		m := f.eta[i] - from[i]
		first += slope * m
		rise += (f.slope[i] - slope) * m
		noise += math.Abs(slope * from[i])
		if m < low {
			low = m
		} else if m > high {
			high = m
		}
	}
	// The trapezoid rule would take half of the rise in slope. A self-concordant
	// loss cannot have its rise so early as to need more than this.
	share := min(1, 0.5+(high-low)/12)
	predicted := first + p.change(x, 1)
	return predicted+share*rise <= sufficientFall*predicted+1e-14*noise+p.roundingSlack(x)
}

// roundingSlack is the rounding error of the ℓ₁ term's change.
func (p *Proximal) roundingSlack(x []float64) float64 {
	total := 0.0
	for j, l1 := range p.sep.l1 {
		total += l1 * math.Abs(x[j])
	}
	return 1e-15 * total
}
