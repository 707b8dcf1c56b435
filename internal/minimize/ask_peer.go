package minimize

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/peers"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/peer"
)

var (
	// askPeer gives each agent's peer its place.
	askPeer = question.New(question.About{Name: peering.Ability, Discloses: "nothing"}, (*Worker).seat)
	// askEstimate has each agent note where its peer stands. The questions of the
	// certificate are then about that point, however far the peer goes meanwhile.
	askEstimate = question.New(question.About{Name: "cost-estimate", Discloses: "nothing"}, (*Worker).noteEstimate)
)

// algorithmPrefix keeps a caller's algorithm apart from a method of the same name.
const algorithmPrefix = "algorithm "

// MethodOf returns the method that stands for a caller's algorithm. It has PG-EXTRA's safe step.
func MethodOf(algorithm peer.Algorithm) method.Method {
	m, _ := method.Named("pg-extra")
	m.Name = algorithmPrefix + algorithm.Name
	return m
}

// methodNamed also returns the caller's algorithm that the name stands for, if any.
func (w *Worker) methodNamed(name string) (method.Method, *peer.Algorithm, error) {
	own, isCallers := strings.CutPrefix(name, algorithmPrefix)
	if !isCallers {
		m, known := method.ForRegression(name)
		if !known || m.Update == nil {
			return m, nil, question.ErrUnknown
		}
		return m, nil, nil
	}
	at := slices.IndexFunc(w.algorithms, func(a peer.Algorithm) bool { return a.Name == own })
	if at < 0 {
		return method.Method{}, nil, fault.Input("agent %s does not have the algorithm %.100q; list it in Agent.Algorithms there", w.id, own)
	}
	algorithm := &w.algorithms[at]
	return MethodOf(*algorithm), algorithm, nil
}

func (w *Worker) seat(seat *peering.Seat) (question.Vectors, error) {
	local := peering.Local{Name: w.id, Dimension: w.dimension()}
	switch {
	case w.algorithm != nil:
		local.Algorithm = *w.algorithm
	case w.method.Name == method.Async:
		local.Algorithm = peers.Async(peers.AsyncOptions{Scalar: !seat.Matrices})
	default:
		return nil, question.ErrShape
	}
	if w.start.Pace != peering.Pace(local.Algorithm) {
		return nil, fault.Input("agent %s and the coordinator differ on whether the %s is FreeRunning; give both the same",
			w.id, w.method.Name)
	}
	if len(seat.Place.Start) != w.dimension() || seat.Place.Step <= 0 {
		return nil, question.ErrShape
	}
	local.NewCost = func(ctx context.Context) peering.Cost {
		own := oracle.New(ctx, w.cost, seat.Place.Start)
		return peering.Cost{
			Cost:        own.Sampling(),
			Err:         func(step int) error { return w.explainPeer(own.Err(), step) },
			Subgradient: func() []float64 { return own.Last.Subgradient },
		}
	}
	w.peerStep = seat.Place.Step
	return nil, w.Seat(w.ctx, w.start, seat, local)
}

// explainPeer names the agent in a fault of its peer's cost. A step that overflows is the algorithm's doing.
func (w *Worker) explainPeer(err error, step int) error {
	flaw, isFlaw := errors.AsType[*oracle.Fault](err)
	switch {
	case !isFlaw:
		return err
	case flaw.Overflow:
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("%s: %s in step %d; the step may be too long", w.Name(), flaw.Problem, step))
	}
	return &costError{w.Name(), step, flaw}
}

func (w *Worker) noteEstimate(*nothing) (question.Vectors, error) {
	p := w.Peer()
	if p == nil {
		return nil, question.ErrTooEarly
	}
	estimate := p.Estimate()
	w.nodes.Round = estimate.Steps // for the text of an error
	w.oracle.Adopt(estimate.X, estimate.Subgradient, w.peerStep)
	return nil, nil
}
