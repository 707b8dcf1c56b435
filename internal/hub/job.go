package hub

import (
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/kedge-opt/kedge/internal/network/wire"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// The states of a job. The last three are final.
const (
	Queued    = "queued"
	Running   = "running"
	Done      = "done"
	Failed    = "failed"
	Cancelled = "cancelled"
)

// record is what the store keeps of every job. Times are in nanoseconds since 1970.
type record struct {
	ID       string   `cbor:"id"`
	Analyst  string   `cbor:"analyst"`
	Analysis string   `cbor:"analysis"`
	State    string   `cbor:"state"`
	Sites    []string `cbor:"sites"`
	// Certificate is the analyst's, until the job has ended.
	Certificate []byte `cbor:"certificate"`
	// StartWait bounds the wait for a site before the job has started, and Patience afterwards.
	StartWait time.Duration `cbor:"start_wait"`
	Patience  time.Duration `cbor:"patience"`
	// LeftOut lists the sites without which the job has started.
	LeftOut []string `cbor:"left_out"`

	Submitted int64 `cbor:"submitted"`
	Started   int64 `cbor:"started"`
	Ended     int64 `cbor:"ended"`
	// Cause and Message are those of the job's error, if it has one.
	Cause   int32  `cbor:"cause"`
	Message string `cbor:"message"`
}

func (r record) ended() bool { return r.Ended != 0 }

// endedAs returns the record of a job that ends now.
func (r record) endedAs(state string, err error) record {
	r.State, r.Ended, r.Certificate = state, time.Now().UnixNano(), nil
	if err != nil {
		r.Cause, r.Message = int32(wire.Trouble(0, err).GetTrouble().Cause), strings.ToValidUTF8(err.Error(), "?")
	}
	return r
}

func (r record) public() *kedgev1.Job {
	j := &kedgev1.Job{
		Id: r.ID, Analyst: r.Analyst, Analysis: r.Analysis, State: r.State, Sites: r.Sites,
		Submitted: r.Submitted, Started: r.Started, Ended: r.Ended,
	}
	if r.Message != "" {
		j.Trouble = &kedgev1.Trouble{Cause: kedgev1.Cause(r.Cause), Message: r.Message}
	}
	return j
}

// job is one that the hub holds in memory.
type job struct {
	record
	certificate *x509.Certificate
	// log goes to the hub's own, and to the journal for the analyst.
	log     *zap.Logger
	journal *journal
	status  *kedgev1.Status
	// changed is closed, and replaced, whenever the job has news.
	changed chan struct{}
	// abort is set while the job runs.
	abort func(cause error)
}

func (h *Hub) newJob(r record) *job {
	j := &job{record: r, journal: &journal{}, changed: make(chan struct{})}
	j.certificate, _ = x509.ParseCertificate(r.Certificate) // without TLS there is none
	j.log = h.Log.With(zap.String("job", r.ID)).WithOptions(zap.WrapCore(func(own zapcore.Core) zapcore.Core {
		return zapcore.NewTee(own, journalCore{j.journal, nil})
	}))
	return j
}

func (j *job) announce() {
	close(j.changed)
	j.changed = make(chan struct{})
}

func (j *job) snapshot(logAfter int64) *kedgev1.WatchJobResponse {
	return &kedgev1.WatchJobResponse{Job: j.public(), Status: j.status, Log: linesAfter(j.journal.all(), logAfter)}
}

var errCancelled = errors.New("the job was cancelled")

// cancel ends a job that has not ended. The caller holds the mutex, and must call stop once it no longer does.
func (h *Hub) cancel(j *job, cause error) (stop func()) {
	if j.ended() {
		return func() {}
	}
	h.end(j, Cancelled, cause)
	abort := j.abort
	return func() {
		if abort != nil {
			abort(cause)
		}
	}
}

// end ends a job without a result. The caller holds the mutex.
func (h *Hub) end(j *job, state string, cause error) {
	j.record = j.endedAs(state, cause)
	h.Log.Info("the job has ended without a result", zap.String("job", j.ID), zap.Error(cause))
	h.queue = slices.DeleteFunc(h.queue, func(other *job) bool { return other == j })
	if err := h.retire(j); err != nil {
		h.Log.Error("cannot store the end of the job; trying on", zap.String("job", j.ID), zap.Error(err))
	}
	j.announce()
}

// retire stores a job that has ended. Unless it is the current one, the store alone has it from then on.
func (h *Hub) retire(j *job) error {
	err := h.store.update(func(t transaction) error { return t.putEnded(j) })
	if err == nil && j != h.current {
		delete(h.live, j.ID)
	}
	return err
}
