// Package direct runs a task by plain calls to its workers, with no transport,
// clock or goroutine. It adds in the network's order, so it gives the same bits.
package direct

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Network implements task.Sites.
type Network struct {
	// Interrupt, if set, is asked after each round that leaves the sites idle whether to save all states
	// and go on from them in a new epoch.
	Interrupt func(round int) bool
	// Lacks lists abilities that the sites pretend not to have.
	Lacks []string

	graph   *mixing.Graph
	workers []task.Worker
	parents []int
	status  kedgev1.Status
	issued  []solver.Round
}

// New joins the workers, which follow the order of the graph's nodes.
func New(graph *mixing.Graph, workers []task.Worker) *Network {
	return &Network{graph: graph, workers: workers, parents: graph.SpanningTree()}
}

// Run leads t to its end, and delivers its result.
func (n *Network) Run(ctx context.Context, t task.Task) error {
	attempt, err := n.begin(ctx, t, nil)
	for err == nil {
		var outcome *task.Outcome
		if outcome, err = attempt.Advance(0); outcome != nil && err == nil {
			return t.Deliver(outcome.Result)
		}
		if round, idle := attempt.Position(); err == nil && idle && n.Interrupt != nil && n.Interrupt(round) {
			attempt, err = n.resume(ctx, t, attempt)
		}
		err = cmp.Or(err, ctx.Err())
	}
	return err
}

func (n *Network) begin(ctx context.Context, t task.Task, saved []byte) (_ task.Attempt, err error) {
	surveys := make([]*kedgev1.Survey, len(n.workers))
	for i, w := range n.workers {
		start := t.Start()
		start.Index = int32(i)
		for _, j := range n.graph.Neighbours(i) {
			start.Neighbours = append(start.Neighbours, &kedgev1.Neighbour{Id: n.graph.Names()[j], Index: int32(j)})
		}
		if surveys[i], err = w.Begin(ctx, start); err != nil {
			return nil, err
		}
	}
	layout, err := t.Settle(n, surveys)
	for i := 0; err == nil && i < len(n.workers); i++ {
		_, err = n.workers[i].Arrange(layout)
	}
	if err != nil {
		return nil, err
	}
	return t.Prepare(saved)
}

func (n *Network) resume(ctx context.Context, t task.Task, attempt task.Attempt) (task.Attempt, error) {
	round, _ := attempt.Position()
	saved, err := attempt.Save()
	states := make([][]byte, len(n.workers))
	for i := 0; err == nil && i < len(states); i++ {
		states[i], err = n.workers[i].Save(round)
	}
	if err == nil {
		attempt, err = n.begin(ctx, t, saved)
	}
	for i := 0; err == nil && i < len(states); i++ {
		err = n.workers[i].Restore(round, states[i])
	}
	return attempt, err
}

// Ask implements question.Asker.
func (n *Network) Ask(request func(site int) *kedgev1.Frame, total *question.Parts) (err error) {
	if total.Masked {
		return n.addIntegers(request(0), total)
	}
	parts := make([]*question.Parts, len(n.workers))
	for i, w := range n.workers {
		if parts[i], err = w.Answer(request(i)); err != nil {
			return err
		}
		if !vector.Finite(parts[i].Scalars()) {
			return w.Overflow()
		}
		total.AddScalars(parts[i].Scalars())
	}
	packed, err := n.climb(parts, slices.Index(n.parents, -1))
	if err != nil {
		return err
	}
	return vector.UnpackInto(total.Vectors, packed)
}

// addIntegers gives the total of a masked question. Masks cancel exactly, so it needs none.
func (n *Network) addIntegers(request *kedgev1.Frame, total *question.Parts) error {
	sum := make([]byte, total.EncodedSize())
	for _, w := range n.workers {
		parts, err := w.Answer(request)
		if err != nil {
			return err
		}
		part, finite := parts.Encode(nil, len(n.workers))
		if !finite {
			return w.Overflow()
		}
		fixed.Add(sum, part)
	}
	return total.Decode(sum, len(n.workers))
}

// climb returns the total of the subtree below site i.
func (n *Network) climb(parts []*question.Parts, i int) ([]*kedgev1.Vector, error) {
	for _, j := range n.graph.Neighbours(i) {
		if n.parents[j] != i {
			continue
		}
		packed, err := n.climb(parts, j)
		if err == nil {
			err = parts[i].AddVectors(packed)
		}
		if err != nil {
			return nil, err
		}
	}
	if !vector.Finite(parts[i].Vectors...) {
		return nil, n.workers[i].Overflow()
	}
	return parts[i].Pack(), nil
}

// Issue implements solver.Agents.
func (n *Network) Issue(round solver.Round) { n.issued = append(n.issued, round) }

// Collect implements solver.Agents.
func (n *Network) Collect(count int) (sums []float64, err error) {
	round, scalars := n.issued[0], make([][]float64, len(n.workers))
	n.issued = n.issued[1:]
	nodes := make([]*solver.Nodes, len(n.workers))
	for i, w := range n.workers {
		nodes[i] = w.Nodes()
	}
	for coasted := range 1 + round.Coast {
		for i, w := range n.workers {
			if scalars[i], err = nodes[i].Step(scalars[i], round, coasted); err != nil {
				return nil, err
			}
			if !vector.Finite(scalars[i]) {
				return nil, w.Overflow()
			}
		}
		if err := solver.Exchange(n.graph, nodes, round); err != nil {
			return nil, err
		}
	}
	sums = make([]float64, count)
	for _, own := range scalars {
		floats.Add(sums, own)
	}
	return sums, nil
}

// Len implements solver.Agents.
func (n *Network) Len() int { return len(n.workers) }

// Graph implements task.Sites.
func (n *Network) Graph() *mixing.Graph { return n.graph }

// LeftOut implements task.Sites.
func (*Network) LeftOut() []string { return nil }

// Can implements task.Sites.
func (n *Network) Can(ability string) bool {
	ofRounds := ability == solver.Strides || ability == solver.Metrics
	return !slices.Contains(n.Lacks, ability) && (ofRounds || slices.Contains(n.workers[0].Abilities(), ability))
}

// Status implements task.Sites.
func (n *Network) Status() *kedgev1.Status { return &n.status }

// Enter implements task.Sites.
func (n *Network) Enter(stage string) { n.status.Stage = stage }

// Record implements task.Sites.
func (*Network) Record(float64) error { return nil }
