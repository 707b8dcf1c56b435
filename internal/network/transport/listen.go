package transport

import (
	"net"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

type grpcListener struct {
	kedgev1.UnimplementedLinkServiceServer
	*queue
	gate    *gate
	server  *grpc.Server
	health  *health.Server
	serving sync.WaitGroup
	once    sync.Once
}

func (g *GRPC) serve(sockets net.Listener, status func() *kedgev1.Status) *grpcListener {
	refusals := newRefusalLog(g.log)
	l := &grpcListener{queue: newQueue(), gate: newGate(sockets, g.limits.pending, refusals), health: health.NewServer()}
	options := append(g.limits.serverOptions(), grpc.Creds(newListenerCredentials(g, refusals)), grpc.InTapHandle(admitCall))
	if g.Stats != nil {
		options = append(options, grpc.StatsHandler(g.Stats))
	}
	l.server = grpc.NewServer(options...)
	kedgev1.RegisterLinkServiceServer(l.server, l)
	if status != nil {
		kedgev1.RegisterStatusServiceServer(l.server, statusService{status: status})
	}
	if g.Services != nil {
		g.Services(l.server)
	}
	grpc_health_v1.RegisterHealthServer(l.server, l.health)
	reflection.Register(l.server)
	l.serving.Go(func() {
		if err := l.server.Serve(l.gate); err != nil && !fired(l.closed) {
			g.log.Error("no longer listening", zap.String("address", l.Address()), zap.Error(err))
			l.health.Shutdown()
			l.shut()
		}
	})
	return l
}

func (l *grpcListener) Address() string { return l.gate.Addr().String() }

func (l *grpcListener) Close() {
	l.once.Do(func() {
		l.health.Shutdown()
		l.shut()
		l.gate.dropPending()
		impatience := time.AfterFunc(linger, l.gate.dropAll)
		defer impatience.Stop()
		l.server.GracefulStop()
		l.serving.Wait()
	})
}

// Open serves one link, and returns when the link is over. The frames do not
// pass through here: the Conn's user calls the stream itself.
func (l *grpcListener) Open(stream kedgev1.LinkService_OpenServer) error {
	ctx := stream.Context()
	from := socketOf(ctx)
	if len(metadata.ValueFromIncomingContext(ctx, farewellKey)) > 0 {
		if conn := from.link.Load(); conn != nil {
			conn.setAsideUnread()
		}
		return nil
	}
	conn := newAcceptedConn(stream, from)
	if !from.link.CompareAndSwap(nil, conn) {
		return status.Error(codes.ResourceExhausted, "a connection carries only one link")
	}
	if err := l.take(stream, conn); err != nil {
		return err
	}
	conn.watch(from.meteredConn, conn.sendReceipt)
	select {
	case <-ctx.Done():
	case <-conn.closed:
	case <-l.closed:
		conn.Close()
	}
	return nil
}

// take queues a link and only then tells the dialler, so that a dial which has
// succeeded is never lost.
func (l *grpcListener) take(stream kedgev1.LinkService_OpenServer, conn *acceptedConn) error {
	conn.sending.Lock() // No frame may overtake the header.
	defer conn.sending.Unlock()
	if err := l.offer(stream.Context(), conn); err != nil {
		return status.Error(codes.Unavailable, err.Error())
	}
	return stream.SendHeader(nil)
}

// acceptedConn is the listener's end of a link.
type acceptedConn struct {
	link
	once sync.Once

	receiving sync.Mutex
	unread    []*kedgev1.Frame // set aside at the dialler's farewell
	failure   error            // what follows them
}

func newAcceptedConn(stream frameStream, from *socket) *acceptedConn {
	return &acceptedConn{link: link{stream: stream, remote: from.RemoteAddr().String(), peer: from.peer, closed: make(chan struct{})}}
}

func (c *acceptedConn) Recv() (frame *kedgev1.Frame, err error) {
	c.receiving.Lock()
	defer c.receiving.Unlock()
	switch {
	case fired(c.closed):
		return nil, errClosed
	case len(c.unread) > 0:
		frame, c.unread = c.unread[0], c.unread[1:]
	case c.failure == nil:
		frame, c.failure = c.link.Recv()
		err = c.failure
	default:
		err = c.failure
	}
	return frame, err
}

func (c *acceptedConn) sendReceipt() {
	if c.sending.TryLock() { // If not, something is being sent already.
		defer c.sending.Unlock()
		_ = c.stream.Send(receipt)
	}
}

func (c *acceptedConn) setAsideUnread() {
	impatience := time.AfterFunc(2*linger, c.Close) // The dialler has given up by then.
	defer impatience.Stop()
	c.receiving.Lock()
	defer c.receiving.Unlock()
	for c.failure == nil {
		var frame *kedgev1.Frame
		if frame, c.failure = c.link.Recv(); c.failure == nil {
			c.unread = append(c.unread, frame)
		}
	}
}

// Close does not wait. The server goes on to deliver what was sent, and the
// listener's Close waits for that.
func (c *acceptedConn) Close() { c.once.Do(func() { close(c.closed) }) }
