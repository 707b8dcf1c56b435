package peering

import (
	"context"
	"math"
	"reflect"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Host is the part of a worker that keeps its peer. A free-running peer outlasts an
// epoch if the next one poses the same problem, so a fault elsewhere costs it nothing.
type Host struct {
	peer *Peer
	// seated tells that this epoch has posed the peer's problem.
	seated bool
}

// Of returns the peer that a worker has been given in this epoch, or nil.
func Of(worker task.Worker) *Peer {
	if h, hosts := worker.(interface{ Peer() *Peer }); hosts {
		return h.Peer()
	}
	return nil
}

// Peer returns the peer that has been seated in this epoch, or nil.
func (h *Host) Peer() *Peer {
	if !h.seated {
		return nil
	}
	return h.peer
}

// Unseat begins an epoch.
func (h *Host) Unseat() { h.seated = false }

// Dismiss stops the peer, if there is one, so that the next starts afresh.
func (h *Host) Dismiss() {
	if h.peer != nil {
		h.peer.Stop()
	}
	*h = Host{}
}

// Local is what a worker brings to its peer.
type Local struct {
	// Name is what errors call the agent.
	Name      string
	Algorithm peer.Algorithm
	Dimension int
	// NewCost returns a cost that shares no changing state with the worker, since
	// the peer may step while the worker answers a question. ctx ends with the peer.
	NewCost func(ctx context.Context) Cost
}

// Cost is a peer's cost, and what the worker wants to know of it after each step.
type Cost struct {
	node.Cost
	// Err, if set, returns a fault of the cost itself, for which the algorithm is not to blame.
	Err func(step int) error
	// Subgradient, if set, returns the latest that a proximal map has revealed.
	Subgradient func() []float64
}

// Seat gives the peer its place in the epoch that start began. The worker has
// dismissed any earlier peer whose cost is not that of local.
func (h *Host) Seat(ctx context.Context, start *kedgev1.Start, seat *Seat, local Local) error {
	if err := seat.complete(start, local.Dimension); err != nil {
		return err
	}
	if start.Pace != Pace(local.Algorithm) {
		return question.ErrShape
	}
	if !h.peer.goesOn(start.Method, seat) {
		h.Dismiss()
		if local.Algorithm.FreeRunning {
			ctx = context.WithoutCancel(ctx)
		}
		p, err := newPeer(ctx, start.Method, seat, local)
		if err != nil {
			return err
		}
		h.peer = p
	}
	h.seated = true
	return nil
}

// Peer is a site's running algorithm. One goroutine steps it, and any may look at it or stop it.
type Peer struct {
	// Sends describes its messages, and MostValues bounds those of a step to one neighbour.
	Sends      question.About
	MostValues int

	method string
	seat   *Seat
	free   bool
	agent  *host.Agent
	cost   Cost
	ctx    context.Context
	stop   context.CancelFunc

	mu       sync.Mutex
	estimate Estimate
	settled  bool
}

// Estimate is where a peer stood after a step.
type Estimate struct {
	Steps int
	X     []float64
	// Subgradient is that of Cost, if it has one.
	Subgradient []float64
}

func newPeer(ctx context.Context, method string, seat *Seat, local Local) (_ *Peer, err error) {
	p := &Peer{Sends: Messages, MostValues: peer.MostValues(local.Dimension), method: method, seat: seat, free: local.Algorithm.FreeRunning}
	if seat.Matrices {
		p.Sends = Metrics
	}
	p.ctx, p.stop = context.WithCancel(ctx)
	p.cost = local.NewCost(p.ctx)
	place := seat.Place
	place.Cost = host.NewCost(p.cost.Cost, seat.Tuning)
	p.agent, err = host.New(local.Algorithm, local.Name, place)
	if err = p.blameCost(0, err); err != nil {
		p.stop()
		return nil, err
	}
	p.estimate = p.look()
	return p, nil
}

// goesOn tells whether the peer can carry its state into an epoch that gives it this seat.
func (p *Peer) goesOn(method string, seat *Seat) bool {
	return p != nil && p.free && p.ctx.Err() == nil && p.method == method && reflect.DeepEqual(p.seat, seat)
}

// blameCost prefers a fault of the cost to err, which may only be its consequence.
func (p *Peer) blameCost(step int, err error) error {
	if p.cost.Err == nil {
		return err
	}
	if own := p.cost.Err(step); own != nil {
		return own
	}
	return err
}

func (p *Peer) look() Estimate {
	e := Estimate{Steps: p.agent.Steps, X: slices.Clone(p.agent.X())}
	if p.cost.Subgradient != nil {
		e.Subgradient = slices.Clone(p.cost.Subgradient())
	}
	return e
}

// Step steps the algorithm, and returns its messages for each of the site's links.
func (p *Peer) Step(inbox []peer.Message) (sent [][][]float64, _ error) {
	if err := p.ctx.Err(); err != nil {
		return nil, err
	}
	letters, err := p.agent.Step(inbox)
	if err = p.blameCost(p.agent.Steps, err); err != nil {
		return nil, err
	}
	sent = make([][][]float64, len(p.seat.linked))
	for _, letter := range letters {
		k := slices.Index(p.seat.linked, letter.To)
		sent[k] = append(sent[k], letter.Values)
	}
	p.publish(p.look())
	return sent, nil
}

func (p *Peer) publish(now Estimate) {
	const rounding = 1e-13
	p.mu.Lock()
	defer p.mu.Unlock()
	p.settled = floats.Distance(now.X, p.estimate.X, math.Inf(1)) <= rounding*floats.Norm(now.X, math.Inf(1))
	p.estimate = now
}

// Estimate returns that of the last step. The caller must not change it.
func (p *Peer) Estimate() Estimate {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.estimate
}

// Settled tells whether the last step moved x by no more than rounding.
func (p *Peer) Settled() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.settled
}

// Stop makes every later step fail.
func (p *Peer) Stop() { p.stop() }

// Stopped is closed by Stop.
func (p *Peer) Stopped() <-chan struct{} { return p.ctx.Done() }
