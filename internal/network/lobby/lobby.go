// Package lobby keeps the sites of a hub connected between jobs. It lends their
// connections to one coordinator at a time, which cannot tell them from its own.
// An agent hangs up after each job and calls again, and so comes back here.
package lobby

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Config sets a lobby up.
type Config struct {
	Sites []string
	// Patience is what the agents are told to have with the hub.
	Patience time.Duration
	Log      *zap.Logger
	// Arrived is called whenever a site has become free for a job.
	Arrived func()
}

// Lobby has a seat for each site.
type Lobby struct {
	Config
	tasks sync.WaitGroup

	mu       sync.Mutex
	listener transport.Listener
	seats    map[string]*seat
	// loan is that of the running job, if any.
	loan *Loan
	// refusals holds the reasons that have been logged for turning a caller away.
	refusals map[string]bool
}

type seat struct {
	// guest is nil while the site is away.
	guest *guest
	// hello is the site's latest, or nil if it has never called.
	hello *kedgev1.Hello
	// since is when the site left, or else when the lobby opened.
	since time.Time
	// lost is set from when a waiting site's connection breaks until the site is back.
	lost bool
}

// New returns a lobby in which nobody has arrived.
func New(config Config) *Lobby {
	l := &Lobby{Config: config, seats: map[string]*seat{}, refusals: map[string]bool{}}
	for _, id := range config.Sites {
		l.seats[id] = &seat{since: time.Now()}
	}
	return l
}

// Open receives the sites that call listener, until stop closes it.
func (l *Lobby) Open(listener transport.Listener) (stop func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listener = listener
	l.tasks.Go(func() { transport.Serve(listener, &l.tasks, l.receive) })
	return func() {
		listener.Close()
		l.tasks.Wait()
	}
}

// Presence is what the lobby knows of a site.
type Presence struct {
	// Connected tells whether the site is there, and Free whether it can also take a job.
	Connected, Free bool
	// Lost tells that its connection broke while it waited, and not at the end of a job.
	Lost bool
	// Since is when a site that is not connected was last seen, or else when the lobby opened.
	Since time.Time
	// Hello is how it last registered; nil if it never has.
	Hello *kedgev1.Hello
	// Refusal is the fault in the certificate with which it last called, if any.
	Refusal error
}

// Presence returns that of one of the lobby's sites.
func (l *Lobby) Presence(id string) Presence {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.seats[id]
	if s.guest == nil || !s.guest.welcomed {
		return Presence{Lost: s.lost, Since: s.since, Hello: s.hello, Refusal: transport.WhyRefused(l.listener, id)}
	}
	return Presence{Connected: true, Free: !s.guest.lent, Hello: s.hello}
}

// receive serves one connection until it ends.
func (l *Lobby) receive(conn transport.Conn, first *kedgev1.Frame) {
	if first.GetRelay() != nil {
		l.passOn(conn, first)
		return
	}
	defer conn.Close()
	g := newGuest(conn, first)
	err := wire.CheckHello(g.hello, conn.CheckAgent, l.Sites)
	if err == nil {
		err = l.claimSeat(g)
	}
	if err != nil {
		l.turnAway(conn, err)
		return
	}
	welcome := &kedgev1.Welcome{Protocol: wire.Protocol, PatienceNanos: int64(l.Patience)}
	_ = conn.Send(&kedgev1.Frame{Body: &kedgev1.Frame_Welcome{Welcome: welcome}}) // a failure shows in reading
	if peer := transport.PeerOf(conn); peer != nil {
		expiry := time.AfterFunc(time.Until(peer.Certificate.NotAfter), func() { l.expel(g) })
		defer expiry.Stop()
	}
	l.arrive(g)
	l.Arrived()
	l.leave(g, l.read(g))
}

// claimSeat waits until the seat's present guest, if any, turns out to be dead. It fails if that one is alive.
func (l *Lobby) claimSeat(g *guest) error {
	for {
		l.mu.Lock()
		s := l.seats[g.hello.Id]
		holder := s.guest
		if holder == nil {
			s.guest = g
		}
		l.mu.Unlock()
		if holder == nil {
			return nil
		}
		if holder.hello.Instance != g.hello.Instance && holder.answersPing() {
			return fault.Input("agent %s is already running at %s; give each agent its own --id", g.hello.Id, holder.RemoteAddress())
		}
		holder.retire()
	}
}

func (l *Lobby) arrive(g *guest) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.seats[g.hello.Id]
	if s.hello == nil || s.lost {
		l.Log.Info("site "+g.hello.Id+" is here",
			zap.String("from", g.RemoteAddress()), zap.String("version", wire.Printable(g.hello.Version)))
	}
	s.hello, s.lost, g.welcomed = g.hello, false, true
	if l.loan != nil {
		l.loan.offer(g)
	}
}

// expel hangs up on a waiting site whose certificate has expired. It calls again, with a renewed one or to hear what is wrong.
func (l *Lobby) expel(g *guest) {
	l.mu.Lock()
	lent := g.lent
	l.mu.Unlock()
	if !lent {
		g.Close()
	}
}

// read passes a guest's frames to the coordinator that has borrowed it, and answers them itself while none has.
func (l *Lobby) read(g *guest) error {
	for {
		frame, err := g.Conn.Recv()
		if err != nil {
			return err
		}
		signal := frame.GetSignal()
		if signal == kedgev1.Signal_SIGNAL_PONG {
			g.notePong()
		}
		l.mu.Lock()
		lent := g.lent
		g.leaving = !lent && signal == kedgev1.Signal_SIGNAL_LEAVING
		l.mu.Unlock()
		if g.leaving {
			_ = g.Send(wire.Signal(0, kedgev1.Signal_SIGNAL_RELEASED))
			return errStopped
		}
		if lent {
			g.deliver(frame)
		}
	}
}

var errStopped = fault.Link("it was stopped")

func (l *Lobby) leave(g *guest, cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.seats[g.hello.Id]
	s.guest, s.since = nil, time.Now()
	if !g.lent { // otherwise it is the usual end of a job, or the job's news to tell
		s.lost = true
		l.Log.Info("site "+g.hello.Id+" has left", zap.Error(cause))
	}
	g.failure = cause
	close(g.gone)
}

// passOn gives the running job a call for its relay.
func (l *Lobby) passOn(conn transport.Conn, first *kedgev1.Frame) {
	l.mu.Lock()
	taken := l.loan != nil && l.loan.take(&relayCall{Conn: conn, loan: l.loan, first: first})
	l.mu.Unlock()
	if !taken {
		_ = conn.Send(wire.Trouble(0, fault.Link("no job is running")))
		conn.Close()
	}
}

// turnAway logs each cause once, since a staying agent keeps calling.
func (l *Lobby) turnAway(conn transport.Conn, cause error) {
	const mostRemembered = 1000
	_ = conn.Send(wire.Trouble(0, cause))
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.refusals) >= mostRemembered {
		clear(l.refusals)
	}
	if !l.refusals[cause.Error()] {
		l.refusals[cause.Error()] = true
		l.Log.Warn("refused a connection", zap.String("from", conn.RemoteAddress()), zap.Error(cause))
	}
}
