package agent

import (
	"context"
	"sync"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// mostInFlight bounds the notes that have been sent on a link and not yet read at its
// other end. Without it a thin link would fill with stale notes, ahead of any tree sum.
const mostInFlight = 8

// edge is a free-running peer's side of one edge. It holds one note each way, and a
// newer one replaces it. So neither end waits for the other, and no queue can grow.
type edge struct {
	run *freeRun

	mu sync.Mutex
	// channel is nil while the edge has no link.
	channel *channel
	// unread holds the neighbour's newest messages. heard tells that a note has come since the last step.
	unread     []peer.Message
	heard      bool
	theirRound int64
	// latest holds this peer's newest messages. They are kept once sent, to be sent again on a new link.
	latest   []*kedgev1.Vector
	ownRound int64
}

// channel is an edge's use of one link. The edge's lock guards it.
type channel struct {
	*link
	// report tells the link's epoch of a failure.
	report context.CancelCauseFunc
	// due wakes the sender, and closed ends it.
	due    signal
	closed chan struct{}
	// posted tells that a note waits to be sent, and unsent that it has messages.
	posted, unsent bool
	// The other end has confirmed some of the notes sent. Of those received, some have been confirmed to it.
	sent, confirmed, received, reported uint64
}

// take moves the edge to a new link. The link's epoch still gets the frames that are not notes, until it is abandoned.
func (e *edge) take(l *link, abandoned <-chan struct{}, report context.CancelCauseFunc) {
	l.frames, l.abandoned = make(chan *kedgev1.Frame, queueLength), abandoned
	l.lent.Store(true)
	c := &channel{link: l, report: report, due: newSignal(), closed: make(chan struct{})}
	e.mu.Lock()
	earlier := e.channel
	e.channel, c.posted, c.unsent = c, e.ownRound > 0, true
	e.mu.Unlock()
	if earlier != nil {
		e.run.tasks.Go(earlier.conn.Close)
	}
	e.run.tasks.Go(func() { e.keepSending(c) })
	e.run.tasks.Go(func() { e.keepReceiving(c) })
}

func (e *edge) hangUp() {
	e.mu.Lock()
	c := e.channel
	e.mu.Unlock()
	if c != nil {
		c.conn.Close()
	}
}

func (e *edge) state() (heard, linked bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.heard, e.channel != nil
}

// collect moves the unread messages to inbox, and returns the neighbour's round.
func (e *edge) collect(inbox []peer.Message) (_ []peer.Message, round int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	inbox = append(inbox, e.unread...)
	e.unread, e.heard = nil, false
	return inbox, e.theirRound
}

// post replaces the note that waits. A step that sends nothing leaves the messages of an earlier one.
func (e *edge) post(messages [][]float64, round int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.ownRound = round
	if len(messages) > 0 {
		e.latest = packMessages(messages)
	}
	if c := e.channel; c != nil {
		c.posted, c.unsent = true, c.unsent || len(messages) > 0
		c.due.raise()
	}
}

func (e *edge) keepSending(c *channel) {
	for {
		note := e.nextNote(c)
		if note == nil {
			select {
			case <-c.due:
				continue
			case <-c.closed:
				return
			}
		}
		frame := &kedgev1.Frame{Epoch: c.epoch, Body: &kedgev1.Frame_Note{Note: note}}
		e.run.sent.Add(int64(transport.Size(frame)))
		if err := c.send(frame); err != nil {
			c.report(err)
			c.conn.Close()
			return
		}
	}
}

// nextNote returns the posted note if the link has room, or a bare receipt if the other end may be waiting for one, or nil.
func (e *edge) nextNote(c *channel) (note *kedgev1.Note) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case c.posted && c.sent < c.confirmed+mostInFlight:
		note = &kedgev1.Note{Round: e.ownRound}
		if c.unsent {
			note.Messages = e.latest
		}
		c.posted, c.unsent = false, false
		c.sent++
	case c.received >= c.reported+mostInFlight/2:
		note = &kedgev1.Note{}
	default:
		return nil
	}
	note.Received, c.reported = c.received, c.received
	return note
}

// keepReceiving reads whether or not the peer has time, until the link fails or is closed.
func (e *edge) keepReceiving(c *channel) {
	c.err = e.receive(c)
	c.report(c.broke(c.err))
	close(c.frames)
	close(c.closed)
	e.mu.Lock()
	if e.channel == c {
		e.channel = nil
	}
	e.mu.Unlock()
	e.run.news.raise()
	c.conn.Close()
}

func (e *edge) receive(c *channel) error {
	for {
		frame, err := c.read()
		if err != nil {
			return err
		}
		note := frame.GetNote()
		if note == nil {
			select {
			case c.frames <- frame:
			case <-c.abandoned:
			}
			continue
		}
		messages, err := unpackMessages(note, int(c.Index), e.run.peer.MostValues)
		if err != nil {
			return err
		}
		e.deliver(c, note, messages)
	}
}

func (e *edge) deliver(c *channel, note *kedgev1.Note, messages []peer.Message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c.confirmed = note.Received
	if note.Round > 0 && e.channel == c {
		c.received++
		e.heard, e.theirRound = true, max(e.theirRound, note.Round)
		if len(messages) > 0 {
			e.unread = messages
		}
		e.run.news.raise()
	}
	if c.posted || c.received >= c.reported+mostInFlight/2 {
		c.due.raise()
	}
}
