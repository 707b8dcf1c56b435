package coordinator

import (
	"time"

	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// preparePeers poses the problem to peers, which have no checkpoints. Those that run
// freely are still where they have got to, and those in lock step begin again.
func (e *epoch) preparePeers() (task.Attempt, error) {
	m := e.monitor
	if e.pace == kedgev1.Pace_PACE_LOCK_STEP && m.status.Round > 0 {
		e.Log.Warn("an algorithm in lock step keeps no checkpoint, so the run starts again from round 0")
		m.status.Round = 0
	}
	m.reached = m.status.Round
	if m.reached == 0 {
		if err := e.trace.rewind(0); err != nil {
			return nil, err
		}
	}
	attempt, err := e.Task.Prepare(nil)
	if err != nil || e.archive.stored {
		return attempt, err
	}
	// The next coordinator must use the same name, or a staying agent would take its run for a new job.
	return attempt, e.archive.putRecord()
}

// shorten bounds the pause after a failed epoch of free-running peers. A site that has
// returned waits for the next epoch, and if faults are frequent the time until the next one is short.
func (e *epoch) shorten(pause time.Duration) time.Duration {
	if e.pace == kedgev1.Pace_PACE_FREE {
		return min(pause, tickInterval)
	}
	return pause
}
