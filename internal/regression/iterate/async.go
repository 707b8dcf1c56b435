package iterate

import (
	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/peering"
)

// Async is the Fitter whose rounds are done by free-running peers, at one λ and on all
// columns. The problem is posed, and the model formed and certified, as for any other method.
type Async struct {
	*Fitter
	peers *peering.Rounds
}

// NewAsync poses the problem. The peers may have been solving it since an earlier epoch.
func NewAsync(p *problem.Problem) (*Async, error) {
	a := &Async{New(p, &Saved{}), peering.NewRounds(p.Sites, p.Job.MaxRounds, p.Job.Tolerance)}
	return a, a.Pose()
}

// Begin gives each peer its share of the penalty.
func (a *Async) Begin([]float64) error {
	p := a.p
	starts, err := p.Starts()
	if err != nil {
		return err
	}
	shared := peering.Seat{Tuning: a.Tunings(a.l1AndL2())[0], Matrices: p.Sites.Can(peering.Metrics.Name)}
	shared.Place.Curvature = a.curvature.Mean
	a.Lanes[0].Step = 0 // there is none to report
	return askPeer.AskEach(p.Asker, peering.Seats(peers.Async(peers.AsyncOptions{}), p.Sites.Graph(), shared, starts), nil)
}

// Round waits until the peers have done some more.
func (a *Async) Round(int) (err error) {
	a.paused, err = a.peers.Advance()
	a.Progress.Round = a.peers.Round
	return err
}

// Certified implements path.Fitter.
func (a *Async) Certified() (*problem.Measure, error) {
	if !a.paused {
		return a.emptyModel()
	}
	m, err := a.measureIterates()
	if err != nil {
		return nil, err
	}
	a.Show(a.p, m.Worst())
	if err := a.peers.Record(m.Worst(), 0); err != nil || !a.Ends(m) {
		return nil, err
	}
	return &m, nil
}

// Position implements path.Fitter.
func (a *Async) Position() (round int, idle bool) { return a.peers.Position() }
