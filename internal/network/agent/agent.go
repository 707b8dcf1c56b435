// Package agent runs one site. It carries the coordinator's commands to the site's
// worker, and exchanges iterates with its neighbours.
package agent

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/site/audit"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/backoff"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
)

// Config sets an agent up.
type Config struct {
	ID string
	// Coordinator and Listen are addresses. Advertise, if set, is where
	// neighbours reach Listen. Without Listen the agent only dials out.
	Coordinator, Listen, Advertise string
	// Worker holds the data. Run closes it after each job.
	Worker  task.Worker
	Network transport.Network
	// Store holds checkpoints; it may be nil.
	Store *checkpoint.Store
	// Patience bounds the wait for the coordinator. With 0 the agent adopts the
	// run's, and waits DefaultPatience until it has heard of that.
	Patience time.Duration
	Log      *zap.Logger

	// Stay serves job after job. Explain, if set, improves the error that it logs for one that fails.
	Stay    bool
	Explain func(error) error
	// Policy is enforced here as far as it speaks of neighbours and kinds of answer.
	Policy policy.Policy
	// Audit and KeepModel are optional.
	Audit     *audit.Log
	KeepModel func(run string, model []byte) error
}

// DefaultPatience is how long participants wait for each other.
const DefaultPatience = 5 * time.Minute

const (
	// handshakeTimeout bounds one attempt to connect and be recognised.
	handshakeTimeout = 5 * time.Second
	firstRetry       = 10 * time.Millisecond
	slowestRetry     = 500 * time.Millisecond
	// idleRetry is a staying agent's pause once there has been no coordinator for idleAfter.
	idleRetry = 5 * time.Second
	idleAfter = DefaultPatience
	// newRunWait is how long an agent whose run is finished looks for a coordinator with another.
	newRunWait = 10 * time.Second
)

// errFinished unwinds the loops once the run is over.
var errFinished = errors.New("the run is finished")

var errNoCoordinator = fault.Mark(fault.ErrSiteLost, errors.New("no coordinator"))

type agent struct {
	Config
	instance string
	patience time.Duration
	// current is the epoch that calls from neighbours must belong to.
	current atomic.Pointer[epoch]
	archive archive
	// ledger is nil without an audit.
	ledger *ledger
	// run is that of the job in hand, if any.
	run string
	// welcomed counts the sessions. lastSeen is when the last ended, and lastLogged when the wait was last mentioned.
	welcomed             int
	lastSeen, lastLogged time.Time
	// refusal is the fault in a certificate that was last logged.
	refusal string
	// free is nil unless a peer runs freely.
	free *freeRun
	// tasks counts every goroutine, so that Run leaves none behind.
	tasks sync.WaitGroup
}

// Run takes part in one run, or with Stay in one after another, through any number of
// recoveries. When ctx ends it asks for a checkpoint, if it can keep one, and returns ctx's error.
func Run(ctx context.Context, config Config) error {
	a := &agent{Config: config, instance: rand.Text(), patience: cmp.Or(config.Patience, DefaultPatience), lastSeen: time.Now()}
	defer a.Worker.Close()
	if err := a.archive.open(config); err != nil {
		return err
	}
	if a.Audit != nil {
		a.ledger = newLedger(config)
		a.Network = meteredNetwork{a.Network, a.ledger}
		defer a.ledger.flush()
	}

	defer a.tasks.Wait()
	if a.Listen != "" {
		listener, err := a.Network.Listen(a.Listen, nil)
		if err != nil {
			return err
		}
		defer listener.Close()
		a.Advertise = advertised(a.Advertise, listener.Address())
		a.tasks.Go(func() { a.acceptNeighbours(listener) })
	}
	if a.Stay {
		return a.stay(ctx)
	}
	return a.attendOnce(ctx)
}

// attendOnce ends with one run. State that an earlier run has left counts as its
// end only if no coordinator turns up with a new one.
func (a *agent) attendOnce(ctx context.Context) error {
	leftover := a.archive.finishedRun() != ""
	if leftover {
		a.patience = min(a.patience, newRunWait)
	}
	switch err := a.attend(ctx); {
	case errors.Is(err, errFinished):
		return nil
	case !leftover || a.welcomed > 0 || !errors.Is(err, errNoCoordinator):
		return err
	}
	a.Log.Warn(fmt.Sprintf("no coordinator has had a new job within %s; to wait for one give --stay, or empty the state directory", a.patience),
		zap.Stringer("state_dir", a.Store))
	return a.recallFinishedRun(ctx)
}

// advertised completes an address that has no port with the one in use.
func advertised(given, listening string) string {
	if given == "" {
		return listening
	}
	if _, _, err := net.SplitHostPort(given); err != nil {
		if _, port, err := net.SplitHostPort(listening); err == nil {
			return net.JoinHostPort(given, port)
		}
	}
	return given
}

// attend keeps a session with the coordinator open until the run ends or the
// coordinator has been away for too long.
func (a *agent) attend(ctx context.Context) error {
	defer a.endFreeRun()
	since, pauses := time.Now(), backoff.Backoff{First: firstRetry, Longest: slowestRetry}
	for {
		admitted, err := a.session(ctx)
		if admitted {
			since, a.lastSeen, a.lastLogged = time.Now(), time.Now(), time.Now()
			a.welcomed++
			a.refusal = ""
			pauses.Reset()
		}
		switch {
		case ctx.Err() != nil && !errors.Is(err, errFinished):
			return fault.Mark(ctx.Err(), errors.New("interrupted"))
		case !errors.Is(err, fault.ErrLink):
			return err
		case admitted:
			a.Log.Warn("lost the coordinator; reconnecting", zap.Error(err))
		case time.Since(since) >= a.patience && a.refusal != "":
			return fault.Mark(errNoCoordinator, fmt.Errorf("gave up after %s: %w", a.patience, err))
		case time.Since(since) >= a.patience:
			return fmt.Errorf("%w at %s for %s (%w); check that it runs and that its port is open, or raise --patience",
				errNoCoordinator, a.Coordinator, a.patience, err)
		default:
			a.mentionWait(err)
		}
		if a.Stay && time.Since(a.lastSeen) > idleAfter {
			backoff.Sleep(ctx, idleRetry)
		} else {
			pauses.Wait(ctx)
		}
	}
}

// mentionWait says now and then why there is no session. A staying agent expects that.
func (a *agent) mentionWait(cause error) {
	interval := 30 * time.Second
	if a.Stay && a.run == "" {
		interval = time.Hour
	}
	if refused, ok := errors.AsType[*pki.Refusal](cause); ok {
		if refused.Error() != a.refusal || time.Since(a.lastLogged) > interval {
			a.refusal, a.lastLogged = refused.Error(), time.Now()
			a.Log.Warn("cannot join until a certificate is mended; trying on", zap.Error(cause))
		}
		return
	}
	a.refusal = ""
	if time.Since(a.lastSeen) > time.Second && time.Since(a.lastLogged) > interval {
		a.lastLogged = time.Now()
		a.Log.Info("waiting for the coordinator", zap.Error(cause))
	}
}
