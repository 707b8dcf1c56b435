package wire

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// LongestCoast bounds how long an agent works without hearing from the coordinator.
const LongestCoast = 64

// PackRound returns the command of a round.
func PackRound(round solver.Round) *kedgev1.Frame {
	packed := &kedgev1.Round{Number: int64(round.Number), Lanes: make([]*kedgev1.Move, len(round.Moves)), Coast: int32(round.Coast)}
	for _, b := range round.Blendings {
		packed.Blendings = append(packed.Blendings, &kedgev1.Blending{Curvature: b.Curvature, Rate: b.Rate, Loan: b.Loan})
	}
	for k, m := range round.Moves {
		packed.Lanes[k] = &kedgev1.Move{
			Restart: m.Restart, Reflect: m.Reflect, Beta: m.Beta, Weights: m.Weights, Keep: int32(m.Keep), Step: m.Step,
			L1: round.Tunings[k].L1, L2: round.Tunings[k].L2,
		}
	}
	return &kedgev1.Frame{Body: &kedgev1.Frame_Round{Round: packed}}
}

// UnpackRound is the inverse of PackRound. It uses the memory of the last round again.
func UnpackRound(packed *kedgev1.Round, last solver.Round) (solver.Round, error) {
	round := solver.Round{Number: int(packed.GetNumber()), Moves: last.Moves[:0], Tunings: last.Tunings[:0], Coast: int(packed.GetCoast())}
	if round.Coast < 0 || round.Coast > LongestCoast {
		return round, errors.New("it asks for too many rounds at once")
	}
	for _, p := range packed.GetBlendings() {
		b := node.Blending{Curvature: p.GetCurvature(), Rate: p.GetRate(), Loan: p.GetLoan()}
		if !vector.Finite([]float64{b.Curvature, b.Rate, b.Loan}) || min(b.Curvature, b.Rate) <= 0 || b.Loan < 0 || b.Loan > 1 {
			return round, errors.New("a blending holds a value out of range")
		}
		round.Blendings = append(round.Blendings, b)
	}
	for _, p := range packed.GetLanes() {
		m := halpern.Move{
			Restart: p.GetRestart(), Reflect: p.GetReflect(), Beta: p.GetBeta(), Weights: p.GetWeights(), Keep: int(p.GetKeep()), Step: p.GetStep(),
		}
		t := node.Tuning{L1: p.GetL1(), L2: p.GetL2()}
		if !vector.Finite([]float64{m.Beta, m.Step, t.L1, t.L2}, m.Weights) || min(m.Beta, t.L1, t.L2) < 0 || m.Beta > 1 || m.Step <= 0 {
			return round, errors.New("a move holds a value out of range")
		}
		round.Moves, round.Tunings = append(round.Moves, m), append(round.Tunings, t)
	}
	return round, nil
}
