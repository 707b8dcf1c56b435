package hub

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// heartbeat is the longest that a watcher hears nothing.
const heartbeat = time.Second

var (
	errNoSuchJob = errors.New("no such job")
	errStopping  = fault.Link("the hub is stopping")
)

// recordOf returns the zero record for an unknown job. The caller holds the mutex.
func (h *Hub) recordOf(id string) (record, error) {
	if j := h.live[id]; j != nil {
		return j.record, nil
	}
	return h.store.record(id)
}

// find gives the same answer for another analyst's job as for none. The caller holds the mutex.
func (h *Hub) find(caller Caller, id string) (record, error) {
	r, err := h.recordOf(id)
	if err == nil && !caller.reaches(r) {
		return record{}, fault.Mark(errNoSuchJob, fault.Input(
			"you have no job %q; `kedge jobs list` shows yours, which the hub keeps for %s after their end", wire.Printable(id), h.Keep))
	}
	return r, err
}

// List returns the caller's jobs, the oldest first.
func (h *Hub) List(caller Caller) (jobs []*kedgev1.Job, err error) {
	records, err := h.store.records()
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range records {
		if j := h.live[r.ID]; j != nil {
			r = j.record
		}
		if caller.reaches(r) {
			jobs = append(jobs, r.public())
		}
	}
	return jobs, err
}

// Cancel ends a job unless it has ended, and returns it as it then is.
func (h *Hub) Cancel(caller Caller, id string) (*kedgev1.Job, error) {
	h.mu.Lock()
	r, err := h.find(caller, id)
	j := h.live[r.ID]
	if j == nil {
		h.mu.Unlock()
		return r.public(), err
	}
	cause := errCancelled
	if caller.Operator {
		cause = fmt.Errorf("%w by the hub's operator", errCancelled)
	}
	stop := h.cancel(j, cause)
	r = j.record
	h.mu.Unlock()
	stop()
	return r.public(), nil
}

// Watch calls send with each state of a job, until it has sent the last.
func (h *Hub) Watch(ctx context.Context, caller Caller, id string, logAfter int64, send func(*kedgev1.WatchJobResponse) error) error {
	for {
		snapshot, changed, err := h.look(caller, id, logAfter)
		if err != nil {
			return err
		}
		if err := send(snapshot); err != nil || snapshot.Job.Ended != 0 {
			return err
		}
		if n := len(snapshot.Log); n > 0 {
			logAfter = snapshot.Log[n-1].Time
		}
		select {
		case <-changed:
		case <-time.After(heartbeat):
		case <-h.stopped:
			return errStopping
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (h *Hub) look(caller Caller, id string, logAfter int64) (snapshot *kedgev1.WatchJobResponse, changed <-chan struct{}, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r, err := h.find(caller, id)
	if err != nil {
		return nil, nil, err
	}
	if j := h.live[id]; j != nil {
		return j.snapshot(logAfter), j.changed, nil
	}
	snapshot = &kedgev1.WatchJobResponse{}
	err = h.store.read(endingBucket, id, snapshot)
	snapshot.Job, snapshot.Log = r.public(), linesAfter(snapshot.Log, logAfter)
	return snapshot, nil, err
}

// Fetch opens one of the files of a job that has ended.
func (h *Hub) Fetch(caller Caller, id string, file kedgev1.JobFile) (io.ReadCloser, error) {
	h.mu.Lock()
	r, err := h.find(caller, id)
	h.mu.Unlock()
	switch {
	case err != nil:
		return nil, err
	case file == kedgev1.JobFile_JOB_FILE_RESULT && r.State == Done:
		result, err := h.store.get(resultBucket, id)
		return io.NopCloser(bytes.NewReader(result)), err
	case file == kedgev1.JobFile_JOB_FILE_TRACE && r.ended():
		trace, err := os.Open(h.store.tracePath(id))
		if errors.Is(err, fs.ErrNotExist) { // the job never started
			return io.NopCloser(strings.NewReader("")), nil
		}
		return trace, err
	}
	return nil, fault.Input("job %s is %s, and has no such file", id, r.State)
}
