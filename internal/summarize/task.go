// Package summarize describes the sites' rows, estimates their survival curves,
// and validates a model on them. [Task] is the coordinator's half and [Site] an
// agent's. Each analysis is a few masked sums and no rounds, so after a fault it simply starts again.
package summarize

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// ability is that of a site that knows all three.
const ability = "summaries"

// analysis is what tells them apart at the coordinator.
type analysis struct {
	// start is what the sites are told, and settings what shapes the result besides the job.
	start    *kedgev1.Start
	settings map[string]string
	// settle matches what the sites have said of their files.
	settle func(*epoch, []*kedgev1.Survey) error
	// compute asks the sites, and returns the result as JSON.
	compute func(*epoch) ([]byte, error)
}

// Task implements task.Task.
type Task struct {
	// OnResult gets the result as JSON, before the agents are dismissed.
	OnResult func(result []byte) error

	analysis
	job   job.Job
	graph *mixing.Graph
	log   *study.Journal
	epoch *epoch
}

func newTask(a analysis, j job.Job, graph *mixing.Graph, log *zap.Logger) *Task {
	a.start.Table.GatherFindings, a.start.Table.Folds, a.start.Table.Quadratic = true, 0, false
	a.settings["analysis"] = a.start.Table.Summary
	return &Task{analysis: a, job: j, graph: graph, log: study.NewJournal(log)}
}

func digestOf(text []byte) string { return fmt.Sprintf("digest %.6x", sha256.Sum256(text)) }

// Settings implements task.Task.
func (t *Task) Settings() map[string]string {
	settings := t.job.Settings(t.graph)
	maps.Copy(settings, t.settings)
	return settings
}

// Changed implements task.Task.
func (t *Task) Changed(stored map[string]string) error {
	if stored["analysis"] != t.settings["analysis"] {
		return fmt.Errorf("it is not a run of kedge %s", t.settings["analysis"])
	}
	ofJob := maps.Clone(stored)
	for _, name := range slices.Sorted(maps.Keys(t.settings)) {
		if was, is := stored[name], t.settings[name]; was != is {
			return fmt.Errorf("%s was %q and is now %q", name, was, is)
		}
		delete(ofJob, name)
	}
	return t.job.Changed(ofJob, t.graph)
}

// Needs implements task.Task.
func (*Task) Needs() []string { return []string{ability} }

// Start implements task.Task.
func (t *Task) Start() *kedgev1.Start {
	return &kedgev1.Start{Table: t.start.Table, Model: t.start.Model}
}

// Settle implements task.Task.
func (t *Task) Settle(sites task.Sites, surveys []*kedgev1.Survey) (*kedgev1.Layout, error) {
	t.epoch = &epoch{Study: study.Begin(sites, t.start.Table, surveys, t.log), surveys: surveys}
	for _, survey := range surveys {
		t.epoch.minCount = max(t.epoch.minCount, int(survey.MinCount))
	}
	if leftOut := sites.LeftOut(); len(leftOut) > 0 {
		t.epoch.Warn("the result leaves out the rows of " + words.Sites(leftOut))
	}
	if err := t.settle(t.epoch, surveys); err != nil {
		return nil, err
	}
	return t.epoch.Layout, t.epoch.checkRows()
}

// Prepare implements task.Task.
func (t *Task) Prepare([]byte) (task.Attempt, error) { return attempt{t}, nil }

// Deliver implements task.Task.
func (t *Task) Deliver(result []byte) error { return t.OnResult(result) }

// attempt ends in its first step.
type attempt struct{ *Task }

func (a attempt) Advance(int) (*task.Outcome, error) {
	result, err := a.compute(a.epoch)
	if err != nil {
		return nil, err
	}
	return &task.Outcome{TreeSums: a.epoch.TreeSums, Converged: true, Result: result}, nil
}

func (attempt) Position() (round int, idle bool) { return 0, true }

func (attempt) Save() ([]byte, error) { return json.Marshal(nil) }
