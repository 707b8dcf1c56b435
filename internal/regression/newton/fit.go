package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
)

// fit is the descent of one lane at one λ.
type fit struct {
	lane    *lane
	penalty objective.Penalty
	// points ends with the best model so far, after a few earlier ones. It is
	// empty before the first reading.
	points      []*Point
	certificate objective.Certificate
	progress
}

// progress is the part of a fit that is stored as it is.
type progress struct {
	// Goal is the optimality at which the fit is finished.
	Goal float64 `cbor:"goal"`
	// Place is the number of its λ on the path.
	Place int `cbor:"place"`
	// Trial is the model to be measured next, or nil if there is none yet.
	Trial []float64 `cbor:"trial"`
	// Fraction is the share of the quadratic's step that the trial takes.
	Fraction float64 `cbor:"fraction"`
	// Damping is added to the curvature after steps that went much too far.
	Damping float64 `cbor:"damping"`
	Rounds  int     `cbor:"rounds"`
	// Record is the best optimality so far. Idle counts the rounds since either
	// that or the objective last fell.
	Record float64 `cbor:"record"`
	Idle   int     `cbor:"idle"`
}

const (
	// A step must bring this share of the fall that its slope promises.
	sufficientFall = 1e-4
	// lossRounding is the change of the loss, relative to its size, below which
	// gradients measure it better.
	lossRounding = 1e-10
	// After mostIdle rounds without progress, rounding error is all that is left.
	mostIdle = 100
)

func (f *fit) point() *Point { return f.points[len(f.points)-1] }

func (f *fit) reached() bool { return f.isWithin(1) && !f.point().Partial }

// isWithin tells whether the best model is within a multiple of the goal, as far as it has been measured.
func (f *fit) isWithin(goals float64) bool {
	return len(f.points) > 0 && f.certificate.Worst() <= goals*f.Goal
}

func (f *fit) stalled() bool { return f.Idle >= mostIdle }

// certify measures a model. One that only has to be scored is judged by its typical violation.
func (f *fit) certify(p *Point) objective.Certificate {
	if !f.lane.rough {
		return f.lane.pooled.Certify(p.X, p.Gradient, f.penalty)
	}
	var violations path.Violations
	for j, x := range p.X {
		if g := p.Gradient[j]; x != 0 || math.Abs(g) > f.penalty.L1*f.penalty.Weights[j] {
			violations.Add(f.penalty.Violation(j, x, g)/f.lane.allowance[j], true)
		}
	}
	return objective.Certificate{Optimality: violations.Typical() / f.pullShare(p)}
}

// pullShare returns the pull, which is the size of the gradient that the penalty balances, as a share of λ. A rough goal is
// relative to λ, but a ridge balances only a gradient of λ times the coefficient.
func (f *fit) pullShare(p *Point) float64 {
	const least = 1e-4
	if !f.lane.rough || f.penalty.L2 == 0 {
		return 1
	}
	unit := f.lane.pooled.NullGradient()
	pull := f.penalty.L1 / unit
	for j, g := range p.Gradient {
		pull = max(pull, math.Abs(g)/f.lane.allowance[j])
	}
	return min(max(pull/min((f.penalty.L1+f.penalty.L2)/unit, 1), least), 1)
}

// tolerance returns the violation that the goal allows near the best model.
func (f *fit) tolerance() float64 {
	if len(f.points) == 0 {
		return f.Goal
	}
	return f.Goal * f.pullShare(f.point())
}

// observe takes the totals at the trial, and tells whether it is the new best
// model. If not, the trial has been shortened.
func (f *fit) observe(probe Probe, r Reading) (accepted bool) {
	f.Rounds++
	f.Idle++
	next := &Point{X: f.Trial, Gradient: r.Gradient, Loss: r.Loss, HeldOut: r.HeldOut, HeldOutWeight: r.HeldOutWeight}
	if math.IsNaN(r.Loss) || fixed.Overflowed(r.Gradient) {
		f.shorten(0.05)
		return false
	}
	if probe.Narrow {
		next.Gradient, next.Partial = slices.Clone(f.point().Gradient), true
		vec.Put(next.Gradient, r.Gradient, probe.Columns)
	}
	certificate := f.certify(next)
	if len(f.points) > 0 && certificate.Worst() > f.Goal {
		c := f.chordTo(next)
		if !(c.change <= sufficientFall*c.first) {
			f.shorten(c.lowest())
			return false
		}
		f.adjustDamping(c)
		if c.measurable {
			f.Idle = 0
		}
	}
	if len(f.points) == 0 || certificate.Worst() < f.Record {
		f.Record, f.Idle = certificate.Worst(), 0
	}
	f.points = append(slices.Clone(f.points[max(len(f.points)-f.lane.memory, 0):]), next)
	f.certificate, f.Trial = certificate, nil
	return true
}

// chord describes the objective between two models, with the penalty taken as
// straight: its change, and its slope at the first and at the last.
type chord struct {
	change, first, last float64
	squaredLength       float64
	// measurable tells that the change was read from the loss itself.
	measurable bool
}

func (f *fit) chordTo(next *Point) chord {
	var c chord
	from, penalty := f.point(), 0.0
	for j, z := range next.X {
		x := from.X[j]
		if z == x {
			continue
		}
		w, move := f.penalty.Weights[j], z-x
		penalty += f.penalty.L1*(w*(math.Abs(z)-math.Abs(x))) + 0.5*f.penalty.L2*(w*move)*(w*(z+x))
		c.first += from.Gradient[j] * move
		c.last += next.Gradient[j] * move
		c.squaredLength += move * move
	}
	c.change, c.measurable = next.Loss-from.Loss, c.last-c.first > lossRounding*max(math.Abs(from.Loss), f.lane.units.loss)
	if !c.measurable {
		c.change = (c.first + c.last) / 2
	}
	c.change, c.first, c.last = c.change+penalty, c.first+penalty, c.last+penalty
	return c
}

// lowest estimates where the objective is least along a chord that went too
// far. A parabola suits a smooth loss. Where the two tangents meet suits one
// that turns straight, as Huber's does, however far the step overshot.
func (c chord) lowest() float64 {
	parabola := -c.first / (2 * (c.change - c.first))
	tangents := (c.last - c.change) / (c.last - c.first)
	if t := min(max(parabola, 0.1), max(tangents, 1e-6)); t < 0.5 {
		return t
	}
	return 0.5
}

// shorten keeps a share of the trial's step.
func (f *fit) shorten(share float64) {
	trial := make([]float64, len(f.Trial))
	for j, z := range f.Trial {
		var x float64
		if len(f.points) > 0 {
			x = f.point().X[j]
		}
		trial[j] = x + share*(z-x)
	}
	f.Trial, f.Fraction = trial, f.Fraction*share
}

// adjustDamping follows an accepted step. One that had to be cut to a small
// fraction shows that the Hessian misses a curvature nearby.
func (f *fit) adjustDamping(c chord) {
	switch {
	case f.Fraction < 0.2 && c.measurable:
		f.Damping = max(f.Damping, -0.3*c.first/c.squaredLength)
	case f.Fraction == 1:
		f.Damping /= 8
	}
}

// propose sets the trial to the minimiser of the penalised quadratic on a
// working set. noise bounds the error of the curvature.
func (f *fit) propose(b quadratic.Curvature, columns []int, noise float64) {
	n, from := len(columns), f.point()
	vector := func() []float64 { return f.lane.problem.proposal.Vector(n) }
	q, z, gradient := &f.lane.problem.solver, vector(), vector()
	q.L1, q.L2, q.Slack, q.Damping = vector(), vector(), vector(), noise+f.Damping
	// An error that is small beside both the goal and the present violation costs no round.
	accuracy := max(0.2*f.tolerance(), 1e-15)
	if _, approximate := b.(*quadratic.LimitedMemory); approximate {
		accuracy = max(accuracy, 0.05*f.certificate.Worst()*f.pullShare(from))
	}
	const huge = 1e300 // an infinite penalty would turn a zero into NaN
	for k, j := range columns {
		w := f.penalty.Weights[j]
		q.L1[k], q.L2[k] = min(f.penalty.L1*w, huge), min(f.penalty.L2*w*w, huge)
		z[k], gradient[k], q.Slack[k] = from.X[j], from.Gradient[j], accuracy*f.lane.allowance[j]
	}
	q.Minimise(b, z, gradient)
	f.Trial, f.Fraction = slices.Clone(from.X), 1
	for k, j := range columns {
		if math.Abs(z[k]) <= huge {
			f.Trial[j] = z[k]
		}
	}
}
