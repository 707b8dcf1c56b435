package coordinator

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// A checkpoint is due after shortestInterval, or after intervalPerCost times
	// what the last one took if that is longer.
	shortestInterval = 5 * time.Second
	intervalPerCost  = 50
)

// errSaved ends a run that was interrupted and can be resumed.
var errSaved = errors.New("run the same command again to resume")

// errLeaving ends an epoch in good order, because a site has asked to stop.
var errLeaving = fault.Link("a site is stopping")

// takesCheckpoints is false for peers, whose state is their algorithm's own.
func (e *epoch) takesCheckpoints() bool {
	return e.Store != nil && e.pace == kedgev1.Pace_PACE_UNSPECIFIED
}

func (e *epoch) scheduleSave(cost time.Duration) {
	e.saveDue = time.Now().Add(max(shortestInterval, intervalPerCost*cost))
}

// saveAt returns the round after which the next checkpoint is wanted. It may
// be one that is already done.
func (e *epoch) saveAt() int {
	switch every := e.CheckpointEvery; {
	case !e.takesCheckpoints():
		return math.MaxInt
	case e.interrupt.Err() != nil || len(e.hub.leaving) > 0:
		return 0
	case every > 0:
		return (e.savedAt/every + 1) * every
	case time.Now().After(e.saveDue):
		return 0
	}
	return math.MaxInt
}

// saveIfDue takes a checkpoint once the agents have done all that they were
// told. Rounds are in lock step, so that is a consistent cut.
func (e *epoch) saveIfDue(attempt task.Attempt) error {
	if !e.takesCheckpoints() {
		return e.hub.stopForLeavers()
	}
	if _, idle := attempt.Position(); !idle || e.saveAt() > e.round {
		return nil
	}
	began := time.Now()
	e.hub.broadcast(&kedgev1.Frame{Body: &kedgev1.Frame_Save{Save: &kedgev1.Save{Round: int64(e.round)}}})
	state, err := attempt.Save()
	if err := errors.Join(err, e.trace.sync()); err != nil {
		return err
	}
	if _, err := e.hub.scalars(e.ctx, 0); err != nil {
		return err
	}
	if err := e.archive.commit(int64(e.round), state); err != nil {
		return err
	}
	e.savedAt = e.round
	e.scheduleSave(time.Since(began))
	e.Log.Debug("checkpoint", zap.Int("round", e.round), zap.Duration("took", time.Since(began)))
	if err := e.interrupt.Err(); err != nil {
		return fmt.Errorf("%w; %w", interrupted(err, fmt.Sprintf(" and saved after round %d", e.round)), errSaved)
	}
	return e.hub.stopForLeavers()
}

// stopForLeavers ends the epoch before the sites that are leaving break their links.
func (h *hub) stopForLeavers() error {
	if len(h.leaving) > 0 {
		return errLeaving
	}
	return nil
}

// newestCheckpoint returns the newest state that every site holds too, or nil
// if the run has none yet. It cuts the trace back to match.
func (e *epoch) newestCheckpoint(held [][]int64) ([]byte, error) {
	rounds, err := e.archive.rounds()
	if err != nil {
		return nil, err
	}
	if len(rounds) == 0 {
		if e.monitor.status.Round > 0 && e.Store != nil {
			e.Log.Warn("there is no checkpoint yet, so the run starts again from round 0")
		} else if e.monitor.status.Round > 0 {
			e.Log.Warn("there is no checkpoint, so the run starts again from round 0; give every participant a --state-dir to keep its progress")
		}
		return nil, e.trace.rewind(0)
	}
	for _, round := range rounds {
		state, err := e.checkpointAt(round, held)
		if err == nil {
			e.Log.Info("resuming from a checkpoint", zap.Int64("round", round))
			return state, nil
		}
		if !errors.Is(err, errNotHeld) && !errors.Is(err, checkpoint.ErrDamaged) && !errors.Is(err, errShortTrace) {
			return nil, err
		}
		e.Log.Warn("cannot use a checkpoint", zap.Int64("round", round), zap.Error(err))
	}
	e.Log.Warn("no checkpoint can be used, so the run starts again from round 0")
	e.monitor.status.Round = 0
	if err := e.archive.startAgain(e.archive.record.LeftOut); err != nil {
		return nil, err
	}
	return nil, errStartAgain
}

var errNotHeld = errors.New("it is missing or damaged")

func (e *epoch) checkpointAt(round int64, held [][]int64) ([]byte, error) {
	var lacking []string
	for i, rounds := range held {
		if !slices.Contains(rounds, round) {
			lacking = append(lacking, e.members.Names()[i])
		}
	}
	if len(lacking) > 0 {
		return nil, fmt.Errorf("%w at %s", errNotHeld, words.Sites(lacking))
	}
	state, err := e.archive.load(round)
	if err != nil {
		return nil, err
	}
	return state, e.trace.rewind(int(round))
}

// restore takes the agents back to the round that the task has resumed from.
func (e *epoch) restore() error {
	e.hub.broadcast(&kedgev1.Frame{Body: &kedgev1.Frame_Restore{Restore: &kedgev1.Restore{Round: int64(e.round)}}})
	e.savedAt = e.round
	_, err := e.hub.scalars(e.ctx, 0)
	return err
}
