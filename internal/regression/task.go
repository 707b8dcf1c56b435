// Package regression fits a penalised linear model to the rows of all sites.
// [Task] is the coordinator's half and [Site] an agent's. They speak through the
// questions listed in questions.go and through the solver's rounds, and know
// nothing of how either travels.
package regression

import (
	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/regression/screen"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/stored"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Task implements task.Task for a valid job.
type Task struct {
	// OnResult, if set, gets the result before the agents are dismissed.
	OnResult func(*report.Result) error
	// Blocks tells that the sites are merely consecutive parts of one file.
	Blocks bool

	job job.Job
	// graph has all sites, also those that are left out.
	graph *mixing.Graph
	log   *study.Journal
	// problem is that of the current epoch.
	problem *problem.Problem
	result  *report.Result
}

// NewTask returns the task of fitting j across the sites of graph.
func NewTask(j job.Job, graph *mixing.Graph, log *zap.Logger) *Task {
	return &Task{job: j, graph: graph, log: study.NewJournal(log)}
}

// Job returns what is being fitted.
func (t *Task) Job() job.Job { return t.job }

// Result is nil until it has been delivered.
func (t *Task) Result() *report.Result { return t.result }

// PenaltyScales returns, after a run, what takes each coefficient to the scale on which it is penalised.
func (t *Task) PenaltyScales() []float64 {
	scaling := t.problem.Pooled[0].Scaling
	return floats.MulTo(make([]float64, len(scaling.Scales)), scaling.Scales, scaling.PenaltyWeights[:len(scaling.Scales)])
}

// Settings implements task.Task.
func (t *Task) Settings() map[string]string { return t.job.Settings(t.graph) }

// Changed implements task.Task.
func (t *Task) Changed(settings map[string]string) error { return t.job.Changed(settings, t.graph) }

// Needs implements task.Task.
func (t *Task) Needs() []string { return t.job.Needs() }

// Start implements task.Task.
func (t *Task) Start() *kedgev1.Start {
	spec := t.job.TableSpec()
	spec.GatherFindings = true
	start := &kedgev1.Start{Table: spec, Loss: t.job.Family().FullName(), Method: t.job.Method}
	if t.job.Method == method.Async {
		start.Pace = kedgev1.Pace_PACE_FREE
	}
	return start
}

// Settle matches the sites' columns.
func (t *Task) Settle(sites task.Sites, surveys []*kedgev1.Survey) (*kedgev1.Layout, error) {
	s, err := study.Settle(sites, t.job.TableSpec(), surveys, t.log)
	if err != nil {
		return s.Layout, err
	}
	if t.Blocks && t.graph.Len() > 1 && t.job.Family().CouplesRows() {
		s.Warn("each block of the file counts as a site with its own intercept or baseline hazard, so the model depends on --agents; " +
			"name the real sites with --sites-by")
	}
	t.problem, err = problem.New(s, t.job, t.graph.Names())
	return s.Layout, err
}

// Prepare pools the moments, and hands the problem to the driver of the path, with the fitter of its method.
func (t *Task) Prepare(saved []byte) (task.Attempt, error) {
	if err := t.problem.CompleteDesign(); err != nil {
		return nil, err
	}
	if err := t.problem.Pool(); err != nil {
		return nil, err
	}
	if err := report.CheckInference(t.problem); err != nil {
		return nil, err
	}
	switch m := t.problem.Method; {
	case m.Masked:
		return byNewton(t.problem, saved)
	case m.Name == method.Async:
		return byPeers(t.problem)
	}
	return byRounds(t.problem, saved)
}

// restore returns the state in a checkpoint, or the zero state of a new run.
func restore[T any](saved []byte) (*T, error) {
	if saved == nil {
		return new(T), nil
	}
	return stored.Decode[*T](saved)
}

func byRounds(p *problem.Problem, saved []byte) (task.Attempt, error) {
	state, err := restore[screen.Saved](saved)
	if err != nil {
		return nil, err
	}
	var fitter path.Fitter
	if state.Screened() || state.Lanes == nil && screen.Suits(p) {
		fitter, err = screen.New(p, state)
	} else {
		onAllColumns := iterate.New(p, &state.Saved)
		fitter, err = onAllColumns, onAllColumns.Pose()
	}
	return path.NewDriver(p, &state.State, fitter, func(m problem.Measure) (*task.Outcome, error) {
		return report.Conclude(p, m, state.Curve)
	}), err
}

func byPeers(p *problem.Problem) (task.Attempt, error) {
	fitter, err := iterate.NewAsync(p)
	return path.NewDriver(p, &fitter.State, fitter, func(m problem.Measure) (*task.Outcome, error) {
		return report.Conclude(p, m, nil)
	}), err
}

func byNewton(p *problem.Problem, saved []byte) (task.Attempt, error) {
	state, err := restore[newton.Checkpoint](saved)
	if err != nil {
		return nil, err
	}
	fitter, err := newton.New(p, state)
	return path.NewDriver(p, &state.State, fitter, func(m problem.Measure) (*task.Outcome, error) {
		before := p.TreeSums
		r, err := report.Describe(p, m, state.Curve)
		if err == nil {
			err = fitter.CountAsRounds(r.TreeSums - before)
		}
		if err != nil {
			return nil, err
		}
		r.Rounds, r.TreeSums = state.Round, before
		return r.Outcome()
	}), err
}

// Deliver implements task.Task.
func (t *Task) Deliver(result []byte) (err error) {
	if t.result, err = stored.Decode[*report.Result](result); err != nil || t.OnResult == nil {
		return err
	}
	return t.OnResult(t.result)
}
