package coordinator

import (
	"errors"
	"io/fs"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/checkpoint/format1"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
)

const (
	recordName = "coordinator"
	// kept counts the latest checkpoint and the one to fall back to.
	kept = 2
)

// record tells which run the state directory holds.
type record struct {
	Run string `cbor:"run"`
	// Settings maps each flag that shapes the result to its value.
	Settings map[string]string `cbor:"settings"`
	LeftOut  []string          `cbor:"left_out"`
	// Outcome is set once the run is over, and Dismissed once the agents have been told.
	Outcome   *task.Outcome `cbor:"outcome"`
	Dismissed bool          `cbor:"dismissed"`
}

// archive is the coordinator's state directory. Without a store it keeps only the record, in memory.
type archive struct {
	store  *checkpoint.Store
	log    *zap.Logger
	record record
	// stored tells whether the record is on disk. It goes there with the first
	// checkpoint, so that a job that was refused can be corrected freely.
	stored bool
	// disowned holds the names that this process has taken from the run.
	disowned []string
}

func (a *archive) open(c Config) error {
	store, t, log := c.Store, c.Task, c.Log
	a.store, a.log, a.record = store, log, record{Run: wire.NewRun(), Settings: t.Settings(), LeftOut: c.LeftOut}
	if store == nil {
		return nil
	}
	earlier, err := checkpoint.Get[record](store, recordName, format1.CoordinatorRecord)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, checkpoint.ErrDamaged):
		log.Warn("the state directory is damaged, so the run starts again from round 0", zap.Error(err))
		return nil
	case err != nil:
		return err
	}
	if err := t.Changed(earlier.Settings); err != nil {
		return fault.Input("the job has changed since the run in %s began: %w; "+
			"give the earlier value to resume, or empty every state directory to start again", store, err)
	}
	a.record, a.stored = earlier, true
	return nil
}

// OwesDismissal tells whether store holds a run that has its result, but whose agents may not have heard so.
func OwesDismissal(store *checkpoint.Store) bool {
	r, err := checkpoint.Get[record](store, recordName, format1.CoordinatorRecord)
	return err == nil && r.Outcome != nil && !r.Dismissed
}

// startAgain gives the run a new name, which disowns every checkpoint anywhere.
func (a *archive) startAgain(leftOut []string) error {
	a.disowned = append(a.disowned, a.record.Run)
	a.record.Run, a.record.LeftOut = wire.NewRun(), leftOut
	if a.stored || len(leftOut) > 0 {
		return a.putRecord()
	}
	return nil
}

func (a *archive) putRecord() error {
	if a.store == nil {
		return nil
	}
	if err := checkpoint.Put(a.store, recordName, a.record); err != nil {
		return err
	}
	a.stored = true
	return nil
}

// commit makes a checkpoint count. Every agent has already saved its part.
func (a *archive) commit(round int64, state []byte) error {
	if !a.stored {
		if err := a.putRecord(); err != nil {
			return err
		}
	}
	if err := a.store.Write(checkpoint.Name(a.record.Run, round), state); err != nil {
		return err
	}
	return a.store.Prune(a.record.Run, round, kept)
}

// rounds lists the committed checkpoints, newest first.
func (a *archive) rounds() ([]int64, error) {
	if a.store == nil {
		return nil, nil
	}
	return a.store.Rounds(a.record.Run)
}

// load returns the state after a round, and forgets the checkpoints of later ones.
func (a *archive) load(round int64) ([]byte, error) {
	state, err := a.store.Read(checkpoint.Name(a.record.Run, round), format1.CoordinatorState)
	if err != nil {
		return nil, err
	}
	return state, a.store.Prune(a.record.Run, round, kept)
}

func (a *archive) finish(outcome *task.Outcome, dismissed bool) error {
	a.record.Outcome, a.record.Dismissed = outcome, dismissed
	if err := a.putRecord(); err != nil || a.store == nil || !dismissed {
		return err
	}
	return a.store.Prune(a.record.Run, 0, 0)
}
