package comparison

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/peers/sim"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/peer"
)

// SmallestError is as near as a computed solution can be trusted.
const SmallestError = 1e-10

// Rules are the same for every method in a comparison.
type Rules struct {
	Goal      Goal
	MaxRounds int
	Links     sim.Links
	// Step is the one that the user gave, or 0. Tune searches for each baseline's best, around that one.
	Step float64
	Tune bool
}

// A Contest runs methods on one problem.
type Contest struct {
	Rules
	Yardstick Yardstick
	Seed      uint64
	// Run does a trial of one of kedge's own methods with package cluster, under the given context.
	Run func(context.Context, Trial) error
	// Costs returns the agents' costs for one run of peers, in the coordinates that the named method works in.
	Costs func(ctx context.Context, like string) (Costs, error)

	// arena is nil until peers first run.
	arena *arena
}

// A Trial is what differs between the runs on one problem. A Step of 0 is the computed one.
type Trial struct {
	Method          string
	Step, Tolerance float64
	MaxRounds       int
}

// An Entrant is a method of the solver's, or else an algorithm for peers.
type Entrant struct {
	Name string
	// Algorithm has no New for a method of the solver's.
	Algorithm peer.Algorithm
	// own tells that the algorithm is a caller's.
	own bool
}

// Builtin returns the entrant of one of Names.
func Builtin(name string) Entrant {
	algorithm, _ := peers.Named(name)
	return Entrant{Name: name, Algorithm: algorithm}
}

// Own returns the entrant of a caller's algorithm.
func Own(algorithm peer.Algorithm) Entrant {
	return Entrant{Name: algorithm.Name, Algorithm: algorithm, own: true}
}

// Names adds the built-in peers to the names of some of the solver's methods.
func Names(methods []string) []string {
	isPeer := func(name string) bool { return slices.Contains(peers.Names(), name) }
	return append(slices.DeleteFunc(slices.Clone(methods), isPeer), peers.Names()...)
}

func (e Entrant) isPeer() bool { return e.Algorithm.New != nil }

// isBaseline excepts the methods that balance their step as they go, or have none.
func (e Entrant) isBaseline() bool {
	return e.own || !slices.Contains([]string{method.Default, "restarted", method.Newton, peers.AsyncName}, e.Name)
}

// Measure runs an entrant until it meets the goal or has no round left. To diverge is not
// to arrive, and no error, unless a caller's algorithm gives a number that is not finite.
func (c *Contest) Measure(ctx context.Context, e Entrant) (Course, error) {
	try := func(step float64, rounds int) (Course, error) {
		trial := Trial{Method: e.Name, Step: cmp.Or(step, c.Step), MaxRounds: rounds}
		if !e.isPeer() {
			return c.chase(ctx, trial)
		}
		course, err := c.simulate(ctx, e, trial, c.Links)
		if errors.Is(err, fault.ErrDiverged) && (!e.own || step > 0) {
			course.Diverged, err = true, nil
		}
		return course, err
	}
	if c.Tune && e.isBaseline() {
		return Tune(try, c.MaxRounds)
	}
	return try(0, c.MaxRounds)
}

// A LossPoint is the ticks that a method needs when that share of the messages is lost. They are infinite if it does not arrive.
type LossPoint struct{ Loss, Ticks float64 }

// VaryLoss returns the ticks of a measured run at several losses, with its step, its delays and its sleep.
func (c *Contest) VaryLoss(ctx context.Context, e Entrant, measured Course) ([]LossPoint, error) {
	losses := []float64{0, 0.1, 0.2, 0.3, 0.4, c.Links.Loss}
	slices.Sort(losses)
	var points []LossPoint
	for _, loss := range slices.Compact(losses) {
		links, run := c.Links, measured
		links.Loss = loss
		switch {
		case loss == c.Links.Loss:
		case !e.Algorithm.FreeRunning:
			run.keepTime(links, e.Algorithm.Directed)
		default:
			var err error
			run, err = c.simulate(ctx, e, Trial{Step: measured.Step, MaxRounds: c.MaxRounds}, links)
			if err != nil && !errors.Is(err, fault.ErrDiverged) {
				return nil, err
			}
		}
		points = append(points, LossPoint{loss, ticksOf(run)})
	}
	return points, nil
}
