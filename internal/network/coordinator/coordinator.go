// Package coordinator leads a run. It gathers the agents, carries a task's
// questions and rounds to them, and after any fault takes everyone back to the
// last checkpoint. It never sees one site's vector.
package coordinator

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/checkpoint"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Config sets a coordinator up.
type Config struct {
	Task task.Task
	// Graph names the sites and joins them.
	Graph   *mixing.Graph
	Listen  string
	Network transport.Network
	// Remote tells that the agents may be on other machines, and so may need the relay.
	Remote bool
	// Store holds checkpoints. Without one, a recovery goes back to round 0.
	Store *checkpoint.Store
	// CheckpointEvery is in rounds; 0 chooses by time.
	CheckpointEvery int
	// Patience bounds the wait for a site. After it, DropLost goes on without the site.
	Patience time.Duration
	DropLost bool
	// MinSites is the fewest that DropLost goes on with.
	MinSites int
	// LeftOut names the sites that a new run begins without.
	LeftOut []string
	// Analyst is who has asked a hub for the run. The sites are told.
	Analyst string
	// TracePath, if set, receives a line a round.
	TracePath string
	Log       *zap.Logger

	// Listening and Progress are optional. Progress must not keep its argument.
	Listening func(address string)
	Progress  func(*kedgev1.Status)
	// Delivered, if set, follows the task's Deliver. The agents are dismissed only once it has succeeded.
	Delivered func() error
	// Model, if set, returns the delivered result as a file, for the sites that keep one.
	Model func() ([]byte, error)
}

const (
	// saveGrace bounds the rounds and the checkpoint that follow an interrupt.
	saveGrace = 6 * time.Second
	// dismissTimeout bounds the wait for agents to hear that the run is over.
	dismissTimeout = 15 * time.Second
)

type coordinator struct {
	Config
	hub     *hub
	monitor *monitor
	archive archive
	trace   *trace
	// interrupt is the caller's context. Work goes on briefly after it ends, to save.
	interrupt context.Context
}

// Run leads one run to its end, where the task gets its result.
func Run(interrupt context.Context, config Config) (err error) {
	c := &coordinator{Config: config, interrupt: interrupt}
	if err := c.archive.open(config); err != nil {
		return err
	}
	record := c.archive.record
	if record.Outcome != nil && c.Delivered == nil { // A hub only comes back to a run to complete it.
		c.Log.Warn("this run is already finished, so nothing is fitted: its stored model is written again, "+
			"and lacks any change to the sites' rows since; empty the state directory to fit again", zap.Stringer("state_dir", c.Store))
	}
	if record.Dismissed {
		if err = c.deliver(record.Outcome); err == nil && c.Remote {
			c.recall()
		}
		return err
	}
	if c.trace, err = openTrace(interrupt, c.TracePath); err != nil {
		return err
	}
	c.monitor = newMonitor(c.Graph, c.Progress)
	if c.hub, err = newHub(c.Config, c.monitor); err != nil {
		return errors.Join(err, c.trace.close())
	}
	defer c.hub.close()

	err = c.lead()
	// If the same command resumes the run, the agents are only hung up on, and wait for it.
	if resumable := c.Store != nil && interrupt.Err() != nil; err != nil && !resumable {
		c.hub.abort(err)
	}
	return errors.Join(err, c.trace.close())
}

func (c *coordinator) lead() (err error) {
	outcome := c.archive.record.Outcome
	if outcome == nil {
		if outcome, err = c.runEpochs(); err != nil {
			return err
		}
		if err := errors.Join(c.trace.sync(), c.archive.finish(outcome, false)); err != nil {
			return err
		}
	}
	if err := c.deliver(outcome); err != nil {
		return err
	}
	c.monitor.finish(outcome)
	// The result is delivered, so nothing that goes wrong now is a failure of the
	// run. At worst the same command, run again, dismisses the agents again.
	if c.hub.dismiss(c.interrupt, c.finishOf(outcome), c.archive.record.LeftOut, min(c.Patience, dismissTimeout)) {
		if err := c.archive.finish(outcome, true); err != nil {
			c.Log.Warn("cannot record that the agents were dismissed", zap.Error(err))
		}
	}
	return nil
}

func (c *coordinator) deliver(outcome *task.Outcome) error {
	if err := c.Task.Deliver(outcome.Result); err != nil || c.Delivered == nil {
		return err
	}
	return c.Delivered()
}

func (c *coordinator) finishOf(outcome *task.Outcome) *kedgev1.Finish {
	return &kedgev1.Finish{Run: c.archive.record.Run, Rounds: int64(outcome.Rounds), Converged: outcome.Converged}
}

func interrupted(cause error, detail string) error {
	return fault.Mark(cause, errors.New("interrupted"+detail))
}

// mendable tells whether a new epoch may get past err.
func mendable(err error) bool { return errors.Is(err, fault.ErrLink) }
