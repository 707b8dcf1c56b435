package hub

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/support/atomicfile"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// progressInterval is how often the analyst hears of the rounds.
	progressInterval = 100 * time.Millisecond
	diskRetry        = 2 * time.Second
)

// run takes the current job to its end, unless ctx ends first.
func (h *Hub) run(ctx context.Context, j *job) {
	err := h.attempt(ctx, j)
	if atomicfile.DiskFull(err) {
		j.log.Warn(fmt.Sprintf("%v; the job waits for up to %s", explainDisk(err), j.StartWait))
	}
	for deadline := time.Now().Add(j.StartWait); atomicfile.DiskFull(err) && time.Now().Before(deadline) && ctx.Err() == nil; {
		backoff.Sleep(ctx, diskRetry)
		err = h.attempt(ctx, j)
	}
	if ctx.Err() != nil { // the next process goes on with it
		return
	}
	if atomicfile.DiskFull(err) {
		err = explainDisk(err)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.current = nil
	if !j.ended() {
		h.end(j, Failed, err)
		return
	}
	j.announce()
	_ = h.retire(j) // keepTidy tries again
}

// attempt runs the coordinator once, from wherever the job stands.
func (h *Hub) attempt(ctx context.Context, j *job) (err error) {
	defer h.contain(j.ID, &err)
	r := h.recordNow(j)
	// A job that is done still owes the sites its end, and their copy of the model.
	if r.ended() && (r.State != Done || !coordinator.OwesDismissal(h.Checkpoints)) {
		return nil
	}
	order := &kedgev1.SubmitJobRequest{}
	if err := errors.Join(h.checkSites(r.Sites), h.store.read(orderBucket, j.ID, order)); err != nil {
		return err
	}
	if r.State == Queued {
		if err := h.begin(j, order); err != nil {
			return err
		}
	}
	graph, err := join(order.Sites, order.Edges)
	if err != nil {
		return err
	}
	plan, err := h.Planner.Plan(order, graph, j.log)
	if err != nil {
		return err
	}
	return h.lead(ctx, j, plan)
}

// contain is deferred, and turns a panic into the error of one job. Otherwise that job would bring the hub down at every start.
func (h *Hub) contain(id string, err *error) {
	if failure := recover(); failure != nil {
		h.Log.Error("a job has run into a defect of kedge", zap.String("job", id), zap.Stack("stack"))
		*err = fmt.Errorf("the job has run into a defect of kedge, which the hub's log describes: %v", failure)
	}
}

func (h *Hub) recordNow(j *job) record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return j.record
}

// begin decides what depends on the sites that are there, and makes the checkpoints the job's own.
func (h *Hub) begin(j *job, order *kedgev1.SubmitJobRequest) (err error) {
	r := h.recordNow(j)
	if len(r.LeftOut) > 0 {
		absence := fmt.Sprintf("waited %s in vain: %s", r.StartWait, h.describeAbsence(r.LeftOut))
		switch left := len(r.Sites) - len(r.LeftOut); {
		case !order.DropLost || left == 0:
			return fault.Mark(fault.ErrSiteLost, fmt.Errorf("%s; choose other --sites, or wait longer with --patience", absence))
		case left < int(order.MinSites):
			return fault.Mark(fault.ErrSiteLost, fmt.Errorf("%s; that leaves %s, and --min-sites is %d",
				absence, words.Count(left, "site"), order.MinSites))
		}
		j.log.Warn("going on without "+words.Sites(r.LeftOut), zap.String("error", absence))
	}
	abilities := map[string][]string{}
	for _, id := range r.Sites {
		if !slices.Contains(r.LeftOut, id) {
			abilities[id] = h.lobby.Presence(id).Hello.GetAbilities()
		}
	}
	if order.Request, err = h.Planner.Complete(order.Request, abilities, j.log); err != nil {
		return err
	}
	if err := h.Checkpoints.Clear(); err != nil {
		return err
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	if j.ended() {
		return errCancelled
	}
	r.State, r.Started = Running, time.Now().UnixNano()
	err = h.store.update(func(t transaction) error {
		return errors.Join(t.putOrder(r, order), t.Bucket(hubBucket).Put(currentKey, []byte(j.ID)))
	})
	if err == nil {
		j.State, j.Started = r.State, r.Started
	}
	return err
}

func (h *Hub) lead(ctx context.Context, j *job, plan Plan) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	r := h.recordNow(j)
	loan := h.lobby.Lend(slices.DeleteFunc(slices.Clone(r.Sites), func(id string) bool { return slices.Contains(r.LeftOut, id) }))
	defer loan.Close()
	if !h.armAbort(j, func(cause error) {
		stop()
		loan.Abort(cause)
	}) {
		return errCancelled
	}
	config := plan.Config
	config.Network, config.Remote, config.Store, config.TracePath = loan, true, h.Checkpoints, h.store.tracePath(j.ID)
	config.Analyst, config.LeftOut, config.Log = r.Analyst, r.LeftOut, j.log
	config.Progress = h.progressOf(j)
	config.Delivered = func() error { return h.commit(j, plan) }
	return coordinator.Run(ctx, config)
}

// armAbort returns false if the job has been cancelled already.
func (h *Hub) armAbort(j *job, abort func(error)) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	j.abort = abort
	return j.State != Cancelled
}

// progressOf returns what shows a job's status to its watchers: each new stage, and the rounds now and then.
func (h *Hub) progressOf(j *job) func(*kedgev1.Status) {
	var last *kedgev1.Status
	var shown time.Time
	return func(status *kedgev1.Status) {
		if last != nil && status.Stage == last.Stage && status.Round != last.Round && time.Since(shown) < progressInterval {
			return
		}
		last, shown = proto.CloneOf(status), time.Now()
		h.mu.Lock()
		defer h.mu.Unlock()
		j.status = last
		j.announce()
	}
}

// commit stores the job's one result. After a crash the coordinator delivers the same one again, which changes nothing.
func (h *Hub) commit(j *job, plan Plan) error {
	result, shortfall := plan.Result()
	if result == nil {
		return shortfall
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	switch j.State {
	case Done:
		return nil
	case Cancelled:
		return errCancelled
	}
	done := j.endedAs(Done, shortfall)
	err := h.store.update(func(t transaction) error {
		return errors.Join(t.putRecord(done), t.putEnding(j), t.Bucket(resultBucket).Put([]byte(j.ID), result))
	})
	if err == nil { // The watchers hear of it with the last status, which follows at once.
		j.State, j.Ended, j.Cause, j.Message, j.Certificate = done.State, done.Ended, done.Cause, done.Message, nil
		h.Log.Info("the job is done", zap.String("job", j.ID), zap.Duration("took", time.Duration(j.Ended-j.Started)))
	}
	return err
}
