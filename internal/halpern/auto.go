package halpern

import (
	"cmp"
	"math"
)

// Auto extrapolates from the history and balances the step as it goes.
//
// Extrapolation has no guarantee of its own. So when the residual has not
// halved for too long, Auto freezes the step and runs the adaptive anchor, whose
// residual provably falls like 1/k², until it has. Either way it keeps halving.
type Auto struct {
	History   History `cbor:"history"`
	Step      float64 `cbor:"step"`
	FirstStep float64 `cbor:"first_step"`
	Round     int     `cbor:"round"`
	// Record is ‖Δ‖² when it last halved, which was in RecordRound.
	Record      float64 `cbor:"record"`
	RecordRound int     `cbor:"record_round"`
	// Fallback is set while the adaptive anchor is in charge.
	Fallback *Adaptive `cbor:"fallback"`
	// Stride is that of Options. Coasted counts the rounds since the last move, and Nudge
	// is what they would have multiplied the step by, or 0 before the first.
	Stride  int     `cbor:"stride,omitempty"`
	Coasted int     `cbor:"coasted,omitempty"`
	Nudge   float64 `cbor:"nudge,omitempty"`
}

const (
	// The next halving is due by round leastPatience + patienceGrowth × RecordRound.
	leastPatience  = 200
	patienceGrowth = 3
	// A round moves the step by the imbalance to the power balanceRate, a power
	// that has halved after balanceRounds so that the step settles.
	balanceRate    = 0.1
	balanceRounds  = 50
	imbalanceLimit = 100
)

// NewAuto returns the rule before its first round.
func NewAuto(o Options) *Auto {
	return &Auto{History: History{Slots: o.Slots}, Step: o.Step, FirstStep: o.Step, Stride: o.Stride}
}

// Next implements Rule.
func (r *Auto) Next(s Scalars) Move {
	switch halved := r.count(s); {
	case halved:
		r.Fallback = nil
	case r.Fallback != nil:
		return r.Fallback.Next(s)
	case r.Round > leastPatience+patienceGrowth*r.RecordRound:
		r.History, r.Fallback = History{Slots: r.History.Slots}, NewAdaptive(r.Step, true)
		r.Coasted, r.Nudge = 0, 0
		return Restart(r.Step)
	}
	keep := r.remember(s)
	weights := r.History.weights()
	r.Step = nearFirst(r.Step*cmp.Or(r.Nudge, 1), r.FirstStep)
	r.Coasted, r.Nudge = 0, 0
	return Move{Weights: weights, Keep: keep, Step: r.Step}
}

// MayCoast implements Coaster. The adaptive anchor needs every round's scalars.
func (r *Auto) MayCoast() int {
	if r.Fallback != nil {
		return 0
	}
	return max(r.Stride-1, 0)
}

// SlotsUsed implements Coaster.
func (r *Auto) SlotsUsed(coasted int) int { return min(r.History.Used+coasted, r.History.Slots) }

// Coast implements Coaster.
func (r *Auto) Coast(s Scalars) {
	r.count(s)
	r.remember(s)
	r.Coasted++
}

// count counts a round, and tells whether the residual has halved since the record.
func (r *Auto) count(s Scalars) (halved bool) {
	r.Round++
	halved = r.Round == 1 || s.Norm > 0 && s.Norm < r.Record/2
	if halved {
		r.Record, r.RecordRound = s.Norm, r.Round
	}
	return halved
}

// remember puts a round in the history, and returns its slot.
func (r *Auto) remember(s Scalars) (slot int) {
	r.balance(r.History.complete(s.Gaps))
	slot = r.History.add(s, r.Step)
	r.History.trust(r.Coasted == 0)
	return slot
}

// balance nudges the step towards the one at which the disagreement between
// neighbours and the sites' own movement add equally to the residual.
func (r *Auto) balance(disagreement, movement float64) {
	if !(disagreement > 0 && movement > 0) {
		return
	}
	imbalance := min(max(r.Step*movement/(disagreement/r.Step), 1.0/imbalanceLimit), imbalanceLimit)
	r.Nudge = cmp.Or(r.Nudge, 1) * math.Pow(imbalance, balanceRate/(1+float64(r.Round)/balanceRounds))
}
