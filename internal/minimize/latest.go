package minimize

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// lastPoint is where an agent stood after its last sound round, in the caller's units.
type lastPoint struct {
	round int
	x     []float64
}

// stepped follows each round that the coordinator commands.
func (w *Worker) stepped() {
	if w.oracle.Err() != nil {
		return
	}
	w.last = lastPoint{w.nodes.Round, w.oracle.OwnPoint(w.last.x[:0], w.oracle.Last.X)}
	if w.Watch != nil {
		w.Watch(w.last.round, slices.Clone(w.last.x))
	}
}

// Latest returns where a run that has been cut short had got to: the point of the last measure, or else
// the mean start. Workers of this process that have stopped can tell a later one. The certificate is the last measured.
func (t *Task) Latest(workers []*Worker) *Result {
	r := t.measured
	if r.X == nil {
		r = Result{X: make([]float64, t.problem.Dimension), Disagreement: 1, Optimality: 1}
		for _, id := range t.graph.Names() {
			floats.AddScaled(r.X, 1/float64(t.graph.Len()), t.startOf(id))
		}
	}
	r.Converged = false
	total, round := newPoints(len(r.X)), 0
	for _, w := range workers {
		if w.last.round <= r.Rounds {
			return &r
		}
		total.add(w.last.x, w.cost.Prox != nil)
		round = max(round, w.last.round)
	}
	if round > 0 {
		r.X, r.Rounds = total.mean(), round
	}
	return &r
}
