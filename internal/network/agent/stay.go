package agent

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/support/backoff"
)

// A staying agent that was turned away, or whose job has failed, pauses for
// longer each time: the same coordinator may be there for a while yet.
const (
	firstReturn   = 100 * time.Millisecond
	slowestReturn = 2 * time.Second
)

// stay attends one run after another until ctx ends, which between jobs is no error.
func (a *agent) stay(ctx context.Context) error {
	pauses, lastRefusal := backoff.Backoff{First: firstReturn, Longest: slowestReturn}, ""
	a.Log.Info("waiting for a job", zap.String("coordinator", a.Coordinator))
	for {
		welcomed := a.welcomed
		err := a.attend(ctx)
		switch finished := errors.Is(err, errFinished); {
		case ctx.Err() != nil && a.run != "" && !finished:
			return err
		case ctx.Err() != nil:
			return nil //nolint:nilerr // between jobs, being stopped is no failure
		case finished:
		case errors.Is(err, errNoCoordinator):
			if a.run != "" {
				a.Log.Warn("the coordinator has not come back; waiting for it, or for the next job")
			}
		case a.welcomed != welcomed:
			a.Log.Warn("the job has ended without a model; waiting for the next", zap.Error(a.explain(err)))
		case err.Error() != lastRefusal:
			lastRefusal = err.Error()
			a.Log.Warn("cannot take part; waiting for the next job", zap.Error(err))
		}
		// A hub may have the next job ready.
		completed := a.run != "" && errors.Is(err, errFinished)
		if a.run != "" {
			a.rest()
			pauses.Reset()
			lastRefusal = ""
		}
		a.patience = cmp.Or(a.Patience, DefaultPatience)
		if !completed && !errors.Is(err, errNoCoordinator) {
			pauses.Wait(ctx)
		}
	}
}

func (a *agent) explain(err error) error {
	if a.Explain == nil || a.run == "" {
		return err
	}
	return a.Explain(err)
}

// rest forgets a job, so that a waiting site does not hold its rows.
func (a *agent) rest() {
	a.run = ""
	a.current.Store(nil)
	a.Worker.Close()
}
