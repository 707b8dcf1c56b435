package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// MaxChunk is the most bytes that one frame carries through the relay. It holds the largest record of TLS.
	MaxChunk = 32 << 10
	// lengthBytes is the size of the prefix that gives a frame's length in a tunnel.
	lengthBytes = 4
)

// Tunnel implements Network, with the same TLS as on a direct link.
func (g *GRPC) Tunnel(ctx context.Context, via Conn, id string, leads bool) (Conn, error) {
	t := newTunnel(via)
	if g.tls == nil {
		return t, nil
	}
	config, end := g.tls.Clone(), tls.Server
	config.DynamicRecordSizingDisabled = true // Each record costs a chunk.
	if leads {
		end = tls.Client
	}
	secured := end(&chunkStream{via: via}, config)
	keep := context.AfterFunc(ctx, via.Close)
	peer, err := g.handshake(secured)
	switch {
	case !keep():
		err = errNoAnswer(ctx)
	case err == nil:
		err = peer.checkIs(pki.Agent(id))
	}
	if err != nil {
		via.Close()
		return nil, fault.Mark(fault.ErrLink, g.explainTLS(err))
	}
	t.stream, t.peer, t.bundle = secured, peer, g.renewals.Current()
	repeat(t.closed, func() (again bool) {
		err := peer.checkRevoked()
		if err != nil {
			t.broken.Store(&err)
			via.Close()
		}
		return err == nil
	})
	return t, nil
}

// Tunnel implements Network.
func (m *Memory) Tunnel(_ context.Context, via Conn, _ string, _ bool) (Conn, error) {
	return newTunnel(via), nil
}

// tunnel is a link within a link. It needs no pulse: the relay hangs up on one
// end when it loses the other.
type tunnel struct {
	via    Conn
	stream io.ReadWriter
	// peer and bundle are nil without TLS.
	peer   *certified
	bundle *pki.Bundle

	sending sync.Mutex
	closed  chan struct{}
	shut    func()
	broken  atomic.Pointer[error]
	// received is reused from frame to frame.
	received bytes.Buffer
}

func newTunnel(via Conn) *tunnel {
	t := &tunnel{via: via, stream: &chunkStream{via: via}, closed: make(chan struct{})}
	t.shut = sync.OnceFunc(func() { close(t.closed) })
	return t
}

func (t *tunnel) Send(frame *kedgev1.Frame) error {
	size := proto.Size(frame)
	if err := checkSize(size); err != nil {
		return err
	}
	encoded, err := proto.MarshalOptions{}.MarshalAppend(binary.BigEndian.AppendUint32(make([]byte, 0, lengthBytes+size), uint32(size)), frame)
	if err == nil {
		t.sending.Lock()
		defer t.sending.Unlock()
		_, err = t.stream.Write(encoded)
	}
	return t.explain(err)
}

func (t *tunnel) Recv() (*kedgev1.Frame, error) {
	if fired(t.closed) {
		return nil, errClosed
	}
	var prefix [lengthBytes]byte
	if _, err := io.ReadFull(t.stream, prefix[:]); err != nil {
		return nil, t.explain(err)
	}
	size := int64(binary.BigEndian.Uint32(prefix[:]))
	if size > maxFrame {
		return nil, errTooLarge("a message")
	}
	// The buffer grows with what arrives, not with what is announced.
	t.received.Reset()
	if _, err := io.CopyN(&t.received, t.stream, size); err != nil {
		return nil, t.explain(err)
	}
	frame := &kedgev1.Frame{}
	if err := proto.Unmarshal(t.received.Bytes(), frame); err != nil {
		return nil, t.explain(err)
	}
	return frame, nil
}

func (t *tunnel) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case t.broken.Load() != nil:
		return *t.broken.Load()
	case errors.Is(err, fault.ErrLink):
		return err
	case t.bundle != nil:
		err = t.bundle.Explain(err)
	}
	return fault.Link("the relayed connection broke: %w", err)
}

// Close sends no notice in TLS. A frame that is cut short shows by its length.
func (t *tunnel) Close() {
	t.shut()
	t.via.Close()
}

func (t *tunnel) CheckAgent(id string) error { return t.peer.CheckAgent(id) }
func (t *tunnel) RemoteAddress() string      { return t.via.RemoteAddress() }

// chunkStream makes a stream of bytes of a Conn's chunks.
type chunkStream struct {
	net.Conn // nil: TLS only reads and writes, unless it is asked to do more
	via      Conn
	unread   []byte
}

func (s *chunkStream) Write(p []byte) (int, error) {
	for chunk := range slices.Chunk(p, MaxChunk) {
		if err := s.via.Send(&kedgev1.Frame{Body: &kedgev1.Frame_Chunk{Chunk: slices.Clone(chunk)}}); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (s *chunkStream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		frame, err := s.via.Recv()
		if err != nil {
			return 0, err
		}
		if s.unread = frame.GetChunk(); len(s.unread) == 0 {
			return 0, errors.New("what came is not a chunk")
		}
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}
