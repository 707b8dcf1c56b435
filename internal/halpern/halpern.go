// Package halpern holds the rules that accelerate a fixed-point iteration
// z ← Tz. A rule sees only summed inner products, and answers with the
// coefficients of a combination of points that the agents already hold.
package halpern

// Scalars are the inner products of one round, in the M inner product unless
// said otherwise, with Δ = Tz − z.
type Scalars struct {
	// Norm is ‖Δ‖² and Inner is ⟨Δ, z − anchor⟩.
	Norm, Inner float64
	// Primal and Dual are the squared distances of the two parts of Tz from the
	// anchor, at a step of 1.
	Primal, Dual float64
	// Products holds ⟨Δ, Δₛ⟩ for each slot s of the history, at the current step.
	Products []float64
	// Gaps holds, for each slot, the product of its disagreement along the edges
	// with that of the newest slot.
	Gaps []float64
}

// ScalarCount returns the length of the flat form for a history of that many slots.
func ScalarCount(slots int) int { return 4 + 2*slots }

// AppendTo appends the flat form, in which scalars are summed.
func (s Scalars) AppendTo(flat []float64) []float64 {
	return append(append(append(flat, s.Norm, s.Inner, s.Primal, s.Dual), s.Products...), s.Gaps...)
}

// ScalarsOf is the inverse of AppendTo.
func ScalarsOf(flat []float64) Scalars {
	slots := (len(flat) - ScalarCount(0)) / 2
	return Scalars{flat[0], flat[1], flat[2], flat[3], flat[4 : 4+slots], flat[4+slots:]}
}

// Residual is the paper's measure of progress, ¼‖Δ‖².
func (s Scalars) Residual() float64 { return max(s.Norm, 0) / 4 }

// Move tells how to form the next point.
type Move struct {
	// Restart first makes Tz the anchor.
	Restart bool `cbor:"restart"`
	// Reflect starts from 2Tz − z rather than Tz.
	Reflect bool `cbor:"reflect"`
	// Beta is the fraction of the way to go from there to the anchor.
	Beta float64 `cbor:"beta"`
	// Weights, unless empty, replace Reflect and Beta: this round is stored in
	// the slot Keep, and the next point is this combination of the slots'
	// reflections. They sum to 1. Empty weights empty the history.
	Weights []float64 `cbor:"weights"`
	Keep    int       `cbor:"keep"`
	// Step is the primal step from here on.
	Step float64 `cbor:"step"`
}

// Restart returns the move that anchors at Tz and goes on from there.
func Restart(step float64) Move { return Move{Restart: true, Step: step} }

// Rule decides the move after each round. Its first round starts on the anchor.
type Rule interface {
	Next(Scalars) Move
}

// Schedule is a rule that ignores the scalars, so that agents may run ahead.
type Schedule interface {
	Rule
	// Ahead returns what Next will return on its calls-th call from now.
	Ahead(calls int) Move
}

// Coaster is a rule whose agents may follow a move with a few rounds on their own. In
// those they keep each round in their history, and go Relaxation times Δ further.
// While T is affine the next combination reaches the same point as if each round had
// had one, but the agents have waited for the coordinator only once.
type Coaster interface {
	Rule
	// MayCoast returns how many such rounds may follow the move in hand.
	MayCoast() int
	// SlotsUsed returns the length of the history after that many of them.
	SlotsUsed(coasted int) int
	// Coast takes the place of Next for a round from which the agents went on by themselves.
	Coast(Scalars)
}

// Relaxation stops a little short of the reflection, at 2, so that a round without a combination still damps every error.
const Relaxation = 1.7

// Options start a rule.
type Options struct {
	Step float64
	// Power and Gamma are those of PowerBeta.
	Power, Gamma float64
	// Slots is the length of the history.
	Slots int
	// Stride is the number of rounds that the agents do for each move of a Coaster. At 0 they do one.
	Stride int
}
