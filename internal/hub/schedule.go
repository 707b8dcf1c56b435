package hub

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kedge-opt/kedge/internal/network/lobby"
	"github.com/kedge-opt/kedge/internal/support/words"
)

const (
	// returnWait is how long a site may take to call again after a job.
	returnWait = 3 * time.Second
	// recheckInterval is how often the jobs that wait for a site are looked at.
	recheckInterval = 250 * time.Millisecond
)

// awaitTurn returns the job to run next, or nil once ctx has ended.
func (h *Hub) awaitTurn(ctx context.Context) *job {
	for ctx.Err() == nil {
		j, anyWaiting := h.pick()
		if j != nil {
			return j
		}
		var recheck <-chan time.Time
		if anyWaiting {
			recheck = time.After(recheckInterval)
		}
		select {
		case <-h.wake:
		case <-recheck:
		case <-ctx.Done():
		}
	}
	return nil
}

// pick lets analysts take turns: of the jobs that can start, it chooses the oldest of the analyst whose last turn is longest ago.
// A job that lacks a site holds nobody up, and gets its turn once it has waited long enough.
func (h *Hub) pick() (next *job, anyWaiting bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.current != nil { // an earlier process has begun it
		return h.current, false
	}
	inTurn := slices.Clone(h.queue)
	slices.SortStableFunc(inTurn, func(a, b *job) int { return cmp.Compare(h.lastTurn[a.Analyst], h.lastTurn[b.Analyst]) })
	for _, j := range inTurn {
		switch a := h.attendanceOf(j); {
		case len(a.away) > 0 && time.Now().Before(a.deadline):
			continue
		case a.returning: // or else jobs on a few quick sites would always come first
			return nil, true
		default:
			j.LeftOut = a.away
		}
		h.turn++
		h.lastTurn[j.Analyst], h.current = h.turn, j
		h.queue = slices.DeleteFunc(h.queue, func(other *job) bool { return other == j })
		return j, false
	}
	return nil, len(h.queue) > 0
}

// attendance tells whether a job's sites are there.
type attendance struct {
	// away lists the sites that are not, and deadline is when the job has waited long enough for each of them.
	away     []string
	deadline time.Time
	// returning tells that some other site is on its way back from the last job.
	returning bool
}

func (h *Hub) attendanceOf(j *job) (a attendance) {
	for _, id := range j.Sites {
		switch p := h.lobby.Presence(id); {
		case p.Free:
		case returning(p):
			a.returning = true
		default:
			a.away = append(a.away, id)
			a.deadline = latest(a.deadline, latest(p.Since, time.Unix(0, j.Submitted)).Add(j.StartWait))
		}
	}
	return a
}

func returning(p lobby.Presence) bool {
	return !p.Free && (p.Connected || p.Hello != nil && !p.Lost && time.Since(p.Since) < returnWait)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// describeAbsence says what the hub knows of sites that are away.
func (h *Hub) describeAbsence(ids []string) string {
	var unseen, facts []string
	for _, id := range ids {
		switch p := h.lobby.Presence(id); {
		case p.Refusal != nil:
			facts = append(facts, fmt.Sprintf("site %s has called, but %v", id, p.Refusal))
		case p.Hello != nil && !p.Connected:
			facts = append(facts, fmt.Sprintf("site %s has been away for %s", id, time.Since(p.Since).Round(time.Second)))
		default:
			unseen = append(unseen, id)
		}
	}
	if len(unseen) > 0 {
		facts = append(facts, "the hub has not heard from "+words.Sites(unseen))
	}
	return strings.Join(facts, "; ")
}
