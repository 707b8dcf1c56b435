package hub

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	// A hub that has never answered may be starting or crowded, but more likely the address is wrong.
	// It gets a few attempts, which take about two seconds where nothing listens.
	firstAttempts = 8
	firstPatience = 20 * time.Second
	// answerTimeout bounds the wait for an answer, or for the next piece of one.
	answerTimeout = time.Minute
	firstRetry    = 20 * time.Millisecond
	slowestRetry  = time.Second
)

// Client calls a hub. Every call can be repeated safely, and is when the connection breaks. It is not safe for concurrent use.
type Client struct {
	Network *transport.GRPC
	Address string
	// Patience bounds the wait for a hub that has answered before.
	Patience time.Duration
	// Log also gets what the hub says about a job.
	Log *zap.Logger

	// heard is when the hub last answered, and logAfter the time of the last line of a job's log.
	heard    time.Time
	logAfter int64
}

// attempt is one call on one connection. It calls alive whenever a piece of the answer has come.
type attempt func(ctx context.Context, hub kedgev1.HubServiceClient, alive func()) error

func (c *Client) call(ctx context.Context, silence time.Duration, try attempt) error {
	began, pauses := time.Now(), backoff.Backoff{First: firstRetry, Longest: slowestRetry}
	var warned time.Time
	for attempts := 1; ; attempts++ {
		err := c.callOnce(ctx, silence, try)
		_, refused := errors.AsType[*pki.Refusal](err)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case refused:
			return fault.Input("%s", err.Error())
		case !errors.Is(err, fault.ErrLink):
			return err
		case c.heard.IsZero() && (attempts >= firstAttempts || time.Since(began) >= firstPatience):
			return fmt.Errorf("%w; check --hub, and that `kedge serve` runs there", err)
		case c.heard.IsZero():
		case time.Since(c.heard) >= c.Patience:
			return fmt.Errorf("lost the hub for %s: %w", c.Patience, err)
		case warned.Before(c.heard):
			warned = time.Now()
			pauses.Reset()
			c.Log.Warn("lost the hub, which does not cancel the job; calling again", zap.Error(err))
		}
		pauses.Wait(ctx)
	}
}

func (c *Client) callOnce(ctx context.Context, silence time.Duration, try attempt) error {
	return c.Network.Call(ctx, c.Address, func(conn grpc.ClientConnInterface) error {
		ctx, hangUp := context.WithCancel(ctx)
		defer hangUp()
		watchdog := time.AfterFunc(silence, hangUp)
		defer watchdog.Stop()
		err := try(ctx, kedgev1.NewHubServiceClient(conn), func() {
			c.heard = time.Now()
			watchdog.Reset(silence)
		})
		if err == nil {
			c.heard = time.Now()
		}
		return c.explain(err)
	})
}

// explain gives the error of a call its kind.
func (c *Client) explain(err error) error {
	failure, coded := status.FromError(err)
	if !coded || err == nil {
		return err
	}
	switch failure.Code() {
	case codes.InvalidArgument, codes.NotFound, codes.PermissionDenied:
		return fault.Input("%s", failure.Message())
	case codes.Unimplemented:
		return fault.Input("what answers at %s is not a hub; check --hub, and that `kedge serve` runs there", c.Address)
	case codes.Canceled, codes.DeadlineExceeded:
		return fault.Link("the hub at %s fell silent", c.Address)
	case codes.Unavailable, codes.Internal:
		if c.heard.IsZero() && c.Network.Revocations() == nil {
			return fault.Link("%s hung up: it needs --tls, is shutting down, or is not kedge", c.Address)
		}
		return fault.Link("the connection to %s broke: %s", c.Address, failure.Message())
	}
	return errors.New(failure.Message())
}

// Submit returns once the hub has the job on disk.
func (c *Client) Submit(ctx context.Context, order *kedgev1.SubmitJobRequest) error {
	if err := checkSize(order); err != nil {
		return err
	}
	return c.call(ctx, answerTimeout, func(ctx context.Context, hub kedgev1.HubServiceClient, _ func()) error {
		response, err := hub.SubmitJob(ctx, order)
		c.relog(response.GetLog())
		return err
	})
}

// Watch calls see with each state of a job, until that returns false or the job has ended. It returns the last.
func (c *Client) Watch(ctx context.Context, id string, see func(*kedgev1.WatchJobResponse) bool) (last *kedgev1.Job, err error) {
	err = c.call(ctx, transport.Silence, func(ctx context.Context, hub kedgev1.HubServiceClient, alive func()) error {
		stream, err := hub.WatchJob(ctx, &kedgev1.WatchJobRequest{Id: id, LogAfter: c.logAfter})
		if err != nil {
			return err
		}
		for {
			snapshot, err := stream.Recv()
			if err != nil {
				return err
			}
			alive()
			c.relog(snapshot.Log)
			last = snapshot.Job
			if !see(snapshot) || last.GetEnded() != 0 {
				return nil
			}
		}
	})
	return last, err
}

// Fetch writes one of a job's files to w.
func (c *Client) Fetch(ctx context.Context, id string, file kedgev1.JobFile, w io.Writer) error {
	written := 0
	return c.call(ctx, answerTimeout, func(ctx context.Context, hub kedgev1.HubServiceClient, alive func()) error {
		stream, err := hub.FetchJob(ctx, &kedgev1.FetchJobRequest{Id: id, File: file})
		for received := 0; err == nil; {
			var piece *kedgev1.FetchJobResponse
			if piece, err = stream.Recv(); err != nil {
				break
			}
			alive()
			// A second attempt begins with what the first has written already.
			fresh := piece.Data[min(len(piece.Data), written-received):]
			received, written = received+len(piece.Data), written+len(fresh)
			_, err = w.Write(fresh)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}

// Cancel returns the job as it has ended.
func (c *Client) Cancel(ctx context.Context, id string) (job *kedgev1.Job, err error) {
	err = c.call(ctx, answerTimeout, func(ctx context.Context, hub kedgev1.HubServiceClient, _ func()) error {
		response, err := hub.CancelJob(ctx, &kedgev1.CancelJobRequest{Id: id})
		job = response.GetJob()
		return err
	})
	return job, err
}

// List returns the caller's jobs.
func (c *Client) List(ctx context.Context) (jobs []*kedgev1.Job, err error) {
	err = c.call(ctx, answerTimeout, func(ctx context.Context, hub kedgev1.HubServiceClient, _ func()) error {
		response, err := hub.ListJobs(ctx, &kedgev1.ListJobsRequest{})
		jobs = response.GetJobs()
		return err
	})
	return jobs, err
}

func (c *Client) relog(lines []*kedgev1.LogLine) {
	for _, line := range lines {
		c.logAfter = line.Time
		replay(c.Log, line)
	}
}
