package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// beginEpoch starts an attempt with the given sites, in their order of summation.
func (h *hub) beginEpoch(ids []string) {
	// Taking the number from the clock keeps it rising across restarts of the coordinator.
	h.epoch = max(h.epoch+1, uint64(time.Now().UnixMilli()))
	h.serial, h.answered = 0, 0
	for _, id := range ids {
		s := h.byID[id]
		s.member, s.queue, s.traffic = true, nil, nil
		h.members = append(h.members, s)
	}
}

func (h *hub) endEpoch() {
	for _, s := range h.members {
		s.member = false
	}
	h.members = nil
}

// halt abandons the epoch.
func (h *hub) halt() {
	for _, s := range h.members {
		s.notify(wire.Signal(h.epoch, kedgev1.Signal_SIGNAL_HALT))
	}
	h.endEpoch()
}

// command sends each member its version of a command, which may be the same frame for all.
func (h *hub) command(frameFor func(i int) *kedgev1.Frame) {
	h.serial++
	var previous *kedgev1.Frame
	size := 0
	for i, s := range h.members {
		frame := frameFor(i)
		if frame != previous { // once sent, a frame is read by others
			frame.Epoch, frame.Serial = h.epoch, h.serial
			previous, size = frame, transport.Size(frame)
		}
		h.monitor.status.Bytes += int64(size)
		s.heldUp, s.roundsDone = false, 0
		s.notify(frame)
	}
}

func (h *hub) broadcast(frame *kedgev1.Frame) {
	h.command(func(int) *kedgev1.Frame { return frame })
}

// gather returns each member's reply to the oldest unanswered command.
func (h *hub) gather(ctx context.Context) ([]*kedgev1.Frame, error) {
	h.answered++
	if err := h.await(ctx, h.members); err != nil {
		return nil, err
	}
	frames := make([]*kedgev1.Frame, len(h.members))
	for i, s := range h.members {
		var err error
		if frames[i], err = h.take(s); err != nil {
			return nil, err
		}
	}
	return frames, nil
}

func (h *hub) take(s *site) (*kedgev1.Frame, error) {
	frame := s.queue[0]
	s.queue = s.queue[:copy(s.queue, s.queue[1:])]
	if frame.Serial != h.answered {
		return nil, s.refuse(fmt.Errorf("it answers command %d, not %d", frame.Serial, h.answered))
	}
	if traffic := frame.GetAnswer().GetTraffic(); traffic != nil {
		h.monitor.count(s.status, s.traffic, traffic)
		s.traffic = traffic
	}
	return frame, nil
}

// await waits for a frame from each site. A slow site is named, and given up on
// once the patience and the time to find a broken link have both passed.
func (h *hub) await(ctx context.Context, sites []*site) error {
	began := time.Now()
	reminder, previous, limit := newReminder(5*time.Second), began, h.patience+transport.Silence
	if h.rollCall && h.surveying() {
		limit = transport.Silence
	}
	for pending := sites; ; {
		for len(pending) > 0 && len(pending[0].queue) > 0 {
			pending = pending[1:]
		}
		if len(pending) == 0 {
			return nil
		}
		if reminder.due() {
			h.log.Info(fmt.Sprintf("waiting for %s, %s so far", words.Sites(silent(pending)), time.Since(began).Round(time.Second)))
		}
		if previous.Sub(began) > limit && previous.Sub(h.progressed) > limit {
			return h.silence(silent(pending), len(sites))
		}
		if err := h.next(ctx); err != nil {
			return err
		}
		now := time.Now()
		if alone(pending) {
			pending[0].status.AwaitedNanos += int64(now.Sub(previous))
		}
		previous = now
	}
}

// noteStride takes what a site says between the rounds of one command.
func (h *hub) noteStride(s *site, signal kedgev1.Signal) {
	switch {
	case signal == kedgev1.Signal_SIGNAL_HELD_UP:
		s.heldUp = true
	case signal == kedgev1.Signal_SIGNAL_WORKING && s.roundsDone < wire.LongestCoast:
		s.heldUp, s.roundsDone, h.progressed = false, s.roundsDone+1, time.Now()
	}
}

func (h *hub) surveying() bool { return h.answered == 1 }

// silence blames sites for certain if none can be waiting for another: in the
// survey, or where all others have answered.
func (h *hub) silence(ids []string, awaited int) error {
	return &loss{
		error: fault.Mark(fault.ErrSiteLost, fmt.Errorf("no answer from %s for %s; raise --patience if the work takes that long", words.Sites(ids), h.patience)),
		ids:   ids, unsure: !h.surveying() && (len(ids) > 1 || awaited < len(h.members)),
	}
}

// alone tells whether all but the first of the sites have answered.
func alone(sites []*site) bool {
	for _, s := range sites[1:] {
		if len(s.queue) == 0 {
			return false
		}
	}
	return true
}

// silent names the sites that owe an answer. It leaves out those that only wait for a neighbour, unless all do.
func silent(sites []*site) []string {
	var working, heldUp []string
	for _, s := range sites {
		switch {
		case len(s.queue) > 0:
		case s.heldUp:
			heldUp = append(heldUp, s.id())
		default:
			working = append(working, s.id())
		}
	}
	if len(working) == 0 {
		return heldUp
	}
	return working
}

// scalars returns count numbers from each member.
func (h *hub) scalars(ctx context.Context, count int) ([][]float64, error) {
	frames, err := h.gather(ctx)
	if err != nil {
		return nil, err
	}
	answers := make([][]float64, len(frames))
	for i, frame := range frames {
		answers[i] = frame.GetAnswer().GetScalars()
		if frame.GetAnswer() == nil || len(answers[i]) != count || !vector.Finite(answers[i]) {
			return nil, h.members[i].refuse(errors.New("it is not an answer of the right length, or is not finite"))
		}
	}
	return answers, nil
}

// total fills vectors with those that the root of the spanning tree sends after its answer.
func (h *hub) total(ctx context.Context, root int, vectors [][]float64) error {
	s := h.members[root]
	if err := h.await(ctx, h.members[root:root+1]); err != nil {
		return err
	}
	frame, err := h.take(s)
	if err != nil {
		return err
	}
	if err := vector.UnpackInto(vectors, frame.GetPartial().GetVectors()); err != nil {
		return s.refuse(err)
	}
	return nil
}
