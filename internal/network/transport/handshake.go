package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"
)

const tlsHandshakeRecord = 22

var errUnexpectedTLS = errors.New("the other end uses TLS and we do not; give --tls to every participant or to none")

// listenerCredentials, unlike gRPC's own, log why they refuse a connection.
type listenerCredentials struct {
	credentials.TransportCredentials // for the methods that a server does not need
	network                          *GRPC
	refusals                         *refusalLog
}

func newListenerCredentials(g *GRPC, refusals *refusalLog) listenerCredentials {
	return listenerCredentials{insecure.NewCredentials(), g, refusals}
}

func (c listenerCredentials) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	s := conn.(*socket)
	if c.network.tls == nil {
		s.onFirstByte = func(first byte) {
			if first == tlsHandshakeRecord {
				c.refusals.note(s.RemoteAddr(), errUnexpectedTLS)
			}
		}
		return s, s, nil
	}
	secured := tls.Server(s, c.network.tls)
	who, err := c.network.handshake(secured)
	if err != nil {
		// A port probe, or a socket that we dropped ourselves, is not news.
		if s.spoke.Load() && !errors.Is(err, net.ErrClosed) && !errors.Is(err, io.EOF) {
			c.refusals.note(s.RemoteAddr(), withoutAddress(c.network.explainTLS(err)))
		}
		return nil, nil, err
	}
	c.refusals.accepted(who.Identity)
	s.peer = who
	s.gate.settle(s)
	return secured, s, nil
}

// admitCall ends the probation of a plaintext connection, and refuses a peer that has been revoked since its handshake.
func admitCall(ctx context.Context, _ *tap.Info) (context.Context, error) {
	s := socketOf(ctx)
	s.gate.settle(s)
	if err := s.peer.checkRevoked(); err != nil {
		return nil, status.Error(codes.PermissionDenied, err.Error())
	}
	return ctx, nil
}

func socketOf(ctx context.Context) *socket {
	from, _ := peer.FromContext(ctx)
	return from.AuthInfo.(*socket)
}
