// Package wiretap gives a run in one process links that can be listened to and delayed.
package wiretap

import (
	"context"
	"sync"
	"time"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Networks gives each participant its transport, as cluster.Config wants it.
type Networks func(pki.Identity) (transport.Network, error)

// Memory returns a new network within this process.
func Memory() Networks {
	shared := transport.NewMemory()
	return func(pki.Identity) (transport.Network, error) { return shared, nil }
}

// Tapped shows each frame to see as it is sent, on the sender's goroutine.
func (n Networks) Tapped(see func(*kedgev1.Frame)) Networks {
	return n.wrapped(func(conn transport.Conn) transport.Conn { return tappedConn{conn, see} })
}

// Delayed gives every link that round trip. Frames in flight do not hold each other up.
func (n Networks) Delayed(roundTrip time.Duration) Networks {
	return n.wrapped(func(conn transport.Conn) transport.Conn { return newDelayedConn(conn, roundTrip/2) })
}

func (n Networks) wrapped(wrap wrapper) Networks {
	return func(self pki.Identity) (transport.Network, error) {
		network, err := n(self)
		return wrappedNetwork{network, wrap}, err
	}
}

type wrapper func(transport.Conn) transport.Conn

func (wrap wrapper) apply(conn transport.Conn, err error) (transport.Conn, error) {
	if err != nil {
		return nil, err
	}
	return wrap(conn), nil
}

type wrappedNetwork struct {
	transport.Network
	wrapper
}

func (n wrappedNetwork) Listen(address string, status func() *kedgev1.Status) (transport.Listener, error) {
	listener, err := n.Network.Listen(address, status)
	return wrappedListener{listener, n.wrapper}, err
}

func (n wrappedNetwork) DialCoordinator(ctx context.Context, address string) (transport.Conn, error) {
	return n.apply(n.Network.DialCoordinator(ctx, address))
}

func (n wrappedNetwork) DialAgent(ctx context.Context, address, id string) (transport.Conn, error) {
	return n.apply(n.Network.DialAgent(ctx, address, id))
}

type wrappedListener struct {
	transport.Listener
	wrapper
}

func (l wrappedListener) Accept(ctx context.Context) (transport.Conn, error) {
	return l.apply(l.Listener.Accept(ctx))
}

type tappedConn struct {
	transport.Conn
	see func(*kedgev1.Frame)
}

func (c tappedConn) Send(frame *kedgev1.Frame) error {
	c.see(frame)
	return c.Conn.Send(frame)
}

// inFlight is far more frames than a run has on one link at a time.
const inFlight = 64

// delayedConn holds each frame back for a while after it has really arrived.
type delayedConn struct {
	transport.Conn
	// arrivals is closed, after err is set, when the connection ends.
	arrivals chan arrival
	err      error
	closed   chan struct{}
	shut     func()
}

type arrival struct {
	frame *kedgev1.Frame
	due   time.Time
}

func newDelayedConn(conn transport.Conn, delay time.Duration) *delayedConn {
	c := &delayedConn{Conn: conn, arrivals: make(chan arrival, inFlight), closed: make(chan struct{})}
	c.shut = sync.OnceFunc(func() { close(c.closed) })
	go func() {
		defer close(c.arrivals)
		for {
			var frame *kedgev1.Frame
			if frame, c.err = conn.Recv(); c.err != nil {
				return
			}
			select {
			case c.arrivals <- arrival{frame, time.Now().Add(delay)}:
			case <-c.closed:
			}
		}
	}()
	return c
}

func (c *delayedConn) Recv() (*kedgev1.Frame, error) {
	next, open := <-c.arrivals
	if !open {
		return nil, c.err
	}
	time.Sleep(time.Until(next.due))
	return next.frame, nil
}

func (c *delayedConn) Close() {
	c.shut()
	c.Conn.Close()
}
