package minimize

import (
	"cmp"
	"math"

	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

const (
	// longestPoll bounds the rounds that a step which proves too long can waste.
	longestPoll = 32
	// A review begins a new stage if the curvature now suggests a step that differs by
	// such a factor. Exact methods converge at any step, and some adjust it themselves.
	gradientRescale, exactRescale = 2, 100
	escapeRaise                   = 8
	// lopsided is the ratio of a certificate's two halves at which a stalled run blames its step.
	lopsided = 1e4
)

// guarded tells whether the method takes gradient steps of a length that was chosen here.
func (a *attempt) guarded() bool { return !a.problem.Method.Exact && a.problem.Step == 0 }

// beginStage anchors the rounds afresh.
func (a *attempt) beginStage(step float64) {
	a.state.Lanes[0].Step, a.state.PollAt = step, a.state.Round+1
	a.rounds.BeginStage(a.slots)
}

// suit begins a stage with the step for a curvature.
func (a *attempt) suit(c method.Curvature, rewind int) error {
	a.state.Suited = a.problem.Method.Step(c, a.weights)
	a.beginStage(cmp.Or(a.problem.Step, a.state.Suited))
	if a.curved {
		a.rounds.Couple(solver.Costs{
			Graph: a.sites.Graph(), Weights: a.weights, Dimension: a.problem.Dimension, Curvatures: []float64{c.Mean},
		})
	}
	if !a.guarded() {
		return nil
	}
	a.state.Lowest = min(cmp.Or(a.state.Lowest, c.Largest), c.Largest)
	return askBound.Ask(a.asker, &bound{c.Largest, rewind}, nil)
}

// poll takes the rounds back, to go on with a shorter step, if an agent has met too much curvature.
func (a *attempt) poll() (rewound bool, err error) {
	s, total := &a.state, &excess{}
	if !a.guarded() {
		return false, nil
	}
	s.PollAt = s.Round + min(s.Round-s.StageStart, longestPoll)
	if err := askExcess.Ask(a.asker, &nothing{}, total); err != nil || total.bound == 0 {
		return false, err
	}
	rewind := toLastPoll
	if total.escaped > 0 { // the longest step may be to blame, by way of the disagreement that it left
		s.Floor, s.Lowest = escapeRaise*s.Lowest, 0
		rewind, total.bound = toStart, s.Floor
	}
	return true, a.suit(method.Curvature{Largest: total.bound, Mean: total.bound}, rewind)
}

// slow tells whether a measure has gained less than a digit on that of the last review.
func (s *attemptState) slow(m measure) bool { return s.Reviewed > 0 && m.worst() > s.Reviewed/10 }

// rescale follows a review, and keeps the step in proportion as the iterates travel.
func (a *attempt) rescale(m measure) error {
	const room = 2 // for what lies just ahead
	s := &a.state
	m.curvature.Largest = max(room*m.curvature.Largest, s.Floor)
	change, stalled := a.problem.Method.Step(m.curvature, a.weights)/s.Suited, s.Reviewed > 0 && m.worst() > s.Reviewed/2
	s.Reviewed = m.worst()
	switch balance := m.optimality / m.disagreement; {
	case a.guarded() && change > gradientRescale: // the guard alone shortens a gradient step
		return a.suit(m.curvature, stay)
	case a.guarded() || a.problem.Step > 0:
	case change > exactRescale || change < 1.0/exactRescale:
		return a.suit(m.curvature, stay)
	case stalled && m.worst() > a.problem.Tolerance && (balance > lopsided || balance < 1/lopsided):
		// Curvature says nothing of a proximal map's units. A short step makes the agents
		// agree at the expense of progress, and a long one does the opposite.
		a.beginStage(s.Lanes[0].Step * min(max(math.Sqrt(balance), 1/lopsided), lopsided))
	}
	return nil
}
