package agent

import (
	"errors"
	"slices"
	"time"

	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// advance has the worker's peer reach a round, and answers with the round that it has reached.
func (e *epoch) advance(command *kedgev1.Advance) error {
	p := peering.Of(e.Worker)
	if p == nil || e.start.Pace == kedgev1.Pace_PACE_UNSPECIFIED {
		return question.ErrTooEarly
	}
	if err := e.release(&question.Parts{About: p.Sends}); err != nil {
		return err
	}
	e.ledger.noting(p.Sends)
	reach := e.stepWithNeighbours
	if e.start.Pace == kedgev1.Pace_PACE_FREE {
		reach = e.awaitFreeRun
	}
	round, err := reach(p, command)
	if err != nil {
		return err
	}
	return e.answer(float64(round))
}

// stepWithNeighbours does rounds in lock step. Every round sends each neighbour one note, even an
// empty one, and waits for one from each. So no agent is ever more than a round ahead of a neighbour.
func (e *epoch) stepWithNeighbours(p *peering.Peer, command *kedgev1.Advance) (round int64, err error) {
	for ; e.peerRound < command.Round; e.peerRound++ {
		if e.abandoned() {
			return 0, e.ctx.Err()
		}
		sent, err := p.Step(e.inbox)
		if err != nil {
			return 0, err
		}
		e.busy += time.Since(e.began)
		for k, l := range e.links {
			note := &kedgev1.Note{Messages: packMessages(sent[k])}
			if err := e.sendTo(l, e.stamp(&kedgev1.Frame{Body: &kedgev1.Frame_Note{Note: note}})); err != nil {
				return 0, err
			}
		}
		if e.inbox, err = e.hearNeighbours(p); err != nil {
			return 0, err
		}
		e.began = time.Now()
	}
	return e.peerRound, nil
}

// hearNeighbours waits for each neighbour's note of this round.
func (e *epoch) hearNeighbours(p *peering.Peer) (inbox []peer.Message, _ error) {
	for _, l := range e.links {
		frame, err := l.receive(e.serial)
		if err != nil {
			return nil, err
		}
		messages, err := unpackMessages(frame.GetNote(), int(l.Index), p.MostValues)
		if err != nil {
			return nil, l.refuse(err)
		}
		inbox = append(inbox, messages...)
	}
	return inbox, nil
}

func packMessages(messages [][]float64) []*kedgev1.Vector {
	packed := make([]*kedgev1.Vector, len(messages))
	for k, values := range messages {
		packed[k] = &kedgev1.Vector{Values: values}
	}
	return packed
}

// unpackMessages copies the values, since a peer may change them and a frame may be shared.
func unpackMessages(note *kedgev1.Note, from, mostValues int) (messages []peer.Message, _ error) {
	if note == nil {
		return nil, errors.New("it is not a note")
	}
	count := 0
	for _, packed := range note.Messages {
		values := packed.GetValues()
		count += max(len(values), 1)
		if count > mostValues || !vector.Finite(values) {
			return nil, errors.New("it is too long, or holds a value that is not finite")
		}
		messages = append(messages, peer.Message{From: from, Values: slices.Clone(values)})
	}
	return messages, nil
}
