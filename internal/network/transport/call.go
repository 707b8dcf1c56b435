package transport

import (
	"context"

	"go.uber.org/zap"
	"google.golang.org/grpc"

	"github.com/kedge-opt/kedge/internal/network/pki"
)

// NewCaller returns the network of whoever owns the bundle, for Call.
func NewCaller(s Security, log *zap.Logger) (*GRPC, error) {
	g, err := newGRPC(s, log)
	if err == nil && g.renewals != nil {
		g.renewals.WarnOfExpiry()
	}
	return g, err
}

// Call connects to the coordinator at address, and lets use call its services. It returns what use does.
func (g *GRPC) Call(ctx context.Context, address string, use func(grpc.ClientConnInterface) error) error {
	dial, cancel := context.WithTimeout(ctx, g.limits.handshake)
	defer cancel()
	c, err := g.connect(dial, address)
	if err != nil {
		return unreachable(address, err)
	}
	defer c.close()
	if err := c.peer.checkIs(pki.Coordinator()); err != nil {
		return unreachable(address, err)
	}
	return use(c)
}

// CallerOf returns who is making a call to one of a listener's Services; nil without TLS.
// It fails once that one's certificate has expired or has been revoked.
func CallerOf(ctx context.Context) (*pki.Peer, error) {
	from := socketOf(ctx).peer
	if from == nil {
		return nil, nil
	}
	if err := from.checkRevoked(); err != nil {
		return nil, err
	}
	return from.Peer, from.CheckDates()
}

// Revocations returns the list that the network goes by; nil without TLS.
func (g *GRPC) Revocations() *pki.Revocations { return g.revocations }
