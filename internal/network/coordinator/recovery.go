package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
)

const (
	// The pause before a new epoch doubles with each failure in a row.
	firstPause   = 20 * time.Millisecond
	longestPause = 2560 * time.Millisecond
	// fewestFailures keeps one site's long absence from using up the patience
	// that is owed to the next fault.
	fewestFailures = 3
	// mostSetbacks is how many epochs may do rounds without getting further than
	// an earlier one, before they stop counting as progress.
	mostSetbacks = 20
)

// errStartAgain asks for a new epoch from round 0, under a new run name.
var errStartAgain = errors.New("starting again")

// errRecovering asks for a new epoch from the last checkpoint.
var errRecovering = errors.New("recovering")

// runEpochs runs epochs until one finishes, a fault cannot be mended, or
// there has been no progress for the whole of the patience.
func (c *coordinator) runEpochs() (*task.Outcome, error) {
	var stalled stall
	for {
		outcome, err := c.runEpoch(&stalled)
		if lost, ok := errors.AsType[*loss](err); ok {
			err = c.goOnWithout(lost)
		}
		switch {
		case errors.Is(err, errStartAgain):
			stalled = stall{}
		case !errors.Is(err, errRecovering):
			return outcome, err
		}
	}
}

func (c *coordinator) runEpoch(stalled *stall) (*task.Outcome, error) {
	graph, err := c.assemble()
	if err != nil {
		return nil, err
	}
	e := c.newEpoch(graph)
	outcome, err := e.run()
	if err == nil || errors.Is(err, errSaved) {
		return outcome, err
	}
	c.hub.halt()
	lost, _ := errors.AsType[*loss](err)
	switch c.hub.rollCall = c.DropLost && lost != nil && lost.unsure; {
	case c.interrupt.Err() != nil:
		return nil, interrupted(c.interrupt.Err(), "")
	case !mendable(err) && !c.hub.rollCall:
		return nil, err
	}
	if stalled.add(e.round, e.worked); stalled.outlasts(c.Patience) {
		return nil, fault.Mark(fault.ErrSiteLost, fmt.Errorf("gave up after %s without progress: %s", c.Patience, err.Error()))
	}
	c.monitor.recovering()
	// The pause also lets the news of a dead or failed site arrive before its neighbours' complaints are acted on.
	if err := c.hub.idle(c.interrupt, time.Now().Add(e.shorten(stalled.pauses.Next())), func() bool { return false }); err != nil {
		return nil, c.explain(err)
	}
	if !errors.Is(err, errLeaving) {
		c.Log.Warn("recovering", zap.Int("round", e.round), zap.Error(err))
	}
	return nil, errRecovering
}

// stall follows the epochs that have failed since the run last made progress.
type stall struct {
	since    time.Time
	failures int
	pauses   backoff.Backoff
	// furthest is the highest round reached, and setbacks counts the failures since.
	furthest, setbacks int
}

// add records an epoch that failed at a round, and whether it did any round itself.
func (s *stall) add(round int, worked bool) {
	if s.setbacks++; round > s.furthest {
		s.furthest, s.setbacks = round, 0
	}
	if s.failures == 0 || worked && s.setbacks < mostSetbacks {
		s.since, s.failures, s.pauses = time.Now(), 0, backoff.Backoff{First: firstPause, Longest: longestPause}
	}
	s.failures++
}

func (s *stall) outlasts(patience time.Duration) bool {
	return s.failures >= fewestFailures && time.Since(s.since) >= patience
}

// assemble waits until every site that is not left out is present, and returns their graph.
func (c *coordinator) assemble() (*mixing.Graph, error) {
	leftOut := c.archive.record.LeftOut
	if c.Graph.Len()-len(leftOut) < c.MinSites { // an earlier process has dropped them
		return nil, fmt.Errorf("%w; empty the state directory to start again with all", c.tooFew(leftOut))
	}
	c.hub.exclude(leftOut)
	missing, err := c.hub.awaitAll(c.interrupt)
	if err != nil {
		return nil, c.explain(err)
	}
	if len(missing) > 0 {
		return nil, &loss{ids: missing, error: fault.Mark(fault.ErrSiteLost, fmt.Errorf(
			"waited %s in vain for %s; %s", c.Patience, words.Sites(missing)+c.hub.loopbackHint(missing), c.hub.remedyFor(missing)))}
	}
	return c.graphWithout(leftOut), nil
}

func (c *coordinator) explain(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return interrupted(err, "")
	}
	return err
}

func (c *coordinator) graphWithout(ids []string) *mixing.Graph {
	if len(ids) == 0 {
		return c.Graph
	}
	var lost []int
	for i, id := range c.Graph.Names() {
		if slices.Contains(ids, id) {
			lost = append(lost, i)
		}
	}
	return c.Graph.Without(lost)
}

// addedEdges lists the edges that a repair made, which firewalls may not expect.
func addedEdges(before, after *mixing.Graph) []string {
	name := func(g *mixing.Graph, edge [2]int) string { return g.Names()[edge[0]] + "–" + g.Names()[edge[1]] }
	old := map[string]bool{}
	for _, edge := range before.Edges() {
		old[name(before, edge)] = true
	}
	var added []string
	for _, edge := range after.Edges() {
		if !old[name(after, edge)] {
			added = append(added, name(after, edge))
		}
	}
	return added
}
