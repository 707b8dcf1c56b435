// Package solver runs the rounds of a method on any convex local costs. [Rounds]
// is the coordinator's half and [Nodes] an agent's. Neither knows what the costs
// mean, nor how a message travels.
//
// A lane is one problem. Several can share the rounds and their messages. A stage
// is a stretch of rounds on unchanged problems.
package solver

import (
	"errors"
	"fmt"
	"math"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

const (
	// scheduleLead is how many rounds agents run ahead under a fixed β: enough
	// to hide the round trip to the coordinator.
	scheduleLead = 4
	// stride is how many rounds agents do for one combination. They then take 6 one-way trips where a
	// combination for each would take 10. Longer strides save little more, and cost rounds.
	stride = 5
	// shortStride serves a short history, which would otherwise hold little more than one stride.
	shortStride = 3
	// blowUp is the growth of the residual that counts as divergence. At a safe
	// step it does not grow at all.
	blowUp = 1e8
)

// Round tells the agents how to move each lane before they apply T.
type Round struct {
	Number  int
	Moves   []halpern.Move
	Tunings []node.Tuning
	// Coast is how many more rounds the agents then do on their own.
	Coast int
	// Blendings, unless empty, has one for each lane: in these rounds the agents agree on metrics.
	Blendings []node.Blending
}

// Agents carry rounds out.
type Agents interface {
	Len() int
	// Can tells whether every agent has an ability.
	Can(ability string) bool
	// Issue starts a round, with those that follow it, and does not wait.
	Issue(Round)
	// Collect returns the totals of the count scalars of the oldest Issue in progress.
	Collect(count int) ([]float64, error)
}

// Config chooses the rounds.
type Config struct {
	Method method.Method
	// Step is the one that the user gave, or 0. Power and Gamma are those of halpern.PowerBeta.
	Step, Power, Gamma float64
	MaxRounds          int
}

// State is what a checkpoint holds of the rounds.
type State struct {
	Round int `cbor:"round"`
	// StageStart is the round after which the stage began.
	StageStart int `cbor:"stage_start"`
	// PauseAt, unless 0, is the round after which the agents wait.
	PauseAt int    `cbor:"pause_at"`
	Lanes   []Lane `cbor:"lanes"`
	// Slots is the length of the stage's history.
	Slots int `cbor:"slots,omitempty"`
	// Coupling is nil if the edges keep scalar steps.
	Coupling *Coupling `cbor:"coupling,omitempty"`
}

// Lane is where the rounds stand on one problem.
type Lane struct {
	Rule halpern.Saved `cbor:"rule"`
	// Next is the move that opens the next round.
	Next halpern.Move `cbor:"next"`
	// Step and Residual are those of the last round; Opening is the largest
	// residual with which a stage began.
	Step     float64 `cbor:"step"`
	Residual float64 `cbor:"residual"`
	Opening  float64 `cbor:"opening"`
}

// Rounds turns the agents' summed scalars into moves. Every decision is a function
// of its state and of those scalars, never of the clock.
type Rounds struct {
	Config
	*State
	agents Agents
	// issued is the last round that the agents have been told to do.
	issued int
	// coast is the number of rounds that follow the one in hand without a command, and sums holds their scalars.
	coast int
	sums  []float64
	// coasted tells that the round in hand had no command.
	coasted bool
}

// NewRounds goes on from state, which it keeps up to date.
func NewRounds(config Config, agents Agents, state *State) *Rounds {
	return &Rounds{Config: config, State: state, agents: agents, issued: state.Round}
}

// BeginStage restarts every lane where it stands, with a history of that many slots.
func (r *Rounds) BeginStage(slots int) {
	r.StageStart, r.Slots = r.Round, slots
	r.restart()
}

func (r *Rounds) restart() {
	options := halpern.Options{Power: r.Power, Gamma: r.Gamma, Slots: r.Slots}
	if r.Method.Coasts() && r.agents.Can(Strides) {
		options.Stride = min(max(r.Slots/shortStride, shortStride), stride)
	}
	for k := range r.Lanes {
		l := &r.Lanes[k]
		options.Step = l.Step
		l.Rule = halpern.Save(r.Method.NewRule(options))
		l.Next = halpern.Restart(l.Step)
	}
}

// Do is one round. Under a fixed β the agents run ahead, but not past the round horizon.
// Rounds that they do on their own are all done at once, and are then taken in one by one.
func (r *Rounds) Do(tunings []node.Tuning, horizon int) error {
	if r.coast > 0 {
		r.coast--
	} else if err := r.command(tunings, horizon); err != nil {
		return r.Explain(err)
	}
	r.Round++
	for k := range r.Lanes {
		if err := r.takeIn(&r.Lanes[k]); err != nil {
			return r.Explain(err)
		}
	}
	r.coasted = r.coast > 0
	if !r.coasted {
		r.reviewCoupling()
	}
	return nil
}

// command has the agents do the next round and those that may follow it, and waits for their scalars.
func (r *Rounds) command(tunings []node.Tuning, horizon int) (err error) {
	for _, l := range r.Lanes {
		if err := l.Rule.Revive(func() halpern.Rule { return r.Method.NewRule(halpern.Options{Step: l.Step}) }); err != nil {
			return err
		}
	}
	r.coast = r.mayCoast()
	r.issue(tunings, horizon)
	count := 0
	for _, l := range r.Lanes {
		for coasted := range 1 + r.coast {
			count += l.scalarCount(coasted)
		}
	}
	r.sums, err = r.agents.Collect(count)
	return err
}

// mayCoast returns how many rounds may follow the next without a command.
func (r *Rounds) mayCoast() int {
	most := r.MaxRounds - r.Round - 1
	if r.Coupling != nil && r.Coupling.Due {
		return min(most, r.Coupling.Exchanges-1)
	}
	for _, l := range r.Lanes {
		coaster, coasts := l.Rule.Rule().(halpern.Coaster)
		if !coasts {
			return 0
		}
		most = min(most, coaster.MayCoast())
	}
	return most
}

// scalarCount returns that of the lane's next round, or of one that many rounds later.
func (l *Lane) scalarCount(coasted int) int {
	if coaster, coasts := l.Rule.Rule().(halpern.Coaster); coasts {
		return halpern.ScalarCount(coaster.SlotsUsed(coasted))
	}
	return halpern.ScalarCount(len(l.Next.Weights))
}

// takeIn gives a lane's rule the scalars of the round in hand.
func (r *Rounds) takeIn(l *Lane) error {
	count := l.scalarCount(0)
	scalars := halpern.ScalarsOf(r.sums[:count])
	r.sums = r.sums[count:]
	if r.coasted && scalars.Residual() > l.Residual {
		r.Coupling.noteRise()
	}
	l.Step, l.Residual = l.Next.Step, scalars.Residual()
	if r.Round <= r.StageStart+2 { // a dual that starts at 0 shows its size only in the second round
		l.Opening = max(l.Opening, l.Residual)
	}
	if !r.Method.Exact && !(l.Residual <= blowUp*l.Opening) && l.Opening > 0 {
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the residual grew from %.3g to %.3g by round %d", l.Opening, l.Residual, r.Round))
	}
	if r.coast > 0 {
		l.Rule.Rule().(halpern.Coaster).Coast(scalars)
		l.Next = halpern.Move{Step: l.Step}
	} else {
		l.Next = l.Rule.Rule().Next(scalars)
	}
	return nil
}

// issue sends the rounds that the agents may do next. A pause is always decided
// Lead rounds before it falls, so a near horizon changes no result.
func (r *Rounds) issue(tunings []node.Tuning, horizon int) {
	last := min(r.Round+1+r.scheduleLead(), r.MaxRounds, max(horizon, r.Round+1))
	if r.PauseAt > 0 {
		last = min(last, r.PauseAt)
	}
	for r.issued < last {
		round := Round{
			Number: r.issued + 1, Moves: make([]halpern.Move, len(r.Lanes)), Tunings: tunings,
			Coast: r.coast, Blendings: r.Coupling.blendings(len(r.Lanes)),
		}
		for k, l := range r.Lanes {
			round.Moves[k] = l.Next
			if ahead := r.issued - r.Round; ahead > 0 {
				round.Moves[k] = l.Rule.Rule().(halpern.Schedule).Ahead(ahead)
			}
		}
		r.issued += 1 + r.coast
		r.agents.Issue(round)
	}
}

// Lead returns how many rounds the agents may do before their scalars have been taken in.
func (r *Rounds) Lead() int { return r.scheduleLead() + r.coast }

func (r *Rounds) scheduleLead() int {
	if _, scheduled := r.Lanes[0].Rule.Rule().(halpern.Schedule); scheduled {
		return scheduleLead
	}
	return 0
}

// Pause follows each Do, and tells whether the agents now wait for questions.
// They do so Lead rounds after a pause is first wanted, and after the last round.
func (r *Rounds) Pause(wanted bool) bool {
	if r.PauseAt == 0 && wanted {
		r.PauseAt = min(r.Round+r.Lead(), r.MaxRounds)
	}
	if r.Round != r.PauseAt && !r.Exhausted() {
		return false
	}
	r.PauseAt = 0
	return true
}

// Exhausted tells whether no round is left.
func (r *Rounds) Exhausted() bool { return r.Round == r.MaxRounds }

// Position returns the rounds done, and whether the agents have done all that they were told.
func (r *Rounds) Position() (round int, idle bool) { return r.Round, r.issued == r.Round }

// GradientError estimates, from a lane's residual, how far the sum of the
// agents' subgradients is from 0. It errs by the sum of their Δx/a.
func (r *Rounds) GradientError(lane int) float64 {
	l := r.Lanes[lane]
	return 2 * math.Sqrt(l.Residual*float64(r.agents.Len())/l.Step)
}

// Explain names the step in an error of divergence, and leaves others as they are.
func (r *Rounds) Explain(err error) error {
	if !errors.Is(err, fault.ErrDiverged) {
		return err
	}
	remedy := "use --method " + method.Default
	if r.Step > 0 {
		remedy = "leave --step out to have a safe one computed"
	}
	return fmt.Errorf("%s diverged at the step %g: %w; %s", r.Method.Name, r.Lanes[0].Step, err, remedy)
}
