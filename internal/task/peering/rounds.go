package peering

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Between two measures the rounds grow by one part in gapShare, within these bounds. The
// longest gap keeps a stretch of slow steps within the coordinator's patience.
const (
	gapShare                = 8
	shortestGap, longestGap = 4, 128
)

// Rounds follows the peers through one epoch, and chooses the rounds after which to measure.
type Rounds struct {
	// Round is the least that any peer has reached.
	Round int

	sites     task.Sites
	limit     int
	tolerance float64
	// due is the round of the next measure. The last one was after the round measuredAt, and found measured.
	due, measuredAt int
	measured        float64
}

// NewRounds follows peers that may do limit rounds to get within a tolerance.
func NewRounds(sites task.Sites, limit int, tolerance float64) *Rounds {
	return &Rounds{sites: sites, limit: limit, tolerance: tolerance, due: 1}
}

// Advance waits for the peers, and tells whether a measure is due.
func (r *Rounds) Advance() (due bool, _ error) {
	command := &kedgev1.Frame{Body: &kedgev1.Frame_Advance{Advance: &kedgev1.Advance{Round: int64(r.due), Limit: int64(r.limit)}}}
	var reached []float64
	answers := &question.Parts{}
	answers.BySite(&reached)
	if err := r.sites.Ask(func(int) *kedgev1.Frame { return command }, answers); err != nil {
		return false, err
	}
	slices.Sort(reached)
	if reached[0] < 0 || reached[len(reached)-1] > float64(r.limit) {
		return false, fault.Link("refused an answer: a peer's round is out of range")
	}
	// A peer that has just restarted is not worth measuring until it has caught up.
	if typical := int(reached[len(reached)/2]); r.Round == 0 && typical > 1 {
		r.due = min(typical+shortestGap, r.limit)
	}
	r.Round = int(reached[0])
	status := r.sites.Status()
	status.Round = max(status.Round, int64(r.Round))
	return r.Round >= r.due, nil
}

// Exhausted tells whether the rounds have run out.
func (r *Rounds) Exhausted() bool { return r.Round >= r.limit }

// Record shows what a measure has found, and sets the round of the next. That comes
// early if the tolerance will by then be met at the rate since the last measure.
func (r *Rounds) Record(optimality, step float64) error {
	gap := float64(min(r.Round/gapShare, longestGap))
	if optimality < r.measured && optimality > r.tolerance {
		rate := math.Log(r.measured/optimality) / float64(r.Round-r.measuredAt)
		gap = min(gap, math.Ceil(math.Log(optimality/r.tolerance)/rate))
	}
	r.due = min(r.Round+max(int(gap), shortestGap), r.limit)
	r.measuredAt, r.measured = r.Round, optimality
	status := r.sites.Status()
	status.Optimality, status.Residual = optimality, optimality
	return r.sites.Record(step)
}

// Position implements task.Attempt. Peers keep their state to themselves, so there is never a checkpoint to take.
func (r *Rounds) Position() (round int, idle bool) { return r.Round, false }

// Save implements task.Attempt.
func (*Rounds) Save() ([]byte, error) { return nil, nil }
