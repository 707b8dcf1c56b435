package agent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kedge-opt/kedge/internal/network/mask"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// epoch is one attempt at the run. A fault abandons it whole, and the next one
// starts from the data and a checkpoint.
type epoch struct {
	*agent
	ctx     context.Context
	cancel  context.CancelFunc
	number  uint64
	control transport.Conn
	// broken is set once a fault has been reported.
	broken bool

	// serial is the number of the command in hand, and began its time.
	serial uint64
	began  time.Time

	start *kedgev1.Start
	links []*link
	// linked is set once the links are up, and arranged once the worker can be asked too.
	linked, arranged bool
	masks            masks
	lastRound        solver.Round

	// A peer in lock step has done peerRound rounds, and inbox is for the next.
	peerRound int64
	inbox     []peer.Message
	// linksBroken is nil until the links are lent to a free-running peer. It ends when one of them breaks, or with the epoch.
	linksBroken context.Context
	breakLinks  context.CancelCauseFunc

	sent, saved int64
	busy        time.Duration
}

func (a *agent) newEpoch(ctx context.Context, number uint64, control transport.Conn) *epoch {
	e := &epoch{agent: a, number: number, control: control}
	e.ctx, e.cancel = context.WithCancel(ctx)
	return e
}

func (e *epoch) abandoned() bool { return e.ctx.Err() != nil }

// execute carries out one command and answers it.
func (e *epoch) execute(frame *kedgev1.Frame) error {
	if frame.Serial != e.serial+1 {
		return question.Malformed(fmt.Errorf("command %d follows command %d", frame.Serial, e.serial))
	}
	e.serial, e.began = frame.Serial, time.Now()
	_ = e.ledger.answering(control, 0) // which writes nothing
	switch body := frame.Body.(type) {
	case *kedgev1.Frame_Start:
		if e.start != nil {
			return question.Malformed(errors.New("the epoch has already started"))
		}
		return e.begin(body.Start)
	case *kedgev1.Frame_Connect:
		return e.linkUp()
	case *kedgev1.Frame_Layout:
		return e.arrange(body.Layout)
	}
	if !e.arranged {
		return question.ErrTooEarly
	}
	switch body := frame.Body.(type) {
	case *kedgev1.Frame_Round:
		return e.step(body.Round)
	case *kedgev1.Frame_Advance:
		return e.advance(body.Advance)
	case *kedgev1.Frame_Save:
		return e.save(body.Save.GetRound())
	case *kedgev1.Frame_Restore:
		return e.restore(body.Restore.GetRound())
	}
	return e.respond(frame)
}

// begin has the worker describe the site.
func (e *epoch) begin(start *kedgev1.Start) error {
	if !wire.ValidRun(start.GetRun()) {
		return question.ErrUnknown
	}
	e.start = start
	if start.Pace != kedgev1.Pace_PACE_FREE {
		e.endFreeRun()
	}
	for _, neighbour := range start.Neighbours {
		e.links = append(e.links, newLink(neighbour, start.Index < neighbour.Index, e.number))
	}
	// Neighbours dial only once every site has answered, so their calls are expected by then.
	e.current.Store(e)
	survey, err := e.consider(start)
	if err != nil {
		return err
	}
	return e.tell(e.stamp(&kedgev1.Frame{Body: &kedgev1.Frame_Survey{Survey: survey}}))
}

// arrange tries every link, unless that is done, and hands the layout to the worker.
func (e *epoch) arrange(layout *kedgev1.Layout) error {
	if e.start == nil || e.arranged {
		return question.ErrTooEarly
	}
	// The links come first, or a small site would time out on a large one.
	if err := e.connect(); err != nil {
		return err
	}
	e.masks.asked = mask.Begin(e.start, layout)
	numbers, err := e.Worker.Arrange(layout)
	if err != nil {
		return err
	}
	// A free-running peer will bring readers of its own, and the notes of any other may be large.
	if pace := e.start.Pace; pace != kedgev1.Pace_PACE_FREE && (numbers > smallIterate || pace == kedgev1.Pace_PACE_LOCK_STEP) {
		for _, l := range e.links {
			l.readAhead(e.ctx, &e.tasks)
		}
	}
	checkpoints, err := e.archive.intact(e.start.Run)
	if err != nil {
		return err
	}
	e.arranged = true
	return e.reply(&kedgev1.Answer{Checkpoints: checkpoints})
}

// answer sends scalars to the coordinator.
func (e *epoch) answer(scalars ...float64) error {
	return e.reply(&kedgev1.Answer{Scalars: scalars})
}

func (e *epoch) reply(answer *kedgev1.Answer) error {
	if !vector.Finite(answer.Scalars) {
		return e.Worker.Overflow()
	}
	e.busy += time.Since(e.began)
	answer.Traffic = &kedgev1.Traffic{Sent: e.sent, Saved: e.saved, BusyNanos: int64(e.busy)}
	return e.tell(e.stamp(&kedgev1.Frame{Body: &kedgev1.Frame_Answer{Answer: answer}}))
}

func (e *epoch) stamp(frame *kedgev1.Frame) *kedgev1.Frame {
	frame.Epoch, frame.Serial = e.number, e.serial
	return frame
}

func (e *epoch) tell(frame *kedgev1.Frame) error {
	e.sent += int64(transport.Size(frame))
	if err := e.control.Send(frame); err != nil {
		return transport.Lost("the coordinator", err)
	}
	return nil
}
