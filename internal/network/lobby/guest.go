package lobby

import (
	"sync"
	"time"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// guest is one connection of a site. The lobby alone reads it, so that it sees it break at any time.
type guest struct {
	transport.Conn
	hello *kedgev1.Hello
	// inbox holds what the coordinator is to receive, beginning with the Hello.
	inbox chan *kedgev1.Frame
	pong  chan struct{}
	// closed tells that this end has hung up, and gone that the seat is empty again because of failure.
	closed, gone chan struct{}
	shut         func()
	failure      error

	// The lobby's mutex guards these.
	welcomed, lent, leaving bool
}

func newGuest(conn transport.Conn, first *kedgev1.Frame) *guest {
	g := &guest{
		Conn: conn, hello: first.GetHello(), inbox: make(chan *kedgev1.Frame, 1),
		pong: make(chan struct{}, 1), closed: make(chan struct{}), gone: make(chan struct{}),
	}
	g.shut = sync.OnceFunc(func() { close(g.closed) })
	g.inbox <- first
	return g
}

func (g *guest) Recv() (*kedgev1.Frame, error) {
	select {
	case frame := <-g.inbox:
		return frame, nil
	case <-g.closed:
		return nil, fault.Link("the connection was closed")
	case <-g.gone:
	}
	select {
	case frame := <-g.inbox: // the site's last word, which may say why it has gone
		return frame, nil
	default:
		return nil, g.failure
	}
}

func (g *guest) Close() {
	g.shut()
	g.Conn.Close()
}

func (g *guest) deliver(frame *kedgev1.Frame) {
	select {
	case g.inbox <- frame:
	case <-g.closed:
	}
}

// lastWords is the time that a connection which its site has given up gets to deliver what is still in it.
const lastWords = time.Second

// retire returns once the guest has left its seat.
func (g *guest) retire() {
	impatience := time.AfterFunc(lastWords, g.Close)
	defer impatience.Stop()
	<-g.gone
}

func (g *guest) notePong() {
	select {
	case g.pong <- struct{}{}:
	default:
	}
}

func (g *guest) answersPing() bool {
	select {
	case <-g.pong: // an answer to an earlier ping
	default:
	}
	_ = g.Send(wire.Signal(0, kedgev1.Signal_SIGNAL_PING)) // a failure makes the guest go
	select {
	case <-g.pong:
		return true
	case <-g.gone:
	case <-time.After(transport.Silence):
	}
	return false
}
