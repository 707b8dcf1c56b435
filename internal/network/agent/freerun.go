package agent

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// Once one neighbour has spoken, a peer waits for the others as long as its own
	// last step took, and at least shortestGrace. That spares a step for each message.
	shortestGrace = 2 * time.Millisecond
	// In its first steps the grace is a whole heartbeat. What a peer learns of its
	// neighbours then, such as the Hessians that async averages, serves it for the whole run.
	openingSteps = 12
	// heartbeat is the longest between two steps, so that a peer can repeat what was lost.
	heartbeat = 100 * time.Millisecond
	// settledPause slows a peer whose x no longer moves while no coordinator is there to end the run.
	settledPause = 20 * time.Millisecond
	// longestAdvance bounds the wait for a round, so that the coordinator hears from a slow network too.
	longestAdvance = time.Second
	// firstMention is how long a peer runs outside any epoch before the log says so. Each later mention waits as long again.
	firstMention = 2 * time.Second
)

// freeRun steps a peer on a goroutine of its own. It outlasts epochs and sessions:
// it keeps the links of one epoch until the next brings new ones.
//
// An edge whose link is broken keeps its last message. The site at its other end
// either returns, or is dropped, and then the problem is another and so is the peer.
type freeRun struct {
	peer  *peering.Peer
	edges []*edge
	limit int64
	log   *zap.Logger

	// round counts the rounds in lock step that the steps so far are at least worth.
	// It stands still while a neighbour is slow or away, however often this peer steps.
	round atomic.Int64
	// sent and busy count bytes and nanoseconds since the last report.
	sent, busy atomic.Int64
	// epoch is the latest that has brought links.
	epoch atomic.Pointer[epoch]

	// news tells of a note or a broken link, and stepped of a step.
	news, stepped signal
	// ended is closed, after err is set, once the peer has failed or been stopped.
	ended chan struct{}
	err   error
	tasks sync.WaitGroup
}

// signal wakes one goroutine, and never blocks another.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// awaitFreeRun returns once the peer has reached the round, or has been given a while for it.
func (e *epoch) awaitFreeRun(p *peering.Peer, command *kedgev1.Advance) (round int64, _ error) {
	if e.linksBroken == nil {
		e.lendLinks(p, command.Limit)
	}
	r, timeout := e.free, time.After(longestAdvance)
	for waiting := true; waiting && r.round.Load() < command.Round; {
		select {
		case <-r.stepped:
		case <-timeout:
			waiting = false
		case <-r.ended:
			waiting = false
		case <-e.linksBroken.Done():
			return 0, context.Cause(e.linksBroken)
		}
	}
	e.sent += r.sent.Swap(0)
	e.busy += time.Duration(r.busy.Swap(0))
	e.began = time.Now()
	select {
	case <-r.ended:
		return 0, r.err
	default:
		return r.round.Load(), nil
	}
}

// lendLinks gives the epoch's links to the peer's run, which it starts if the peer is new.
func (e *epoch) lendLinks(p *peering.Peer, limit int64) {
	isNew := e.free == nil || e.free.peer != p
	if isNew {
		e.endFreeRun()
		e.free = &freeRun{peer: p, limit: limit, log: e.Log, news: newSignal(), stepped: newSignal(), ended: make(chan struct{})}
		for range e.links {
			e.free.edges = append(e.free.edges, &edge{run: e.free})
		}
	}
	r := e.free
	e.linksBroken, e.breakLinks = context.WithCancelCause(e.ctx)
	for k, l := range e.links {
		r.edges[k].take(l, e.ctx.Done(), e.breakLinks)
	}
	r.epoch.Store(e)
	if isNew {
		r.tasks.Go(r.run)
	}
}

// endFreeRun returns once nothing of the run is left, if there is one.
func (a *agent) endFreeRun() {
	r := a.free
	if r == nil {
		return
	}
	a.free = nil
	r.peer.Stop()
	<-r.ended
	for _, edge := range r.edges {
		r.tasks.Go(edge.hangUp)
	}
	r.tasks.Wait()
}

// run steps until the peer fails or is stopped.
func (r *freeRun) run() {
	defer close(r.ended)
	lastLed, mentionAfter := time.Now(), firstMention
	for steps := 1; r.round.Load() < r.limit; steps++ {
		began := time.Now()
		if r.err = r.step(); r.err != nil {
			return
		}
		took := time.Since(began)
		r.busy.Add(int64(took))
		switch {
		case !r.epoch.Load().abandoned():
			lastLed, mentionAfter = time.Now(), firstMention
		case time.Since(lastLed) > mentionAfter:
			mentionAfter *= 2
			r.log.Info("iterating until the coordinator can measure again", zap.Int("steps", steps), zap.Int64("round", r.round.Load()))
		case r.peer.Settled():
			time.Sleep(settledPause)
		}
		grace := shortestGrace
		if steps <= openingSteps {
			grace = heartbeat
		}
		r.awaitNotes(max(took, grace))
	}
	<-r.peer.Stopped()
	r.err = context.Canceled
}

// step gives the peer the newest note of each neighbour, and posts what it sends.
func (r *freeRun) step() error {
	var inbox []peer.Message
	rounds := make([]int64, len(r.edges))
	for k, edge := range r.edges {
		inbox, rounds[k] = edge.collect(inbox)
	}
	sent, err := r.peer.Step(inbox)
	if err != nil {
		return err
	}
	round := min(nextRound(r.round.Load(), rounds), r.limit)
	for k, edge := range r.edges {
		edge.post(sent[k], round)
	}
	r.round.Store(round)
	r.stepped.raise()
	return nil
}

// nextRound returns a peer's round after a step, from the rounds that it had heard of. A step counts
// once every neighbour has caught up. Only a peer that has restarted is ever two behind, and it skips ahead.
func nextRound(own int64, neighbours []int64) int64 {
	if len(neighbours) == 0 {
		return own + 1
	}
	own = max(own, slices.Max(neighbours)-1)
	if slices.Min(neighbours) >= own {
		return own + 1
	}
	return own
}

// awaitNotes returns once every linked neighbour has spoken, or a grace after the first has, or at the heartbeat.
func (r *freeRun) awaitNotes(grace time.Duration) {
	if len(r.edges) == 0 {
		return
	}
	timer, inGrace := time.NewTimer(heartbeat), false
	defer timer.Stop()
	for {
		some, all := r.heard()
		if some && all {
			return
		}
		if some && !inGrace {
			inGrace = true
			timer.Reset(grace)
		}
		select {
		case <-r.news:
		case <-timer.C:
			return
		case <-r.peer.Stopped():
			return
		}
	}
}

// heard tells whether some neighbour has spoken since the last step, and whether all have that can.
func (r *freeRun) heard() (some, all bool) {
	all = true
	for _, edge := range r.edges {
		heard, linked := edge.state()
		some = some || heard
		all = all && (heard || !linked)
	}
	return some, all
}
