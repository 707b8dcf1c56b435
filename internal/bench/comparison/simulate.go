package comparison

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/peers/sim"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/peer"
)

// Costs are the agents' terms, in the order of the graph's nodes.
type Costs struct {
	Each   []node.Cost
	Tuning node.Tuning
	// Starts, if given, holds each agent's first x.
	Starts [][]float64
	// Convert, if given, takes an agent's x to the coordinates of the yardstick.
	Convert func(x []float64) []float64
	// Err, if given, returns the first fault of any cost, which explains what the peers then make of it.
	Err func() error
}

// Peers that take a step get the problem and the step of gradientMethod. Others get the
// problem and the curvature of exactMethod, for which a regression rescales its columns.
const gradientMethod, exactMethod = "pg-extra", "p-extra"

// An arena is what peers are told of a problem, as the solver's own methods find it.
type arena struct {
	graph     *mixing.Graph
	curvature float64
	// safeStep is 0 until an algorithm has needed it.
	safeStep float64
}

// firstRound runs one round of a method at its computed step, to learn that step.
func (c *Contest) firstRound(ctx context.Context, name string) (Course, error) {
	return c.chaseOnce(ctx, Trial{Method: name, MaxRounds: 1})
}

// survey fills in the arena. wantStep asks for the safe step, which some losses do not have.
func (c *Contest) survey(ctx context.Context, wantStep bool) error {
	if c.arena == nil {
		// The step of this method is in inverse proportion to the mean curvature.
		exact, _ := method.Named(exactMethod)
		run, err := c.firstRound(ctx, exact.Name)
		if err != nil {
			return err
		}
		atUnitCurvature := exact.Step(method.Curvature{Mean: 1}, exact.Weigh(run.Graph))
		c.arena = &arena{graph: run.Graph, curvature: atUnitCurvature / run.Step}
	}
	if !wantStep || c.arena.safeStep > 0 {
		return nil
	}
	run, err := c.firstRound(ctx, gradientMethod)
	c.arena.safeStep = run.Step
	return err
}

// blowUp is the growth of the error that counts as divergence.
const blowUp = 1e8

// simulate runs peers on the virtual clock.
func (c *Contest) simulate(ctx context.Context, e Entrant, trial Trial, links sim.Links) (Course, error) {
	takesStep := e.isBaseline()
	if err := c.survey(ctx, takesStep && trial.Step == 0); err != nil {
		return Course{}, err
	}
	course := Course{Graph: c.arena.graph, Seed: c.Seed}
	like := gradientMethod
	switch {
	case e.own:
		course.Step = cmp.Or(trial.Step, c.arena.safeStep)
	case takesStep:
		course.Step = cmp.Or(trial.Step, c.arena.safeStep*peers.StepFactor(e.Algorithm, course.Graph))
	default:
		like = exactMethod
	}
	costs, err := c.Costs(ctx, like)
	if err != nil {
		return course, err
	}
	places, counted := c.arena.places(e.Algorithm, costs, course.Step)
	network, err := sim.New(e.Algorithm, course.Graph.Names(), places, links, c.Seed)
	if err != nil {
		return course, costs.explain(err)
	}
	opening := max(1, c.Yardstick.Measure(costs.converted(network.Points())).Worst)
	for err == nil && !course.Arrived && !course.Diverged && course.Rounds() < trial.MaxRounds {
		began := time.Now()
		err = cmp.Or(ctx.Err(), costs.explain(network.Step()))
		course.Elapsed += time.Since(began)
		if err == nil {
			distances := c.Yardstick.Measure(costs.converted(network.Points()))
			course.Record(c.Goal, distances, total(network.Sent))
			course.Diverged = !(distances.Worst <= min(blowUp*opening, math.MaxFloat64))
		}
	}
	for _, cost := range counted {
		course.Gradients += cost.Gradients
		course.Solves += cost.Solves
	}
	// The agents took turns here, and would work side by side.
	course.MostBytes, course.MostBusy = slices.Max(network.Sent), course.Elapsed/time.Duration(len(places))
	if e.Algorithm.FreeRunning {
		course.keepTime(sim.Links{}, false)
	} else {
		course.chargeResends(course.keepTime(links, e.Algorithm.Directed))
	}
	return course, err
}

func (a *arena) places(algorithm peer.Algorithm, costs Costs, step float64) ([]peer.Place, []*host.Cost) {
	places := host.Places(algorithm, a.graph)
	counted := make([]*host.Cost, len(places))
	for i, cost := range costs.Each {
		counted[i] = host.NewCost(cost, costs.Tuning)
		p := &places[i]
		p.Dimension, p.Step, p.Cost, p.Curvature = cost.Dimension(), step, counted[i], a.curvature
		if costs.Starts != nil {
			p.Start = costs.Starts[i]
		}
	}
	return places, counted
}

// explain prefers a cost's own fault to the error, if any, that a peer made of it.
func (c Costs) explain(err error) error {
	if c.Err == nil {
		return err
	}
	return cmp.Or(c.Err(), err)
}

func (c Costs) converted(points [][]float64) [][]float64 {
	if c.Convert != nil {
		for i, x := range points {
			points[i] = c.Convert(x)
		}
	}
	return points
}

func total(counts []int64) (sum float64) {
	for _, count := range counts {
		sum += float64(count)
	}
	return sum
}

// CheckGraph returns what the entrants ignore of a graph, or an error if one of them cannot run on it.
func CheckGraph(graph *mixing.Graph, entrants []Entrant) (warnings []string, _ error) {
	allDirected := true
	for _, e := range entrants {
		if !e.Algorithm.Directed {
			allDirected = false
		} else if err := graph.CheckStronglyConnected(); err != nil {
			return nil, fault.Input("%s follows directions, but %w", e.Name, err)
		}
	}
	return graph.Ignored(allDirected), nil
}
