package agent

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// link is one edge for the length of an epoch.
type link struct {
	*kedgev1.Neighbour
	// leads is set at the end that picks the connection when both ends dial.
	leads bool
	// offers hands over a greeted connection; settled is closed once no more are wanted.
	offers  chan offer
	settled chan struct{}
	route   kedgev1.Route

	epoch uint64
	conn  transport.Conn
	// frames, unless nil, holds what readAhead has read. It is closed, after err
	// is set, when the connection ends.
	frames chan *kedgev1.Frame
	err    error

	// lent is set once a free-running peer has the connection, which then outlasts
	// the epoch. A wait for frames ends instead when abandoned is closed.
	lent      atomic.Bool
	abandoned <-chan struct{}
}

func newLink(neighbour *kedgev1.Neighbour, leads bool, epoch uint64) *link {
	return &link{Neighbour: neighbour, leads: leads, epoch: epoch, offers: make(chan offer), settled: make(chan struct{})}
}

type offer struct {
	conn  transport.Conn
	route kedgev1.Route
}

// offer passes a greeted connection on, or closes it if it is not the one. It
// fails if the link may still want another.
func (l *link) offer(ctx context.Context, conn transport.Conn, route kedgev1.Route) error {
	if !l.leads {
		frame, err := transport.RecvUntil(ctx, conn)
		if err != nil || frame.GetSignal() != kedgev1.Signal_SIGNAL_CHOSEN {
			conn.Close()
			return errors.New("the other end did not take the connection")
		}
	}
	select {
	case l.offers <- offer{conn, route}:
		return nil
	case <-l.settled:
	case <-ctx.Done():
	}
	conn.Close()
	return nil
}

// smallIterate is a length of which a whole queue fits in a link's buffers.
const smallIterate = 4096

// readAhead gives the link a reader of its own. Two ends that both send large
// frames before receiving would otherwise block each other. Small ones do
// without, which saves a switch of goroutines for every frame.
func (l *link) readAhead(ctx context.Context, tasks *sync.WaitGroup) {
	l.frames = make(chan *kedgev1.Frame, queueLength)
	tasks.Go(func() {
		defer close(l.frames)
		for l.err == nil {
			var frame *kedgev1.Frame
			if frame, l.err = l.read(); l.err == nil {
				select {
				case l.frames <- frame:
				case <-ctx.Done():
					l.err = ctx.Err()
				}
			}
		}
	})
}

// read returns the next frame of this epoch.
func (l *link) read() (*kedgev1.Frame, error) {
	for {
		if frame, err := l.conn.Recv(); err != nil || frame.Epoch == l.epoch {
			return frame, err
		}
	}
}

func (l *link) next() (*kedgev1.Frame, error) {
	if l.frames == nil {
		return l.read()
	}
	select {
	case frame, open := <-l.frames:
		if open {
			return frame, nil
		}
		return nil, l.err
	case <-l.abandoned:
		return nil, context.Canceled
	}
}

func (l *link) send(frame *kedgev1.Frame) error {
	if err := l.conn.Send(frame); err != nil {
		return l.broke(err)
	}
	return nil
}

// receive returns the neighbour's frame for the command numbered serial. The
// wait ends with the epoch, which closes the connection.
func (l *link) receive(serial uint64) (*kedgev1.Frame, error) {
	frame, err := l.next()
	if err != nil {
		return nil, l.broke(err)
	}
	if frame.Serial != serial {
		return nil, l.refuse(fmt.Errorf("it belongs to command %d, not %d", frame.Serial, serial))
	}
	return frame, nil
}

func (l *link) broke(err error) error {
	return transport.Lost("site "+l.Id, err)
}

func (l *link) refuse(err error) error {
	return fault.Link("refused a message from site %s: %w", l.Id, err)
}
