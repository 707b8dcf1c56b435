package lobby

import (
	"context"
	"maps"
	"slices"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Loan is the network of one job's coordinator: a listener at which some of the lobby's sites seem to call.
// The lobby's mutex guards it.
type Loan struct {
	// Network is nil, since a coordinator only listens.
	transport.Network
	lobby *Lobby
	// wanted holds the sites that the job still has a use for.
	wanted map[string]bool
	// finished is the run's name, once the coordinator has announced its end.
	finished string
	// waiting holds the connections that have not been accepted yet, and open all that have not been closed.
	waiting []transport.Conn
	open    map[transport.Conn]bool
	arrival chan struct{}
	ended   chan struct{}
}

// Lend begins a loan of sites, which must be closed before the next.
func (l *Lobby) Lend(sites []string) *Loan {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.loan = &Loan{
		lobby: l, wanted: map[string]bool{}, open: map[transport.Conn]bool{},
		arrival: make(chan struct{}, 1), ended: make(chan struct{}),
	}
	for _, id := range sites {
		l.loan.wanted[id] = true
		if s := l.seats[id]; s != nil && s.guest != nil {
			l.loan.offer(s.guest)
		}
	}
	return l.loan
}

// offer lends a guest, unless it has heard the end of this job and is calling for the next.
func (n *Loan) offer(g *guest) {
	over := n.finished != "" && g.hello.FinishedRun == n.finished
	if n.wanted[g.hello.Id] && g.welcomed && !g.lent && !g.leaving && !over {
		g.lent = n.take(&lentGuest{g, n})
	}
}

func (n *Loan) take(conn transport.Conn) bool {
	if n.open == nil {
		return false
	}
	n.waiting, n.open[conn] = append(n.waiting, conn), true
	select {
	case n.arrival <- struct{}{}:
	default:
	}
	return true
}

// Listen implements transport.Network.
func (n *Loan) Listen(string, func() *kedgev1.Status) (transport.Listener, error) { return n, nil }

// Address implements transport.Listener.
func (n *Loan) Address() string { return n.lobby.listener.Address() }

// WhyRefused serves transport.WhyRefused.
func (n *Loan) WhyRefused(id string) error { return transport.WhyRefused(n.lobby.listener, id) }

// Accept implements transport.Listener.
func (n *Loan) Accept(ctx context.Context) (transport.Conn, error) {
	for {
		if conn := n.next(); conn != nil {
			return conn, nil
		}
		select {
		case <-n.arrival:
		case <-n.ended:
			return nil, fault.Link("the job is over")
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (n *Loan) next() transport.Conn {
	n.lobby.mu.Lock()
	defer n.lobby.mu.Unlock()
	if len(n.waiting) == 0 {
		return nil
	}
	conn := n.waiting[0]
	n.waiting = slices.Delete(n.waiting, 0, 1)
	return conn
}

// Close implements transport.Listener. It hangs up on the sites, which then call the lobby again.
func (n *Loan) Close() {
	for _, conn := range n.end() {
		conn.Close()
	}
}

// Abort is Close, but first tells the sites why the job is over, so that they let go of it.
func (n *Loan) Abort(cause error) {
	open := n.end()
	for _, conn := range open {
		if _, isSite := conn.(*lentGuest); isSite {
			_ = conn.Send(wire.Trouble(0, cause))
		}
	}
	for _, conn := range open {
		conn.Close()
	}
}

// end returns the connections that are still open.
func (n *Loan) end() []transport.Conn {
	n.lobby.mu.Lock()
	defer n.lobby.mu.Unlock()
	if n.open == nil {
		return nil
	}
	open := slices.Collect(maps.Keys(n.open))
	n.open, n.waiting, n.lobby.loan = nil, nil, nil
	close(n.ended)
	return open
}

func (n *Loan) forget(conn transport.Conn) {
	n.lobby.mu.Lock()
	defer n.lobby.mu.Unlock()
	delete(n.open, conn)
}

// lentGuest shows the loan when the coordinator is done with a site.
type lentGuest struct {
	*guest
	loan *Loan
}

func (g *lentGuest) Send(frame *kedgev1.Frame) error {
	switch {
	case frame.GetWelcome() != nil: // it has had the lobby's
		return nil
	case frame.GetFinish() != nil:
		g.loan.lobby.mu.Lock()
		g.loan.finished = frame.GetFinish().Run
		g.loan.lobby.mu.Unlock()
	case frame.GetTrouble().GetCause() == kedgev1.Cause_CAUSE_SITE_LOST:
		g.loan.lobby.mu.Lock()
		delete(g.loan.wanted, g.hello.Id)
		g.loan.lobby.mu.Unlock()
	}
	return g.guest.Send(frame)
}

func (g *lentGuest) Close() {
	g.loan.forget(g)
	g.guest.Close()
}

// relayCall is a connection whose first frame the lobby has already read.
type relayCall struct {
	transport.Conn
	loan  *Loan
	first *kedgev1.Frame
}

func (c *relayCall) Recv() (*kedgev1.Frame, error) {
	if first := c.first; first != nil {
		c.first = nil
		return first, nil
	}
	return c.Conn.Recv()
}

func (c *relayCall) Close() {
	c.loan.forget(c)
	c.Conn.Close()
}
