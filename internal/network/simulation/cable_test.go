package simulation

import (
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// cable is a connection of transport.Memory that can be slow or fall silent.
type cable struct {
	dialler, listener *end
	target            *host
	// A severed cable swallows frames until each end's keepalive has noticed.
	severed atomic.Bool
	noticed [2]time.Time
}

// end is a process's transport.Conn.
type end struct {
	transport.Conn
	cable  *cable
	side   int
	owner  *process
	peer   *host
	closed chan struct{}
	shut   func()
	// arrived holds the frames that Recv has yet to return.
	arrived []*kedgev1.Frame
}

var errBroken = fault.Link("the connection broke")

func (c *cable) newEnd(inner transport.Conn, owner *process, peer *host, side int) *end {
	e := &end{Conn: inner, cable: c, side: side, owner: owner, peer: peer, closed: make(chan struct{})}
	e.shut = sync.OnceFunc(func() { close(e.closed) })
	return e
}

// kind names a frame's body, as in "Save".
func kind(frame *kedgev1.Frame) string {
	if frame.Body == nil {
		return ""
	}
	return strings.TrimPrefix(reflect.TypeOf(frame.Body).Elem().Name(), "Frame_")
}

// pass counts a frame, which may set off a fault, and tells whether the process survives.
func (e *end) pass(frame *kedgev1.Frame) bool {
	e.owner.note(anyFrame)
	for range 1 + frame.GetRound().GetCoast() { // a command counts once for each of its rounds
		e.owner.note(kind(frame))
	}
	return !e.owner.dead.Load()
}

func (e *end) Send(frame *kedgev1.Frame) error {
	if !e.pass(frame) {
		return errBroken
	}
	if e.owner.tooLarge != "" && e.owner.tooLarge == kind(frame) {
		return errTooLarge
	}
	err := e.Conn.Send(frame)
	if e.cable.severed.Load() && time.Now().Before(e.cable.noticed[e.side]) {
		return nil
	}
	return err
}

func (e *end) Recv() (*kedgev1.Frame, error) {
	for len(e.arrived) == 0 {
		frame, err := e.Conn.Recv()
		if !pause(e.owner.delay(e.peer, e.owner.host), e.closed) {
			return nil, errBroken
		}
		if e.cable.severed.Load() {
			pause(time.Until(e.cable.noticed[e.side]), e.closed)
			return nil, errBroken
		}
		if err != nil {
			return nil, err
		}
		if !e.pass(frame) {
			return nil, errBroken
		}
		if e.arrived = []*kedgev1.Frame{frame}; e.owner.tamper != nil {
			e.arrived = e.owner.tamper(e.peer, e.owner.host, frame)
		}
	}
	frame := e.arrived[0]
	e.arrived = e.arrived[1:]
	return frame, nil
}

func (e *end) Close() {
	e.shut()
	e.Conn.Close()
}
