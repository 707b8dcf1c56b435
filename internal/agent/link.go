package agent

import (
	"context"
	"fmt"

	"github.com/kedge-opt/kedge/internal/fault"
	"github.com/kedge-opt/kedge/internal/transport"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// link is one edge for the length of an epoch.
type link struct {
	*kedgev1.Neighbour
	// leads is set at the end that picks the connection when both ends dial.
	leads bool
	// offers hands over a greeted connection; up is closed once one is taken.
	offers chan transport.Conn
	up     chan struct{}

	conn transport.Conn
	// frames is closed, after err is set, when the connection ends.
	frames chan *kedgev1.Frame
	err    error
}

func newLink(neighbour *kedgev1.Neighbour, leads bool) *link {
	return &link{
		Neighbour: neighbour, leads: leads, offers: make(chan transport.Conn), up: make(chan struct{}),
		frames: make(chan *kedgev1.Frame, queueLength),
	}
}

// read runs beside the main loop, since two ends that both send a large frame
// before receiving would otherwise block each other.
func (l *link) read(ctx context.Context, epoch uint64) {
	defer close(l.frames)
	for {
		frame, err := l.conn.Recv()
		if err != nil {
			l.err = err
			return
		}
		if frame.Epoch != epoch {
			continue
		}
		select {
		case l.frames <- frame:
		case <-ctx.Done():
			l.err = ctx.Err()
			return
		}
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
	frame, open := <-l.frames
	if !open {
		return nil, l.broke(l.err)
	}
	if frame.Serial != serial {
		return nil, l.refuse(fmt.Errorf("it belongs to command %d, not %d", frame.Serial, serial))
	}
	return frame, nil
}

func (l *link) broke(err error) error {
	return fault.Link("lost site %s: %w", l.Id, err)
}

func (l *link) refuse(err error) error {
	return fault.Link("refused a message from site %s: %w", l.Id, err)
}
