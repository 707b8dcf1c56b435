package kedge

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/kedge-opt/kedge/internal/hub"
	"github.com/kedge-opt/kedge/internal/network/wire"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// JobInfo is where a job on a hub stands.
type JobInfo struct {
	ID, Analyst, Analysis string
	// State is "queued", "running", and in the end "done", "failed" or "cancelled". Only a job that is done has a result.
	State string
	Sites []string
	// A time is zero until it has come.
	Submitted, Started, Ended time.Time
	// Err is the error that [Client.Wait] returns for the job.
	Err error
	// Progress is the latest. Only [Client.Job] gives it, and only once the job has started.
	Progress *Progress
}

// Jobs lists the analyst's jobs, the oldest first. With the hub's own bundle it lists everyone's.
func (c Client) Jobs(ctx context.Context) ([]JobInfo, error) {
	caller, err := c.caller(Options{})
	if err != nil {
		return nil, err
	}
	jobs, err := caller.List(ctx)
	infos := make([]JobInfo, len(jobs))
	for i, j := range jobs {
		infos[i] = infoOf(j)
	}
	return infos, err
}

// Job tells where one job stands.
func (c Client) Job(ctx context.Context, id string) (info JobInfo, err error) {
	caller, err := c.caller(Options{})
	if err != nil {
		return info, err
	}
	_, err = caller.Watch(ctx, id, func(snapshot *kedgev1.WatchJobResponse) bool {
		info = infoOf(snapshot.Job)
		if snapshot.Status != nil {
			info.Progress = new(progressOf(snapshot.Status))
		}
		return false
	})
	return info, err
}

// Cancel ends a job unless it has ended already, and returns it as it then is.
func (c Client) Cancel(ctx context.Context, id string) (JobInfo, error) {
	caller, err := c.caller(Options{})
	if err != nil {
		return JobInfo{}, err
	}
	j, err := caller.Cancel(ctx, id)
	return infoOf(j), err
}

// Trace writes the CSV of [Options].Trace for a job that has ended.
func (c Client) Trace(ctx context.Context, id string, w io.Writer) error {
	caller, err := c.caller(Options{})
	if err != nil {
		return err
	}
	return caller.Fetch(ctx, id, kedgev1.JobFile_JOB_FILE_TRACE, w)
}

func infoOf(j *kedgev1.Job) JobInfo {
	at := func(nanos int64) time.Time {
		if nanos == 0 {
			return time.Time{}
		}
		return time.Unix(0, nanos)
	}
	return JobInfo{
		ID: j.GetId(), Analyst: j.GetAnalyst(), Analysis: j.GetAnalysis(), State: j.GetState(), Sites: j.GetSites(),
		Submitted: at(j.GetSubmitted()), Started: at(j.GetStarted()), Ended: at(j.GetEnded()), Err: errorOf(j),
	}
}

func errorOf(j *kedgev1.Job) error {
	if j.GetTrouble() == nil {
		return nil
	}
	err := errors.New(j.Trouble.Message)
	if j.State == hub.Done {
		return fault.Mark(ErrNotConverged, err)
	}
	return wire.WithCause(j.Trouble.Cause, err)
}
