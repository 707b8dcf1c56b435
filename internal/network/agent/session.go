package agent

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/relay"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/version"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// leaveTimeout bounds the wait for a last checkpoint after an interrupt.
	leaveTimeout = 8 * time.Second
	// queueLength exceeds how far a sender may run ahead.
	queueLength = 16
)

// order is a command with the epoch that it belongs to.
type order struct {
	frame *kedgev1.Frame
	epoch *epoch
}

// session registers and then obeys the coordinator until the connection or the
// run ends. admitted tells whether it got as far as being welcomed.
func (a *agent) session(interrupt context.Context) (admitted bool, err error) {
	conn, err := a.register(interrupt)
	if err != nil {
		return false, err
	}
	defer func() { a.ledger.ended(err) }()
	defer conn.Close()
	ctx, end := context.WithCancelCause(context.WithoutCancel(interrupt))
	defer end(nil)
	orders := make(chan order, queueLength)
	a.tasks.Go(func() { end(a.listen(ctx, conn, orders)) })
	a.tasks.Go(func() { a.leaveOn(interrupt, ctx, conn, end) })

	for {
		select {
		case <-ctx.Done():
			if notice, ok := errors.AsType[finishNotice](context.Cause(ctx)); ok {
				return true, a.finish(interrupt, conn, notice.Finish)
			}
			return true, context.Cause(ctx)
		case o := <-orders:
			if err := a.obey(o); err != nil {
				a.ledger.refused(err)
				_ = conn.Send(wire.Trouble(o.epoch.number, err))
				return true, err
			}
		}
	}
}

// obey carries out an order. Only an error that no recovery can mend comes back.
func (a *agent) obey(o order) error {
	e := o.epoch
	if e.abandoned() || e.broken {
		return nil
	}
	err := e.execute(o.frame)
	if err == nil || e.abandoned() { // what fails in an abandoned epoch no longer matters
		return nil
	}
	if !errors.Is(err, fault.ErrLink) {
		return err
	}
	// The links stay open until the coordinator halts the epoch, so that one
	// fault is not reported again by every site.
	e.broken = true
	a.Log.Warn("waiting for a recovery", zap.Error(err))
	_ = e.control.Send(wire.Trouble(e.number, err))
	return nil
}

func (a *agent) register(ctx context.Context) (transport.Conn, error) {
	dial, cancel := context.WithTimeout(ctx, min(handshakeTimeout, a.patience))
	defer cancel()
	conn, err := a.Network.DialCoordinator(dial, a.Coordinator)
	if errors.Is(err, fault.ErrBadInput) {
		return nil, err
	} else if err != nil {
		return nil, fault.Mark(fault.ErrLink, err)
	}
	hello := &kedgev1.Hello{
		Protocol: wire.Protocol, Id: a.ID, Address: cmp.Or(a.Advertise, wire.NoAddress), Instance: a.instance,
		Version: version.Current(), Abilities: slices.Concat(a.Worker.Abilities(), a.roundAbilities(), []string{relay.Ability}),
		FinishedRun: a.archive.finishedRun(), KeepsModels: a.KeepModel != nil,
	}
	_ = conn.Send(&kedgev1.Frame{Body: &kedgev1.Frame_Hello{Hello: hello}}) // a failure shows in the reply
	// The coordinator may first have to find out that our predecessor is dead.
	reply, err := transport.RecvWithin(ctx, conn, transport.Silence+handshakeTimeout)
	switch {
	case err != nil:
		err = fault.Link("registering: %w", err)
	case reply.GetTrouble() != nil:
		err = wire.ErrorOf(reply.GetTrouble(), "registration refused")
	case reply.GetWelcome() == nil:
		err = fault.Link("registering: the reply is no welcome")
	default:
		err = wire.CheckProtocol(reply.GetWelcome().Protocol, "the coordinator")
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	a.patience = cmp.Or(a.Patience, time.Duration(max(reply.GetWelcome().PatienceNanos, 0)), DefaultPatience)
	a.ledger.calledBy(conn)
	a.Log.Info("registered", zap.String("id", a.ID), zap.String("address", cmp.Or(a.Advertise, "none, dials out")))
	return conn, nil
}

// listen reads the coordinator's frames. It queues commands, and acts at once on
// whatever ends an epoch, since the main loop may be waiting for a dead neighbour.
func (a *agent) listen(ctx context.Context, conn transport.Conn, orders chan<- order) error {
	var current *epoch
	for {
		frame, err := conn.Recv()
		if err != nil {
			return err
		}
		switch body := frame.Body.(type) {
		case *kedgev1.Frame_Finish:
			return finishNotice{body.Finish}
		case *kedgev1.Frame_Trouble:
			return wire.ErrorOf(body.Trouble, "the coordinator ended the run")
		case *kedgev1.Frame_Signal:
			switch body.Signal {
			case kedgev1.Signal_SIGNAL_PING:
				_ = conn.Send(wire.Signal(0, kedgev1.Signal_SIGNAL_PONG))
			case kedgev1.Signal_SIGNAL_RELEASED:
				return errReleased
			case kedgev1.Signal_SIGNAL_HALT:
				if current != nil && frame.Epoch == current.number {
					current.cancel()
				}
			default:
			}
			continue
		case *kedgev1.Frame_Start:
			if current == nil || frame.Epoch > current.number {
				if current != nil {
					current.cancel()
				}
				current = a.newEpoch(ctx, frame.Epoch, conn)
			}
		}
		if current == nil || frame.Epoch != current.number {
			continue
		}
		select {
		case orders <- order{frame, current}:
		case <-ctx.Done():
			return nil
		}
	}
}

var errReleased = fault.Link("the coordinator has let this site go")

// leaveOn ends the session after an interrupt. An agent that keeps checkpoints
// first asks for one, and goes on working until it is committed.
func (a *agent) leaveOn(interrupt, session context.Context, conn transport.Conn, end context.CancelCauseFunc) {
	select {
	case <-session.Done():
		return
	case <-interrupt.Done():
	}
	if a.Store != nil {
		_ = conn.Send(wire.Signal(0, kedgev1.Signal_SIGNAL_LEAVING))
		backoff.Sleep(session, leaveTimeout)
	}
	end(interrupt.Err())
}
