package coordinator

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// The states of a site.
const (
	stateMissing   = "missing"
	stateConnected = "connected"
	stateLost      = "lost"
	stateDropped   = "dropped"
)

// caller is one connection to the coordinator.
type caller struct {
	conn  transport.Conn
	hello *kedgev1.Hello
	site  *site
	// dismissed marks a connection whose frames no longer count.
	dismissed bool
}

// site is a site's place in the run, whichever process fills it.
type site struct {
	status *kedgev1.SiteStatus
	// position is its place among all sites, dropped or not.
	position int32
	// claimant waits to learn whether holder is still alive.
	holder, claimant *caller
	member, finished bool
	// queue holds the frames of this epoch that have not been used yet.
	queue []*kedgev1.Frame
	// traffic is the agent's latest count in this epoch.
	traffic *kedgev1.Traffic
	// heldUp tells that the site is waiting for a neighbour. roundsDone counts those of the command
	// in hand that it has reported.
	heldUp     bool
	roundsDone int
	// tooLarge is the refusal of a frame that could not be sent to it.
	tooLarge error
}

func (s *site) id() string { return s.status.Id }

// notify sends a frame whose loss the connection's reader will find out about.
func (s *site) notify(frame *kedgev1.Frame) {
	if s.holder == nil {
		return
	}
	if err := s.holder.conn.Send(frame); errors.Is(err, transport.ErrTooLarge) {
		s.tooLarge = err
	}
}

func (s *site) refuse(err error) error {
	return fault.Link("refused a message from site %s: %w", s.id(), err)
}

func (h *hub) register(c *caller, hello *kedgev1.Hello) error {
	s, err := h.siteFor(c.conn, hello)
	if err != nil {
		h.turnAway(c, err)
		return nil
	}
	if s.finished { // it stays, and is calling for the next job
		h.hangUp(c)
		return nil
	}
	c.hello, c.site = hello, s
	if s.holder == nil {
		h.admit(c)
		return nil
	}
	if s.claimant != nil {
		h.hangUp(s.claimant)
	}
	s.claimant = c
	if s.holder.hello.Instance == hello.Instance {
		return h.lose(s, errors.New("it has reconnected"))
	}
	s.notify(wire.Signal(0, kedgev1.Signal_SIGNAL_PING))
	return nil
}

func (h *hub) siteFor(conn transport.Conn, hello *kedgev1.Hello) (*site, error) {
	if err := wire.CheckHello(hello, conn.CheckAgent, h.ids); err != nil {
		return nil, err
	}
	s := h.byID[hello.Id]
	if s.status.State == stateDropped {
		return nil, errDropped(hello.Id)
	}
	return s, nil
}

func errDropped(id string) error {
	return fault.Mark(fault.ErrSiteLost, fmt.Errorf("site %s was away too long or had failed, and the run went on without it", id))
}

func (h *hub) admit(c *caller) {
	s := c.site
	if s.status.State == stateLost && h.finish == nil {
		h.log.Info("site " + s.id() + " is back")
	}
	s.holder, s.claimant = c, nil
	s.status.State, s.status.Address = stateConnected, reachable(c.hello.Address, c.conn.RemoteAddress())
	h.monitor.status.Bytes += int64(proto.Size(c.hello))
	s.status.Version = wire.Printable(c.hello.Version)
	s.notify(&kedgev1.Frame{Body: &kedgev1.Frame_Welcome{Welcome: &kedgev1.Welcome{
		Protocol: wire.Protocol, PatienceNanos: int64(h.patience),
	}}})
	if h.finish != nil {
		h.announceFinish(s)
		return
	}
	h.monitor.reportArrival()
}

// reachable replaces a host that means "every interface" by the caller's own. It
// returns nothing for a site that accepts no connections.
func reachable(advertised, remote string) string {
	if !wire.Listens(advertised) {
		return ""
	}
	host, port, _ := net.SplitHostPort(advertised)
	if seen, _, err := net.SplitHostPort(remote); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return net.JoinHostPort(seen, port)
	}
	return advertised
}

// lose gives up on the holder of a site. The error ends the epoch, if it was in one.
func (h *hub) lose(s *site, cause error) error {
	defer h.vacate(s)
	if s.member {
		return transport.Lost("site "+s.id(), cause)
	}
	if h.finish == nil {
		h.log.Warn("lost site "+s.id(), zap.Error(cause))
	}
	return nil
}

// vacate empties a site, for its claimant if there is one.
func (h *hub) vacate(s *site) {
	h.hangUp(s.holder)
	s.holder, h.leaving = nil, slices.DeleteFunc(h.leaving, func(leaver *site) bool { return leaver == s })
	if h.finish == nil {
		s.status.State = stateLost
		h.monitor.reportArrival()
	}
	if s.claimant != nil {
		h.admit(s.claimant)
	}
}

// turnAway logs each cause once, since a staying agent keeps calling.
func (h *hub) turnAway(c *caller, cause error) {
	const mostRemembered = 1000
	if len(h.refusals) >= mostRemembered {
		clear(h.refusals)
	}
	if !h.refusals[cause.Error()] {
		h.refusals[cause.Error()] = true
		h.log.Warn("refused a connection", zap.String("from", c.conn.RemoteAddress()), zap.Error(cause))
	}
	_ = c.conn.Send(wire.Trouble(0, cause))
	h.hangUp(c)
}

func (h *hub) hangUp(c *caller) {
	c.dismissed = true
	h.tasks.Go(c.conn.Close)
}

// exclude bars sites from the rest of the run.
func (h *hub) exclude(ids []string) {
	for _, id := range ids {
		s := h.byID[id]
		s.notify(wire.Trouble(0, errDropped(id)))
		for _, c := range []*caller{s.holder, s.claimant} {
			if c != nil {
				h.hangUp(c)
			}
		}
		s.claimant, h.leaving = nil, slices.DeleteFunc(h.leaving, func(leaver *site) bool { return leaver == s })
		s.holder, s.status.State, s.status.Neighbours, s.status.Routes = nil, stateDropped, nil, nil
	}
}

// lacking lists the members that do not have an ability.
func (h *hub) lacking(ability string) (ids []string) {
	for _, s := range h.members {
		if s.holder != nil && !slices.Contains(s.holder.hello.Abilities, ability) {
			ids = append(ids, s.id())
		}
	}
	return ids
}

func isAbsent(s *site) bool { return s.holder == nil && s.status.State != stateDropped }

// absent lists the sites that are neither connected nor left out.
func (h *hub) absent() (ids []string) {
	for _, s := range h.sites {
		if isAbsent(s) {
			ids = append(ids, s.id())
		}
	}
	return ids
}

// awaitAll waits for the sites, says now and then who is missing, and returns
// those that are still missing after the patience.
func (h *hub) awaitAll(ctx context.Context) ([]string, error) {
	reminder, deadline := newReminder(2*time.Second), time.Now().Add(h.patience)
	err := h.idle(ctx, deadline, func() bool {
		if !slices.ContainsFunc(h.sites, isAbsent) {
			return true
		}
		if reminder.due() {
			missing := h.absent()
			h.log.Info("waiting for "+words.Sites(missing)+h.loopbackHint(missing), zap.Duration("patience_left", time.Until(deadline).Round(time.Second)))
		}
		return false
	})
	return h.absent(), err
}

// remedyFor says what to do about sites that have stayed away. Some may have called all the while, and been refused.
func (h *hub) remedyFor(missing []string) string {
	var remedies []string
	for _, id := range missing {
		if err := transport.WhyRefused(h.listener, id); err != nil {
			remedies = append(remedies, fmt.Sprintf("site %s has called, but %v", id, err))
		}
	}
	if len(remedies) < len(missing) {
		remedies = append(remedies, "start what is missing, or raise --patience")
	}
	return strings.Join(remedies, "; ")
}

// loopbackHint gives the likeliest reason why a site has never called.
func (h *hub) loopbackHint(missing []string) string {
	address, _ := netip.ParseAddrPort(h.listener.Address())
	neverSeen := func(id string) bool { return h.byID[id].status.State == stateMissing }
	if !h.remote || !address.Addr().IsLoopback() || !slices.ContainsFunc(missing, neverSeen) {
		return ""
	}
	return fmt.Sprintf(" (%s is loopback, which other machines cannot reach; for them give --listen :%d and --tls)", address, address.Port())
}

// reminder paces the messages about a long wait.
type reminder struct {
	at       time.Time
	interval time.Duration
}

func newReminder(first time.Duration) reminder { return reminder{time.Now().Add(first), first} }

func (r *reminder) due() bool {
	now := time.Now()
	if now.Before(r.at) {
		return false
	}
	r.interval = min(2*r.interval, time.Minute)
	r.at = now.Add(r.interval)
	return true
}
