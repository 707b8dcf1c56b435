package kedge

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/minimize"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/peer"
)

// Cost is one agent's convex term f + g: a smooth part, and optionally a
// nonsmooth one or a constraint. Its functions must not keep their arguments.
// Those of different agents are called at the same time, and those of one never.
type Cost struct {
	// Func returns f(x), and Grad sets grad to ∇f(x), as in gonum's optimize.Problem.
	// Both are nil for f = 0. Func may return +Inf outside its domain, but not at the start.
	Func func(x []float64) float64
	Grad func(grad, x []float64)
	// Prox replaces x by the minimiser of g + ‖· − x‖²/(2·step), which for a
	// constraint is the projection. It is nil for g = 0.
	Prox func(x []float64, step float64)
	// Sample, if set, sets grad to a random estimate of ∇f(x), such as that of a mini-batch. Peers
	// get it as their gradient, and it is never checked. All else, the certificate too, uses Grad.
	Sample func(grad, x []float64)
}

// Problem says how to minimise a sum of costs. Dimension is the length of x. The
// other fields are those of [Job], and their zero values are the defaults.
type Problem struct {
	Dimension     int
	Graph, Method string
	// Start holds the first x: one row for all agents, or one for each. By default it is 0.
	Start [][]float64
	// Step is computed by default, and follows the curvature that the agents meet.
	Step float64
	// Tolerance bounds both halves of the certificate. At 0 exactly MaxRounds rounds run.
	Tolerance *float64
	MaxRounds int

	AnchorPower, AnchorGamma float64
	Seed                     uint64

	// Algorithm, if it is set, runs in place of Method and gets the same certificate.
	// Under [RunMinimize] every site lists it in [Agent.Algorithms].
	Algorithm peer.Algorithm `json:"-"`
}

// Solution is a minimiser with its certificate. Norms are maximum norms.
type Solution struct {
	// X is the mean of the agents' own points; if some have a Prox, of theirs only.
	X []float64 `json:"x"`
	// Converged tells whether both Disagreement and Optimality met the tolerance.
	Converged bool `json:"converged"`
	// Disagreement is the largest distance of an agent's point from X, relative to X.
	Disagreement float64 `json:"disagreement"`
	// Optimality is the sum of the agents' subgradients, each at its own point,
	// relative to that sum at the start or to the size of its terms.
	Optimality float64 `json:"optimality"`
	// Step is the primal step of the last round.
	Step   float64 `json:"step"`
	Rounds int     `json:"rounds"`
	// LeftOut names the agents that were lost and dropped from the sum.
	LeftOut []string `json:"left_out,omitempty"`
}

// Minimize finds the x that minimises the sum of the costs. It runs a coordinator
// and an agent for each in this process; the costs are the graph's nodes, in order.
// Options.Out gets the solution as JSON.
//
// A run that stops short, or whose constraints cannot all hold, returns its
// solution together with [ErrNotConverged]. One whose ctx ends returns its last point,
// with the last certificate that was measured, together with ctx's error. A cost that panics, gives NaN or has a
// wrong gradient is an [ErrBadInput] that names the agent.
func Minimize(ctx context.Context, costs []Cost, problem Problem, options Options) (*Solution, error) {
	if len(costs) == 0 || options.Agents != 0 && options.Agents != len(costs) {
		return nil, fault.Input("there are %d costs and Options.Agents is %d; give at least one cost, and leave Agents out", len(costs), options.Agents)
	}
	leader, task, err := problem.config(len(costs), options)
	if err != nil {
		return nil, err
	}
	config, budget := cluster.Config{Coordinator: leader, StateDir: options.StateDir}, memory.NewBudget()
	workers := make([]*minimize.Worker, len(costs))
	for i, id := range leader.Graph.Names() {
		workers[i], err = minimize.NewWorker(id, oracle.Cost(costs[i]), budget, problem.Algorithm)
		if err != nil {
			return nil, err
		}
		config.Workers = append(config.Workers, workers[i])
	}
	if options.GRPC {
		config.Network = cluster.Loopback
	}
	return solved(task, cluster.Run(ctx, config), workers...)
}

// config refuses what it can before the run starts.
func (p Problem) config(agents int, options Options) (config coordinator.Config, _ *minimize.Task, err error) {
	if options.SitesBy != "" {
		return config, nil, fault.Input("SitesBy divides a file, and costs have none; leave it out")
	}
	given := Job{
		Graph: p.Graph, Method: p.Method, Start: p.Start, Step: p.Step, Tolerance: p.Tolerance, MaxRounds: p.MaxRounds,
		AnchorPower: p.AnchorPower, AnchorGamma: p.AnchorGamma, Seed: p.Seed,
		Lambda: new(0.0), // which keeps the job from asking for cross-validation
	}
	graph, err := given.graph(agents)
	if err != nil {
		return config, nil, err
	}
	j := given.settled()
	problem := minimize.Problem{
		Config:    solver.Config{Method: j.Algorithm(), Step: j.Step, Power: j.AnchorPower, Gamma: j.AnchorGamma, MaxRounds: j.MaxRounds},
		Dimension: p.Dimension, Start: j.Start, Tolerance: cmp.Or(j.Tolerance, job.DefaultTolerance), Exhaust: j.Tolerance == 0,
	}
	if err := p.choosePeers(&problem, graph); err != nil {
		return config, nil, err
	}
	task := minimize.NewTask(problem, graph)
	config, err = options.coordinatorConfig(graph)
	config.Task = task
	if err = cmp.Or(err, j.Validate(graph.Len()), problem.Check()); err != nil {
		return config, task, err
	}
	for _, warning := range graph.Ignored(p.Algorithm.Directed) {
		config.Log.Warn(warning)
	}
	if options.Out == "" {
		return config, task, nil
	}
	task.OnResult = func(r *minimize.Result) error {
		return atomicfile.Write(options.Out, 0o644, func(w io.Writer) error { return json.NewEncoder(w).Encode(solutionOf(r)) })
	}
	return config, task, atomicfile.CheckWritable(options.Out)
}

// choosePeers has the rounds done by peers, if the caller has given an algorithm or asked for async.
func (p Problem) choosePeers(problem *minimize.Problem, graph *mixing.Graph) error {
	given := p.Algorithm.Name != "" || p.Algorithm.New != nil
	switch {
	case given && p.Method != "":
		return fault.Input("Algorithm runs in place of Method, which is %q; give one of them", p.Method)
	case given:
		problem.Method, problem.Algorithm = minimize.MethodOf(p.Algorithm), p.Algorithm
		if err := host.Check(p.Algorithm); err != nil || !p.Algorithm.Directed {
			return err
		}
		if err := graph.CheckStronglyConnected(); err != nil {
			return fault.Mark(ErrBadInput, err)
		}
	case p.Method == method.Async:
		problem.Algorithm = peers.Async(peers.AsyncOptions{})
	}
	return nil
}

func solutionOf(r *minimize.Result) *Solution {
	return &Solution{
		X: r.X, Converged: r.Converged, Disagreement: r.Disagreement, Optimality: r.Optimality, Step: r.Step, Rounds: r.Rounds, LeftOut: r.LeftOut,
	}
}

// solved is to a solution what outcome is to a model.
func solved(task *minimize.Task, err error, workers ...*minimize.Worker) (*Solution, error) {
	r := task.Result()
	if r == nil && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		r = task.Latest(workers)
	}
	if r == nil || errors.Is(err, ErrBadInput) {
		return nil, err
	}
	if err == nil && r.Unfinished != "" {
		err = fault.Mark(ErrNotConverged, errors.New("not converged: "+r.Unfinished))
	}
	return solutionOf(r), err
}
