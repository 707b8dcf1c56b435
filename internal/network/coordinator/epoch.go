package coordinator

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/mask"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// epoch is one attempt at the run, with one set of sites and connections. The
// task sets its problem up from scratch, which gives the same bits every time,
// and then goes on from the newest checkpoint that everyone holds.
type epoch struct {
	*coordinator
	ctx context.Context
	// members is the part of Graph that takes part, and parents its spanning tree.
	members *mixing.Graph
	parents []int
	masks   masks
	pace    kedgev1.Pace

	// round counts the rounds done, and worked tells whether any was done in this epoch.
	round  int
	worked bool
	// savedAt is the round of the last checkpoint, and saveDue the time for the next.
	savedAt int
	saveDue time.Time
}

func (c *coordinator) newEpoch(members *mixing.Graph) *epoch {
	return &epoch{coordinator: c, ctx: c.interrupt, members: members, parents: members.SpanningTree(), pace: c.Task.Start().Pace}
}

func (e *epoch) run() (*task.Outcome, error) {
	e.hub.beginEpoch(e.members.Names())
	e.hub.openRelay(e.members)
	e.monitor.showGraph(e.members)
	e.monitor.enter(stagePreparing)
	attempt, err := e.prepare()
	if err != nil {
		return nil, err
	}
	if e.takesCheckpoints() {
		defer e.outlastInterrupt()()
	}
	e.scheduleSave(0)
	for {
		outcome, err := attempt.Advance(e.saveAt())
		if round, _ := attempt.Position(); round > e.round {
			e.round, e.worked = round, true
		}
		if outcome != nil || err != nil {
			return outcome, err
		}
		if err := e.saveIfDue(attempt); err != nil {
			return nil, err
		}
	}
}

// prepare takes the agents from their data to the first or the next round.
func (e *epoch) prepare() (task.Attempt, error) {
	if err := e.checkAbilities(); err != nil {
		return nil, err
	}
	surveys, err := e.survey()
	if err != nil {
		return nil, err
	}
	layout, err := e.Task.Settle(sites{e}, surveys)
	if err != nil {
		return nil, err
	}
	e.masks.asked = mask.Begin(e.start(), layout)
	held, err := e.link(layout)
	if err != nil {
		return nil, err
	}
	if e.pace != kedgev1.Pace_PACE_UNSPECIFIED {
		return e.preparePeers()
	}
	saved, err := e.newestCheckpoint(held)
	if err != nil {
		return nil, err
	}
	attempt, err := e.Task.Prepare(saved)
	if err != nil || saved == nil {
		return attempt, err
	}
	e.round, _ = attempt.Position()
	return attempt, e.restore()
}

// checkAbilities refuses a task that some site is too old for.
func (e *epoch) checkAbilities() error {
	var lacked, ids []string
	for _, ability := range e.Task.Needs() {
		if lacking := e.hub.lacking(ability); len(lacking) > 0 {
			lacked, ids = append(lacked, ability), append(ids, lacking...)
		}
	}
	if len(lacked) == 0 {
		return nil
	}
	slices.Sort(ids)
	return fault.Input("this job needs more than some sites can do (%s); upgrade kedge at %s",
		strings.Join(lacked, ", "), words.Sites(slices.Compact(ids)))
}

// start returns what every site is told first, but for its place.
func (e *epoch) start() *kedgev1.Start {
	start := e.Task.Start()
	start.Analyst = e.Analyst
	return start
}

// survey tells every site its place, and returns what each says of itself.
func (e *epoch) survey() ([]*kedgev1.Survey, error) {
	e.hub.command(func(i int) *kedgev1.Frame {
		start := e.start()
		start.Run, start.DisownedRuns, start.Index = e.archive.record.Run, e.archive.disowned, int32(i)
		for _, j := range e.members.Neighbours(i) {
			site := e.hub.members[j].status
			start.Neighbours = append(start.Neighbours, &kedgev1.Neighbour{
				Id: site.Id, Address: site.Address, Index: int32(j), Parent: e.parents[i] == j, Child: e.parents[j] == i,
				Relay: e.hub.mayRelay(e.hub.members[i], e.hub.members[j]),
			})
		}
		return &kedgev1.Frame{Body: &kedgev1.Frame_Start{Start: start}}
	})
	frames, err := e.hub.gather(e.ctx)
	surveys := make([]*kedgev1.Survey, len(frames))
	for i, frame := range frames {
		if surveys[i] = frame.GetSurvey(); surveys[i] == nil {
			return nil, e.hub.members[i].refuse(errors.New("it is not the survey that was asked for"))
		}
		e.hub.members[i].status.Rows = surveys[i].Rows
	}
	return surveys, err
}

// link has the sites take up the layout and try every edge. It returns the
// rounds at which each holds a checkpoint.
func (e *epoch) link(layout *kedgev1.Layout) ([][]int64, error) {
	if err := e.hub.connect(e.ctx); err != nil {
		return nil, err
	}
	e.hub.broadcast(&kedgev1.Frame{Body: &kedgev1.Frame_Layout{Layout: layout}})
	frames, err := e.hub.gather(e.ctx)
	held := make([][]int64, len(frames))
	for i, frame := range frames {
		if frame.GetAnswer() == nil {
			return nil, e.hub.members[i].refuse(errors.New("it is not an answer"))
		}
		held[i] = frame.GetAnswer().Checkpoints
	}
	if err == nil {
		e.hub.linked()
	}
	return held, err
}

// outlastInterrupt lets the rounds go on briefly after an interrupt, up to a checkpoint.
func (e *epoch) outlastInterrupt() (release func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(e.interrupt))
	timer := time.AfterFunc(1<<62, cancel)
	stop := context.AfterFunc(e.interrupt, func() { timer.Reset(saveGrace) })
	e.ctx = ctx
	return func() {
		stop()
		timer.Stop()
		cancel()
	}
}
