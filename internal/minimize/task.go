// Package minimize finds the x that minimises the sum of the agents' own convex
// costs. [Task] is the coordinator's half and [Worker] an agent's.
package minimize

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/peering"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// MaxDimension keeps an iterate well inside one message.
const MaxDimension = 10_000_000

// Problem is all that shapes the result, with every default filled in.
type Problem struct {
	solver.Config
	// Algorithm is what the agents' peers run. It has no New if the coordinator commands the rounds.
	Algorithm peer.Algorithm
	Dimension int
	// Start has no row, one for all agents, or one for each.
	Start [][]float64
	// Tolerance decides "converged". With Exhaust, all MaxRounds rounds run even so.
	Tolerance float64
	Exhaust   bool
}

func (p Problem) hasPeers() bool { return p.Algorithm.New != nil }

// Check refuses what a job's own checks do not cover.
func (p Problem) Check() error {
	if p.Dimension < 1 || p.Dimension > MaxDimension {
		return fault.Input("Dimension is %d; give the length of x, from 1 to %d", p.Dimension, MaxDimension)
	}
	if p.Method.Update == nil {
		return fault.Input("the method %s is for regressions only; leave Method out", p.Method.Name)
	}
	for _, row := range p.Start {
		if len(row) != p.Dimension {
			return fault.Input("a row of Start has the length %d, but Dimension is %d", len(row), p.Dimension)
		}
	}
	return nil
}

// Result is the point at which a run ended, with its certificate.
type Result struct {
	X            []float64 `cbor:"x"`
	Converged    bool      `cbor:"converged"`
	Disagreement float64   `cbor:"disagreement"`
	Optimality   float64   `cbor:"optimality"`
	Step         float64   `cbor:"step"`
	Rounds       int       `cbor:"rounds"`
	LeftOut      []string  `cbor:"left_out"`
	// Unfinished says why the run fell short, unless it did not.
	Unfinished string `cbor:"unfinished"`
}

// Task implements task.Task for a valid problem.
type Task struct {
	// OnResult, if set, gets the result before the agents are dismissed.
	OnResult func(*Result) error

	problem Problem
	// graph has all agents, also those that are left out.
	graph  *mixing.Graph
	sites  task.Sites
	result *Result
	// measured is the last point that has been given a certificate.
	measured Result
}

// NewTask returns the task of solving p across the agents of graph.
func NewTask(p Problem, graph *mixing.Graph) *Task { return &Task{problem: p, graph: graph} }

// Result is nil until it has been delivered.
func (t *Task) Result() *Result { return t.result }

// Settings implements task.Task.
func (t *Task) Settings() map[string]string {
	p := t.problem
	digest := func(text string) string { return fmt.Sprintf("digest %.6x", sha256.Sum256([]byte(text))) }
	tolerance := fmt.Sprint(p.Tolerance)
	if p.Exhaust {
		tolerance = "0"
	}
	return map[string]string{
		"Dimension": fmt.Sprint(p.Dimension), "Graph": digest(fmt.Sprintf("%q %v", t.graph.Names(), t.graph.Edges())),
		"Method": p.Method.Name, "Step": fmt.Sprint(p.Step), "AnchorPower": fmt.Sprint(p.Power), "AnchorGamma": fmt.Sprint(p.Gamma),
		"Start": digest(fmt.Sprint(p.Start)), "Tolerance": tolerance, "MaxRounds": fmt.Sprint(p.MaxRounds),
	}
}

// Changed implements task.Task.
func (t *Task) Changed(earlier map[string]string) error {
	if earlier["Dimension"] == "" {
		return errors.New("it was a regression")
	}
	now := t.Settings()
	for _, field := range slices.Sorted(maps.Keys(earlier)) {
		if was, is := earlier[field], now[field]; was != is {
			return fmt.Errorf("%s was %q and is now %q", field, was, is)
		}
	}
	return nil
}

// Needs implements task.Task.
func (t *Task) Needs() []string {
	if t.problem.hasPeers() {
		return []string{ability, peering.Ability}
	}
	return []string{ability}
}

// Start implements task.Task.
func (t *Task) Start() *kedgev1.Start {
	start := &kedgev1.Start{Method: t.problem.Method.Name, Dimension: int32(t.problem.Dimension)}
	if t.problem.hasPeers() {
		start.Pace = peering.Pace(t.problem.Algorithm)
	}
	return start
}

// Settle has nothing to settle: a cost has no columns.
func (t *Task) Settle(sites task.Sites, _ []*kedgev1.Survey) (*kedgev1.Layout, error) {
	t.sites = sites
	return &kedgev1.Layout{}, nil
}

// Prepare implements task.Task.
func (t *Task) Prepare(saved []byte) (task.Attempt, error) { return newAttempt(t, saved) }

// Deliver implements task.Task.
func (t *Task) Deliver(result []byte) (err error) {
	if t.result, err = stored.Decode[*Result](result); err != nil || t.OnResult == nil {
		return err
	}
	return t.OnResult(t.result)
}

// startOf returns the first iterate of an agent.
func (t *Task) startOf(id string) []float64 {
	rows := t.problem.Start
	if len(rows) == 0 {
		return make([]float64, t.problem.Dimension)
	}
	return rows[slices.Index(t.graph.Names(), id)%len(rows)]
}
