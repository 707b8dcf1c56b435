package kedge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/peers/sim"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/peer"
)

// Comparison says which methods [Compare] runs, and on which links.
type Comparison struct {
	// Problem is as for [Minimize], but MaxRounds is 20,000 by default and Tolerance is not used.
	// Its Seed also draws the links' faults. Its Method or Algorithm, if set, joins those below.
	Problem
	// Methods names built-in methods: those of [Minimize], "tracking" and "push-tracking".
	// With no method and no algorithm, "auto", "nids" and "async" run.
	Methods    []string
	Algorithms []peer.Algorithm
	// Tune gives each algorithm, and each method that does not choose its own step, its best one from a grid.
	Tune bool

	// Error is the relative distance from the minimiser that every agent must reach; 1e-6 by default.
	Error float64
	// Solution is the minimiser. By default it is computed, and must then be the only one.
	Solution []float64

	// In each tick a message is lost with the probability LinkLoss, or is up to LinkDelay
	// ticks late. An agent steps with the probability Awake, which is 1 by default.
	LinkLoss  float64
	LinkDelay int
	Awake     float64
	// Quantize is the bits of each number that peers send; 64 by default.
	Quantize int

	// Out, if set, is a folder for the CSV files, plots and page of `kedge bench rounds`.
	Out string
	// Logger hears what the methods ignore of a graph file.
	Logger *zap.Logger
}

// Curve is how one method fared.
type Curve struct {
	Method string
	// Rounds is 0 if it did not arrive, and so are Ticks. A round of a free-running method is a tick.
	Rounds, Ticks int
	// Errors has the worst agent's after each round.
	Errors []float64
	// Step is the first one, or 0 for a method that has none.
	Step float64
}

// Compare runs each method on the costs until every agent is near the minimiser of their sum.
// It returns a curve for each of Methods, and then for each of Algorithms. Peers run in a
// simulation with a virtual clock, so the same arguments give the same bits.
//
// A method that diverges or runs out of rounds has not arrived, which is no error. An
// algorithm that breaks the rules of [peer.Agent] is one, and the error names the agent.
func Compare(ctx context.Context, costs []Cost, c Comparison) ([]Curve, error) {
	entrants, err := c.entrants()
	if err != nil {
		return nil, err
	}
	c.Method, c.Algorithm = "", peer.Algorithm{}
	rules, err := c.rules()
	if err != nil {
		return nil, err
	}
	graph, err := c.checkedGraph(len(costs), entrants)
	if err != nil {
		return nil, err
	}
	var dir output.Dir
	if c.Out != "" {
		if dir, err = output.Create(c.Out); err != nil {
			return nil, fault.Mark(ErrBadInput, err)
		}
	}
	contest, err := c.contest(ctx, costs, graph, rules)
	if err != nil {
		return nil, err
	}
	setup := comparison.Setup{Problem: "the caller's costs", Graph: cmp.Or(c.Graph, mixing.Default), Agents: len(costs)}
	report := comparison.Report{Rules: rules, Link: comparison.DefaultLink, Yardstick: "the minimiser"}
	var curves []Curve
	for _, e := range entrants {
		run, err := contest.Measure(ctx, e)
		cell := comparison.Cell{Setup: setup, Method: e.Name, Runs: []comparison.Course{run}}
		if err == nil && c.Out != "" && !rules.Links.Punctual() {
			cell.ByLoss, err = contest.VaryLoss(ctx, e, run)
		}
		if err != nil {
			return nil, err
		}
		report.Methods = append(report.Methods, e.Name)
		report.Cells = append(report.Cells, cell)
		curves = append(curves, curveOf(e.Name, run))
	}
	if c.Out != "" {
		err = report.Write(dir)
	}
	return curves, err
}

func curveOf(name string, run comparison.Course) Curve {
	curve := Curve{Method: name, Errors: run.Errors, Step: run.Step}
	if run.Arrived {
		curve.Rounds, curve.Ticks = run.Rounds(), run.Ticks()
	}
	return curve
}

func (c Comparison) entrants() (entrants []comparison.Entrant, _ error) {
	methods, algorithms := slices.Clone(c.Methods), slices.Clone(c.Algorithms)
	if c.Method != "" && !slices.Contains(methods, c.Method) {
		methods = append(methods, c.Method)
	}
	sameName := func(a peer.Algorithm) bool { return a.Name == c.Algorithm.Name }
	if (c.Algorithm.Name != "" || c.Algorithm.New != nil) && !slices.ContainsFunc(algorithms, sameName) {
		algorithms = append(algorithms, c.Algorithm)
	}
	if len(methods)+len(algorithms) == 0 {
		methods = []string{method.Default, "nids", peers.AsyncName}
	}
	known := comparison.Names(method.Names())
	for _, name := range methods {
		if !slices.Contains(known, name) {
			return nil, fault.Input("there is no method %q for costs; choose among %s", name, strings.Join(known, ", "))
		}
		entrants = append(entrants, comparison.Builtin(name))
	}
	for _, algorithm := range algorithms {
		if err := host.Check(algorithm); err != nil {
			return nil, err
		}
		entrants = append(entrants, comparison.Own(algorithm))
	}
	for k, e := range entrants {
		if slices.ContainsFunc(entrants[:k], func(earlier comparison.Entrant) bool { return earlier.Name == e.Name }) {
			return nil, fault.Input("two methods or algorithms are named %q; list each once, under a name of its own", e.Name)
		}
	}
	return entrants, nil
}

func (c Comparison) rules() (comparison.Rules, error) {
	const defaultError, defaultRounds = 1e-6, 20_000
	rules := comparison.Rules{
		Goal: comparison.Goal{Error: cmp.Or(c.Error, defaultError)}, MaxRounds: cmp.Or(c.MaxRounds, defaultRounds),
		Links: sim.Links{Loss: c.LinkLoss, Delay: c.LinkDelay, Awake: c.Awake, Bits: c.Quantize}, Step: c.Step, Tune: c.Tune,
	}
	notFinite := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
	switch goal := rules.Goal.Error; {
	case !(goal > 0 && goal < 1):
		return rules, fault.Input("Error is %v; give a relative error above 0 and below 1", goal)
	case c.Solution == nil && goal < comparison.SmallestError:
		return rules, fault.Input("Error is %v, but a computed minimiser is good only to %g; give the Solution",
			goal, comparison.SmallestError)
	case c.Solution != nil && (len(c.Solution) != c.Dimension || slices.ContainsFunc(c.Solution, notFinite)):
		return rules, fault.Input("Solution must have %d finite numbers, as Dimension says; or leave it out", c.Dimension)
	}
	return rules, rules.Links.Check()
}

// checkedGraph refuses a bad problem, and warns of what the entrants ignore of its graph.
func (c Comparison) checkedGraph(agents int, entrants []comparison.Entrant) (*mixing.Graph, error) {
	if agents == 0 {
		return nil, fault.Input("there are no costs; give one for each agent")
	}
	config, _, err := c.config(agents, Options{})
	if err != nil {
		return nil, err
	}
	warnings, err := comparison.CheckGraph(config.Graph, entrants)
	for _, warning := range warnings {
		loggerOr(c.Logger).Warn(warning)
	}
	return config.Graph, err
}

func (c Comparison) contest(ctx context.Context, costs []Cost, graph *mixing.Graph, rules comparison.Rules) (*comparison.Contest, error) {
	solution := c.Solution
	if solution == nil {
		var err error
		if solution, err = c.minimiser(ctx, costs, rules.Goal.Error); err != nil {
			return nil, err
		}
	}
	return &comparison.Contest{
		Rules: rules, Seed: c.Seed,
		Yardstick: comparison.Yardstick{Solution: solution, Scale: slices.Repeat([]float64{1}, c.Dimension)},
		Run: func(ctx context.Context, t comparison.Trial) error {
			p := c.Problem
			p.Method, p.Step, p.Tolerance, p.MaxRounds = t.Method, t.Step, &t.Tolerance, t.MaxRounds
			_, err := Minimize(ctx, costs, p, Options{})
			return err
		},
		Costs: func(ctx context.Context, _ string) (comparison.Costs, error) {
			return c.oracles(ctx, costs, graph.Names()), nil
		},
	}, nil
}

// minimiser aims at the limit of the arithmetic, and makes do with a point that is far better than the goal.
func (c Comparison) minimiser(ctx context.Context, costs []Cost, goal float64) ([]float64, error) {
	const sought, briefly, patiently, margin, rounding = 1e-13, 2000, 50_000, 1e-3, 1e-12
	accepted := max(margin*goal, rounding)
	p := Problem{Dimension: c.Dimension, Start: c.Start, Tolerance: new(sought), MaxRounds: briefly}
	solution, err := Minimize(ctx, costs, p, Options{})
	switch {
	case !errors.Is(err, ErrNotConverged):
	case max(solution.Disagreement, solution.Optimality) <= accepted:
		err = nil
	default:
		p.Tolerance, p.MaxRounds = &accepted, patiently
		solution, err = Minimize(ctx, costs, p, Options{})
	}
	if err != nil {
		return nil, fmt.Errorf("finding the minimiser to compare with: %w", err)
	}
	if oracle.Largest(solution.X) <= rounding { // an error relative to rounding noise would mean nothing
		clear(solution.X)
	}
	return solution.X, nil
}

// oracles returns the costs as peers see them.
func (c Comparison) oracles(ctx context.Context, costs []Cost, ids []string) comparison.Costs {
	var seen comparison.Costs
	oracles := make([]*oracle.Oracle, len(costs))
	for i, cost := range costs {
		start := make([]float64, c.Dimension)
		if len(c.Start) > 0 {
			copy(start, c.Start[i%len(c.Start)])
		}
		oracles[i] = oracle.New(ctx, oracle.Cost(cost), start)
		seen.Each = append(seen.Each, oracles[i].Sampling())
		seen.Starts = append(seen.Starts, start)
	}
	seen.Err = func() error {
		for i, o := range oracles {
			flaw, isFlaw := errors.AsType[*oracle.Fault](o.Err())
			switch {
			case isFlaw && flaw.Overflow:
				return fault.Mark(ErrDiverged, fmt.Errorf("the cost of agent %s: %w; the step may be too long", ids[i], flaw))
			case isFlaw:
				return fault.Input("the cost of agent %s: %w", ids[i], flaw)
			}
		}
		return nil
	}
	return seen
}
