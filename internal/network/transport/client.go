package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

// client is gRPC on one socket. We connect and shake hands ourselves: gRPC would
// flatten the errors to text, and redial behind our back.
type client struct {
	*grpc.ClientConn
	socket *meteredConn
	peer   *certified
}

// connectBy goes directly if there is no proxy.
func (g *GRPC) connectBy(ctx context.Context, p *proxy, address string) (*client, error) {
	var socket net.Conn
	var err error
	if p == nil {
		socket, err = g.dialTCP(ctx, address)
	} else {
		socket, err = g.dialThrough(ctx, p, address)
	}
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(address)
	c, err := g.newClient(ctx, TuneSocket(socket), host)
	if err != nil {
		socket.Close()
	}
	return c, err
}

func (g *GRPC) newClient(ctx context.Context, socket net.Conn, host string) (c *client, err error) {
	c = &client{socket: &meteredConn{Conn: socket}}
	wire := &clientWire{c.socket, c.socket}
	if g.tls != nil {
		if wire, c.peer, err = g.shakeHands(ctx, c.socket, host); err != nil {
			return nil, err
		}
	}
	var used atomic.Bool
	dial := func(context.Context, string) (net.Conn, error) {
		if used.Swap(true) {
			return nil, net.ErrClosed
		}
		return wire, nil
	}
	options := append(DialOptions(), grpc.WithContextDialer(dial), grpc.WithTransportCredentials(insecure.NewCredentials()))
	c.ClientConn, err = grpc.NewClient("passthrough:///kedge", options...)
	return c, err
}

func (g *GRPC) shakeHands(ctx context.Context, socket net.Conn, host string) (*clientWire, *certified, error) {
	keep := context.AfterFunc(ctx, func() { socket.Close() })
	// In TLS 1.3 the listener judges our certificate after our handshake is over.
	// Its verdict is the first thing to read: an alert, or the start of HTTP/2.
	secured, first := tls.Client(socket, pki.Dialling(host, g.tls)), make([]byte, 1)
	_, err := io.ReadFull(secured, first)
	if !keep() {
		return nil, nil, errNoAnswer(ctx)
	}
	if err != nil {
		return nil, nil, g.explainTLS(err)
	}
	peer, err := g.handshake(secured)
	return &clientWire{secured, io.MultiReader(bytes.NewReader(first), secured)}, peer, err
}

func errNoAnswer(ctx context.Context) error {
	return fmt.Errorf("connected, but got no answer: %w", ctx.Err())
}

// explain puts the failure of a first call in plain words.
func (c *client) explain(err error) error {
	failure := status.Convert(err)
	switch {
	case failure.Code() == codes.Unimplemented:
		return errors.New("what answers there is not kedge, or of another version; check the address")
	case failure.Code() == codes.Unavailable && c.peer == nil:
		return errors.New("the other end hung up: it needs --tls, is shutting down, or is not kedge")
	}
	return errors.New(failure.Message())
}

// close shuts the socket first, so that gRPC cannot wait on it.
func (c *client) close() {
	c.socket.Close()
	c.Close()
}

// clientWire is the connection as gRPC sees it.
type clientWire struct {
	net.Conn
	reader io.Reader
}

func (w *clientWire) Read(p []byte) (int, error) { return w.reader.Read(p) }

// SetWriteDeadline fails writes at once. gRPC sets one only when it gives up on
// a connection, and would then spend five more seconds on taking leave of a
// frozen peer before it told us.
func (w *clientWire) SetWriteDeadline(time.Time) error { return w.Conn.SetWriteDeadline(time.Now()) }
