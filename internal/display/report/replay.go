package report

import (
	"bytes"
	"fmt"

	"github.com/kedge-opt/kedge"
)

// Replay takes the curves from a run's trace, in place of the snapshots that were observed.
func (r *Recorder) Replay(trace []byte) {
	var replayed history
	for line := range bytes.Lines(trace) {
		var p kedge.Progress
		if _, err := fmt.Sscanf(string(line), "%d,%g,%g,%t", &p.Round, &p.Residual, &p.Beta, &p.Restarted); err == nil { // not the header
			replayed.observe(&p, false)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	replayed.recoveries = r.history.recoveries
	r.history = replayed
}
