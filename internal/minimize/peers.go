package minimize

import (
	"cmp"

	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/peering"
)

// peerAttempt is the attempt whose rounds are done by peers. It measures the same certificate.
type peerAttempt struct {
	*peering.Rounds
	problem *attempt
}

// seatPeers follows the posing of the problem, which found the curvature at the start.
func (a *attempt) seatPeers(curvature method.Curvature) (task.Attempt, error) {
	p, graph := a.problem, a.sites.Graph()
	shared := peering.Seat{Matrices: p.Method.Name == method.Async && a.sites.Can(peering.Metrics.Name)}
	shared.Place.Step = p.Method.Step(curvature, a.weights)
	if p.Method.Name != method.Async {
		shared.Place.Step = cmp.Or(p.Step, shared.Place.Step)
	}
	shared.Place.Curvature = curvature.Mean
	a.state.Lanes, a.state.ReviewAt = []solver.Lane{{Step: shared.Place.Step}}, firstReview
	starts := make([][]float64, graph.Len())
	for i, id := range graph.Names() {
		starts[i] = a.startOf(id)
	}
	if err := askPeer.AskEach(a.asker, peering.Seats(p.Algorithm, graph, shared, starts), nil); err != nil {
		return nil, err
	}
	a.sites.Enter(task.StageFitting)
	return &peerAttempt{peering.NewRounds(a.sites, p.MaxRounds, p.Tolerance), a}, nil
}

// Advance implements task.Attempt.
func (p *peerAttempt) Advance(int) (*task.Outcome, error) {
	if due, err := p.Rounds.Advance(); err != nil || !due {
		return nil, err
	}
	a, s := p.problem, &p.problem.state
	s.Round = p.Round
	if err := askEstimate.Ask(a.asker, &nothing{}, nil); err != nil {
		return nil, err
	}
	m, err := a.measure(false)
	if err != nil {
		return nil, err
	}
	s.Gauge.Round = s.Round
	converged := m.worst() <= a.problem.Tolerance
	if !converged && (s.Round >= s.ReviewAt || p.Exhausted()) {
		s.ReviewAt = 2 * s.Round
		if err := a.diagnose(&m, p.Exhausted()); err != nil {
			return nil, err
		}
	}
	a.sites.Status().TreeSums = int64(s.TreeSums)
	if err := p.Record(m.worst(), s.Lanes[0].Step); err != nil {
		return nil, err
	}
	if p.Exhausted() || !a.problem.Exhaust && (converged || s.hopeless(m) != "") {
		return a.conclude(m, converged)
	}
	return nil, nil
}
