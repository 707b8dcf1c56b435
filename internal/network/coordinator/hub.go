package coordinator

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/network/relay"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// tickInterval is how often deadlines are looked at while waiting.
	tickInterval = 100 * time.Millisecond
	// mostQueued exceeds how far an agent may run ahead.
	mostQueued = 16
)

// hub holds the connections to the agents. Their readers feed one channel, and
// everything else happens on the coordinator's own goroutine.
type hub struct {
	listener transport.Listener
	patience time.Duration
	log      *zap.Logger
	monitor  *monitor

	remote bool
	relay  relay.Relay
	// hasWorked holds the edges that have ever been up, and loggedEdges what was last said of them.
	hasWorked   map[[2]int32]bool
	loggedEdges []zap.Field

	sites []*site
	ids   []string
	byID  map[string]*site
	// epoch is the current attempt, and members are its sites; none between attempts.
	epoch   uint64
	members []*site
	// serial numbers the last command sent, and answered the last one answered.
	serial, answered uint64
	// leaving holds the agents that wait for a checkpoint before they stop.
	leaving []*site
	// finish is set once the run is over.
	finish *kedgev1.Finish
	model  func() ([]byte, error)
	// rollCall shortens the wait for the surveys, which a site gives without waiting for another.
	rollCall bool
	// refusals holds the reasons that have been logged for turning a caller away.
	refusals map[string]bool

	events chan event
	ticker *time.Ticker
	done   chan struct{}
	tasks  sync.WaitGroup
	// progressed is when a site last reported a round within a command.
	progressed time.Time
}

// event is a frame from a caller, or the end of its connection.
type event struct {
	from  *caller
	frame *kedgev1.Frame
	err   error
}

func newHub(c Config, m *monitor) (*hub, error) {
	listener, err := c.Network.Listen(c.Listen, m.snapshot)
	if err != nil {
		return nil, err
	}
	h := &hub{
		listener: listener, patience: c.Patience, log: c.Log, monitor: m, byID: map[string]*site{},
		ids: c.Graph.Names(), remote: c.Remote, hasWorked: map[[2]int32]bool{},
		events: make(chan event, c.Graph.Len()), ticker: time.NewTicker(tickInterval), done: make(chan struct{}),
	}
	if h.refusals = map[string]bool{}; c.Model != nil {
		h.model = sync.OnceValues(c.Model)
	}
	for i, status := range m.status.Sites {
		s := &site{status: status, position: int32(i)}
		h.sites, h.byID[status.Id] = append(h.sites, s), s
	}
	h.tasks.Go(func() { transport.Serve(listener, &h.tasks, h.read) })
	if c.Listening != nil {
		c.Listening(listener.Address())
	}
	return h, nil
}

func (h *hub) close() {
	close(h.done)
	h.ticker.Stop()
	h.listener.Close()
	h.tasks.Wait()
}

// read passes on all that arrives on a connection, beginning with first.
func (h *hub) read(conn transport.Conn, first *kedgev1.Frame) {
	if first.GetRelay() != nil {
		h.carry(conn, first)
		return
	}
	defer conn.Close()
	e := event{from: &caller{conn: conn}, frame: first}
	for {
		select {
		case h.events <- e:
		case <-h.done:
			return
		}
		if e.err != nil {
			return
		}
		e.frame, e.err = conn.Recv()
	}
}

// next handles one event or tick. An error ends the epoch, if there is one.
func (h *hub) next(ctx context.Context) error {
	select {
	case e := <-h.events:
		return h.handle(e)
	case <-h.ticker.C:
		h.monitor.publish()
		return h.unsendable()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (h *hub) handle(e event) error {
	s := e.from.site
	switch {
	case e.from.dismissed:
		return nil
	case s == nil && e.err == nil:
		return h.register(e.from, e.frame.GetHello())
	case s == nil:
		return nil
	case s.claimant == e.from: // it has nothing to say yet, so it has left
		h.hangUp(e.from)
		s.claimant = nil
		return nil
	case e.err != nil:
		return h.lose(s, e.err)
	}
	switch body := e.frame.Body.(type) {
	case *kedgev1.Frame_Signal:
		h.signalled(s, body.Signal)
		if h.current(s, e.frame) {
			h.noteStride(s, body.Signal)
		}
	case *kedgev1.Frame_Edges:
		return h.noteEdges(s, body.Edges)
	case *kedgev1.Frame_Trouble:
		return h.troubled(s, e.frame)
	default:
		if !h.current(s, e.frame) {
			return nil
		}
		if len(s.queue) >= mostQueued {
			return s.refuse(fmt.Errorf("it sent %d that nobody asked for", len(s.queue)))
		}
		s.queue = append(s.queue, e.frame)
	}
	return nil
}

func (h *hub) troubled(s *site, frame *kedgev1.Frame) error {
	trouble := frame.GetTrouble()
	switch err := wire.ErrorOf(trouble, "site "+s.id()); {
	case mendable(err) && h.current(s, frame):
		return cmp.Or(h.noteComplaint(s, trouble.GetMessage()), err)
	case mendable(err):
	case h.finish != nil:
		s.finished = true
		warnOutOfDate(h.log, s.id(), trouble)
	case trouble.GetCause() == kedgev1.Cause_CAUSE_UNSPECIFIED: // its machine has failed, and not the job
		return &loss{error: err, ids: []string{s.id()}}
	default:
		return err
	}
	return nil
}

// unsendable refuses the run if a command was too large for a link.
func (h *hub) unsendable() error {
	for _, s := range h.members {
		if s.tooLarge != nil {
			return transport.Lost("site "+s.id(), s.tooLarge)
		}
	}
	return nil
}

// current is the fence that keeps the frames of an abandoned epoch out.
func (h *hub) current(s *site, frame *kedgev1.Frame) bool { return s.member && frame.Epoch == h.epoch }

func (h *hub) signalled(s *site, signal kedgev1.Signal) {
	switch signal {
	case kedgev1.Signal_SIGNAL_PONG:
		if s.claimant != nil {
			h.turnAway(s.claimant, fault.Input("agent %s is already running at %s; give each agent its own --id", s.id(),
				cmp.Or(s.status.Address, s.holder.conn.RemoteAddress())))
			s.claimant = nil
		}
	case kedgev1.Signal_SIGNAL_LEAVING:
		h.log.Info("site " + s.id() + " is stopping")
		h.leaving = append(h.leaving, s)
	case kedgev1.Signal_SIGNAL_FINISHED:
		s.finished = true
	default:
	}
}

// release lets the agents that are leaving go, between epochs. Once the run is
// over they are dismissed like the others instead.
func (h *hub) release() {
	for len(h.leaving) > 0 && h.finish == nil {
		s := h.leaving[0]
		s.notify(wire.Signal(0, kedgev1.Signal_SIGNAL_RELEASED))
		h.vacate(s)
	}
}

// idle handles events between epochs, until the deadline or until done.
func (h *hub) idle(ctx context.Context, deadline time.Time, done func() bool) error {
	for h.release(); !done() && time.Now().Before(deadline); h.release() {
		if err := h.next(ctx); err != nil {
			return err
		}
	}
	return nil
}

// abort tells the agents that the run has failed.
func (h *hub) abort(cause error) {
	for _, s := range h.sites {
		s.notify(wire.Trouble(0, cause))
	}
}

// dismiss tells every agent, also one that comes back in time, that the run is
// over. It returns false if its wait for them was cut short.
func (h *hub) dismiss(ctx context.Context, finish *kedgev1.Finish, leftOut []string, timeout time.Duration) bool {
	h.exclude(leftOut)
	h.endEpoch()
	h.finish = finish
	for _, s := range h.sites {
		h.announceFinish(s)
	}
	pending := h.sites
	err := h.idle(ctx, time.Now().Add(timeout), func() bool {
		for len(pending) > 0 && (pending[0].finished || pending[0].status.State == stateDropped) {
			pending = pending[1:]
		}
		return len(pending) == 0
	})
	return err == nil
}

// announceFinish adds the model for a site that keeps one.
func (h *hub) announceFinish(s *site) {
	finish := h.finish
	if s.holder != nil && s.holder.hello.KeepsModels && h.model != nil {
		var err error
		finish = proto.CloneOf(finish)
		if finish.Model, err = h.model(); err != nil {
			h.log.Warn("cannot send the model to site "+s.id(), zap.Error(err))
		}
	}
	s.notify(&kedgev1.Frame{Body: &kedgev1.Frame_Finish{Finish: finish}})
}
