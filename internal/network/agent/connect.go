package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/relay"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// headStart lets the leading end dial alone, which is usually enough.
	headStart = 300 * time.Millisecond
	// An edge that is not up after relayAfter is also set up through the relay,
	// and takes that way if it is still not up after directWait.
	relayAfter = time.Second
	directWait = 2 * time.Second
	// linkTimeout bounds the making of a link, from either end.
	linkTimeout = 2 * handshakeTimeout
)

// linkUp carries out the command Connect.
func (e *epoch) linkUp() error {
	if e.start == nil {
		return question.ErrTooEarly
	}
	if err := e.connect(); err != nil {
		return err
	}
	return e.answer()
}

// connect makes every link, and tells the coordinator which way each went. An
// edge is direct if either of its ends can dial the other.
func (e *epoch) connect() error {
	if e.linked {
		return nil
	}
	failures := make([]error, len(e.links))
	var all sync.WaitGroup
	for i, l := range e.links {
		if !l.Relay && !e.eitherListens(l) {
			return fault.Input("neither this site nor site %s accepts connections, and the coordinator is too old to relay; "+
				"upgrade kedge at the coordinator, or give either site --listen", l.Id)
		}
		all.Go(func() { failures[i] = e.establish(l) })
	}
	all.Wait()
	if e.abandoned() {
		return e.ctx.Err()
	}
	e.reportEdges()
	err := e.explainBlocked(failures)
	e.linked, e.began = err == nil, time.Now() // waiting is not work
	return err
}

func (e *epoch) eitherListens(l *link) bool {
	return wire.Listens(e.Advertise) || wire.Listens(l.Address)
}

// establish takes the first connection that is offered. Its error completes the
// sentence "this site cannot reach that one".
func (e *epoch) establish(l *link) error {
	ctx, cancel := context.WithTimeout(e.ctx, linkTimeout)
	defer cancel()
	direct, relayed := make(chan error, 1), make(chan error, 1)
	e.tasks.Go(func() { direct <- e.keepDialling(ctx, l) })
	e.tasks.Go(func() { relayed <- e.keepRelaying(ctx, l) })
	select {
	case offered := <-l.offers:
		l.conn, l.route = offered.conn, offered.route
	case <-ctx.Done():
		l.route = kedgev1.Route_ROUTE_BLOCKED
	}
	if close(l.settled); l.conn == nil {
		return fmt.Errorf("%w, and %w", <-direct, <-relayed)
	}
	e.tasks.Go(func() {
		<-e.ctx.Done()
		if !l.lent.Load() {
			l.conn.Close()
		}
	})
	if l.leads {
		_ = l.send(wire.Signal(e.number, kedgev1.Signal_SIGNAL_CHOSEN)) // a failure shows at the link's first use
	}
	return nil
}

func (e *epoch) keepDialling(ctx context.Context, l *link) error {
	if !wire.Listens(l.Address) {
		return errors.New("(it accepts no connections, and has not called)")
	}
	if !l.leads && wire.Listens(e.Advertise) {
		backoff.Sleep(ctx, headStart)
	}
	err := keepTrying(ctx, func() error {
		attempt, cancel := context.WithTimeout(ctx, handshakeTimeout)
		defer cancel()
		conn, err := e.Network.DialAgent(attempt, l.Address, l.Id)
		if err == nil {
			err = e.greet(attempt, l, conn)
		}
		if err != nil {
			return err
		}
		return l.offer(ctx, conn, kedgev1.Route_ROUTE_DIRECT)
	})
	return fmt.Errorf("at %s (%w)", l.Address, err)
}

func (e *epoch) keepRelaying(ctx context.Context, l *link) error {
	if !l.Relay {
		return errors.New("that site's kedge or the coordinator's is too old for the relay")
	}
	due := time.Now()
	if e.eitherListens(l) {
		due = due.Add(directWait)
		backoff.Sleep(ctx, relayAfter)
	}
	err := keepTrying(ctx, func() error {
		conn, err := e.callRelay(ctx, l)
		if err == nil {
			err = e.greet(ctx, l, conn)
		}
		if err != nil {
			return err
		}
		if l.leads {
			backoff.Sleep(ctx, time.Until(due))
		}
		return l.offer(ctx, conn, kedgev1.Route_ROUTE_RELAYED)
	})
	return fmt.Errorf("the relay failed (%w)", err)
}

func (e *epoch) callRelay(ctx context.Context, l *link) (transport.Conn, error) {
	dial, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	via, err := e.Network.DialCoordinator(dial, e.Coordinator)
	if err != nil {
		return nil, err
	}
	if err := relay.Join(ctx, via, e.number, e.ID, l.Id); err != nil {
		return nil, err
	}
	return e.Network.Tunnel(ctx, via, l.Id, l.leads)
}

// keepTrying stops at a success or at the end of ctx. It returns the first failure,
// which says the most, and without its kind: the other end may yet call.
func keepTrying(ctx context.Context, try func() error) error {
	var failure error
	for pause := (backoff.Backoff{First: firstRetry, Longest: slowestRetry}); ctx.Err() == nil; pause.Wait(ctx) {
		err := try()
		if err == nil {
			break
		}
		failure = cmp.Or(failure, err)
	}
	if failure == nil {
		return errors.New("no answer in time")
	}
	return errors.New(failure.Error())
}

// reportEdges logs the edges only if some are relayed. The coordinator logs them all.
func (e *epoch) reportEdges() {
	report, ids := &kedgev1.Edges{Epoch: e.number}, map[kedgev1.Route][]string{}
	for _, l := range e.links {
		report.Routes, ids[l.route] = append(report.Routes, l.route), append(ids[l.route], l.Id)
	}
	_ = e.tell(&kedgev1.Frame{Body: &kedgev1.Frame_Edges{Edges: report}}) // a failure shows with the answer
	if relayed := ids[kedgev1.Route_ROUTE_RELAYED]; len(relayed) > 0 {
		fields := []zap.Field{zap.Strings("relayed", relayed)}
		if direct := ids[kedgev1.Route_ROUTE_DIRECT]; len(direct) > 0 {
			fields = append(fields, zap.Strings("direct", direct))
		}
		e.Log.Info("linked to the neighbours", fields...)
	}
}

// explainBlocked names every blocked edge, and gives the causes of the first few.
func (e *epoch) explainBlocked(failures []error) error {
	const mostCauses = 3
	var ids, causes []string
	remedy := "open the port of either end, or correct its --advertise"
	for i, l := range e.links {
		if failures[i] == nil {
			continue
		}
		if ids = append(ids, l.Id); len(ids) <= mostCauses {
			causes = append(causes, fmt.Sprintf("site %s cannot reach site %s %s", e.ID, l.Id, failures[i]))
		}
		if !l.Relay {
			remedy = "upgrade kedge there, open the port of either end, or correct its --advertise"
		}
	}
	switch len(ids) {
	case 0:
		return nil
	case 1:
		return fault.Link("%s; %s", causes[0], remedy)
	}
	for i := range causes {
		causes[i] = fmt.Sprintf("(%d) %s", i+1, causes[i])
	}
	return fault.Link("the edges to %s are blocked: %s; for each, %s", words.Sites(ids), strings.Join(causes, "; "), remedy)
}
