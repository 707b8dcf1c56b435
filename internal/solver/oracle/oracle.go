// Package oracle gives the solver a cost that it knows only by calling it: the
// value and gradient of its smooth part f, and the proximal map of the rest, g.
// From those alone it solves the local problem and estimates the curvature.
//
// The functions are a caller's, so they may panic or give numbers that are not
// finite. The first such fault is kept, and from then on every result is NaN.
package oracle

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/node"
)

const epsilon = 0x1p-52

// Cost is the public type of that name. Func and Grad are both nil for f = 0, and Prox for g = 0.
type Cost struct {
	Func func(x []float64) float64
	Grad func(grad, x []float64)
	Prox func(x []float64, step float64)
	// Sample is nil unless peers are to get a stochastic gradient.
	Sample func(grad, x []float64)
}

// Oracle implements node.Curved.
type Oracle struct {
	// Last is the result of the latest local step.
	Last Landing
	// Guard watches the gradient steps.
	Guard Guard

	ctx  context.Context
	cost Cost
	err  error
	// argument is the copy of x that the cost sees, so that it cannot change ours.
	argument []float64
	current  *sample
	// units is nil for the cost's own. distinctUnits lists each once.
	units, distinctUnits []float64
}

// Landing is a result of the proximal map of g, with the subgradient of g that
// it reveals there. Rounding may have put each entry of that out by Noise.
type Landing struct {
	X           []float64 `cbor:"x"`
	Subgradient []float64 `cbor:"subgradient"`
	Noise       float64   `cbor:"noise"`
}

func newLanding(dimension int) Landing {
	return Landing{X: make([]float64, dimension), Subgradient: make([]float64, dimension)}
}

// sample holds f and its gradient at x.
type sample struct {
	x, gradient []float64
	value       float64
}

// New returns the oracle of a cost that is first asked about start. It fails once ctx has ended.
func New(ctx context.Context, cost Cost, start []float64) *Oracle {
	o := &Oracle{ctx: ctx, cost: cost, argument: make([]float64, len(start)), Last: newLanding(len(start))}
	copy(o.Last.X, start)
	o.current = o.newSample()
	return o
}

func (o *Oracle) newSample() *sample {
	return &sample{x: make([]float64, o.Dimension()), gradient: make([]float64, o.Dimension())}
}

// Err returns the first fault.
func (o *Oracle) Err() error { return o.err }

// Dimension implements node.Cost.
func (o *Oracle) Dimension() int { return len(o.argument) }

// HasProx tells whether there is a g.
func (o *Oracle) HasProx() bool { return o.cost.Prox != nil }

// try fills in a sample at a point that may lie outside the domain of f, or so
// far off that f overflows. It then returns what is not finite, and keeps no fault.
func (o *Oracle) try(s *sample) *Fault {
	flaw := o.evaluate(s)
	if flaw != nil && o.evaluate(s) == nil {
		flaw.Problem += ", and something else when called again at the same point"
		o.fail(flaw)
	}
	return flaw
}

// at returns the sample at a point where f has to be finite. It is valid until the next.
func (o *Oracle) at(x []float64) *sample {
	copy(o.current.x, x)
	if flaw := o.evaluate(o.current); flaw != nil {
		o.fail(flaw)
		spoil(o.current.gradient)
	}
	return o.current
}

func (o *Oracle) evaluate(s *sample) *Fault {
	clear(s.gradient)
	if s.value = 0; o.cost.Func != nil && finite(s.x...) {
		o.call("Func", func() { s.value = o.cost.Func(o.lend(s.x)) })
		if !finite(s.value) {
			return notFinite("Func", o.lend(s.x), s.value)
		}
		o.call("Grad", func() { o.cost.Grad(s.gradient, o.lend(s.x)) })
		if o.units != nil {
			floats.Mul(s.gradient, o.units)
		}
	}
	switch {
	case o.err != nil || !finite(s.x...):
		return &Fault{Problem: "the iterates overflowed", Overflow: true}
	case !finite(s.gradient...):
		return notFinite("Grad", o.lend(s.x), s.gradient...)
	}
	return nil
}

// lend returns a copy of x in the cost's own units, which is valid until the next.
func (o *Oracle) lend(x []float64) []float64 {
	copy(o.argument, x)
	if o.units != nil {
		floats.Mul(o.argument, o.units)
	}
	return o.argument
}

// Gradient implements node.Cost.
func (o *Oracle) Gradient(gradient, x []float64) {
	if o.Guard.Bound > 0 {
		o.guardedGradient(gradient, x)
	} else {
		copy(gradient, o.at(x).gradient)
	}
}

// Subgradient returns one of f + g at Last.X, and the sum of the largest entries of its two parts.
func (o *Oracle) Subgradient() (subgradient []float64, size float64) {
	gradient := o.at(o.Last.X).gradient
	return floats.AddTo(make([]float64, len(gradient)), gradient, o.Last.Subgradient), Largest(gradient) + Largest(o.Last.Subgradient)
}

// Shrink implements node.Cost.
func (o *Oracle) Shrink(x []float64, step float64, _ node.Tuning) {
	o.land(&o.Last, x, step)
	copy(x, o.Last.X)
}

// land applies the proximal map of g to v.
func (o *Oracle) land(l *Landing, v []float64, step float64) {
	copy(l.X, v)
	if o.HasProx() && finite(v...) {
		o.prox(l.X, step)
		if !finite(l.X...) {
			o.fail(notFinite("Prox", o.lend(v), l.X...))
		}
		l.Noise = epsilon * Largest(v) / step
	}
	if o.err != nil {
		spoil(l.X)
	}
	for j, x := range l.X {
		l.Subgradient[j] = (v[j] - x) / step
	}
}

// Project returns the point nearest to v at which g is finite, or nil if Prox cannot tell.
func (o *Oracle) Project(v []float64) []float64 {
	const vanishingStep = 1e-100
	x := slices.Clone(v)
	if o.HasProx() {
		o.prox(x, vanishingStep)
	}
	if !finite(x...) {
		return nil
	}
	return x
}

// Largest returns ‖x‖∞.
func Largest(x []float64) (largest float64) {
	for _, v := range x {
		if size := math.Abs(v); size > largest {
			largest = size
		}
	}
	return largest
}

func finite(values ...float64) bool {
	for _, v := range values {
		if v-v != 0 {
			return false
		}
	}
	return true
}

func spoil(x []float64) {
	for j := range x {
		x[j] = math.NaN()
	}
}
