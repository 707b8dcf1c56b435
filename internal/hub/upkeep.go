package hub

import (
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"
)

const (
	tidyInterval = time.Second
	// longestSweepInterval bounds how long a job may outstay Keep.
	longestSweepInterval = time.Hour
)

func (h *Hub) keepTidy(ctx context.Context) {
	ticker := time.NewTicker(tidyInterval)
	defer ticker.Stop()
	var swept time.Time
	for {
		for _, stop := range h.tidyLiveJobs() {
			stop()
		}
		if time.Since(swept) >= min(h.Keep/10, longestSweepInterval) {
			swept = time.Now()
			if err := h.sweep(); err != nil {
				h.Log.Warn("cannot remove old jobs", zap.Error(err))
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// tidyLiveJobs cancels the jobs of revoked analysts, and stores the ends for which the disk had no room.
func (h *Hub) tidyLiveJobs() (stops []func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, j := range h.live {
		switch {
		case j.ended() && j != h.current:
			_ = h.retire(j) // it is tried again in a second
		case j.certificate != nil && h.CheckRevoked != nil:
			if err := h.CheckRevoked(j.certificate); err != nil {
				stops = append(stops, h.cancel(j, fmt.Errorf("%w: %s", errCancelled, err.Error())))
			}
		}
	}
	return stops
}

// sweep removes the jobs that ended more than Keep ago.
func (h *Hub) sweep() error {
	records, err := h.store.records()
	if err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	var old []string
	for _, r := range records {
		if r.ended() && time.Since(time.Unix(0, r.Ended)) >= h.Keep && h.live[r.ID] == nil {
			old = append(old, r.ID)
		}
	}
	if len(old) == 0 {
		return nil
	}
	return h.store.remove(old)
}
