package report

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askTotals counts what a model's summary needs, and no fit gives.
var askTotals = question.New(
	question.About{
		Name: "totals", Masked: true,
		Discloses: "the numbers of events and of clusters, and whether a cell is filled in; " +
			"without a penalty also the constant of the log-likelihood, and under --check-hazards the sum of the event times",
	},
	sumTotals,
)

// totalsRequest says which of the optional sums are wanted.
type totalsRequest struct{ constant, eventTimes, filled bool }

func (r *totalsRequest) Fields(f *question.Fields) { f.Bool(&r.constant, &r.eventTimes, &r.filled) }

type totals struct {
	// events counts events or positive rows, whatever their weights.
	events, clusters float64
	// constant is the part of the log-likelihood that the loss leaves out, as it depends on no coefficient.
	constant   float64
	eventTimes float64
	// filled counts the sites that have a missing cell in a row that they use.
	filled float64
}

func (t *totals) Parts(p *question.Parts) {
	p.Sum(&t.events, &t.clusters, &t.constant, &t.eventTimes, &t.filled)
}

func sumTotals(s *problem.Site, r *totalsRequest) (*totals, error) {
	rows, t := s.Rows, &totals{}
	if rows == nil {
		return nil, question.ErrTooEarly
	}
	if len(rows.Cluster) > 0 {
		t.clusters = float64(slices.Max(rows.Cluster) + 1)
	}
	if r.filled && (slices.ContainsFunc(rows.Dense, math.IsNaN) ||
		rows.Sparse != nil && slices.ContainsFunc(rows.Sparse.Values, math.IsNaN)) {
		t.filled = 1
	}
	if r.constant && s.Family.Quadratic {
		t.constant = rows.LogWeights / 2
	}
	for i, y := range rows.Target {
		switch kind := s.Family.Target; {
		case kind == loss.TwoClasses:
			t.events += y * rows.CountOf(i)
		case kind == loss.Count && r.constant:
			logFactorial, _ := math.Lgamma(y + 1)
			t.constant -= rows.Weight[i] * logFactorial
		case kind == loss.Survival && rows.Event[i]:
			t.events += rows.CountOf(i)
			if r.eventTimes {
				t.eventTimes += y * rows.CountOf(i)
			}
		}
	}
	return t, nil
}

func hasEvents(family loss.Family) bool {
	return family.Target == loss.TwoClasses || family.Target == loss.Survival
}

// poolTotals returns nil if some site is too old to answer.
func poolTotals(p *problem.Problem) (*totals, error) {
	weightedNormal := p.Family.Quadratic && p.Job.Weights != ""
	request := &totalsRequest{
		constant:   endsUnpenalised(p) && (weightedNormal || p.Family.Target == loss.Count),
		eventTimes: p.Job.CheckHazards,
		filled:     p.Job.Missing == "mean" && p.Job.StandardErrors != "",
	}
	total := &totals{}
	switch {
	case !hasEvents(p.Family) && *request == totalsRequest{} && p.Job.Cluster == "":
		return total, nil
	case !p.Sites.Can(askTotals.Name):
		return nil, nil
	}
	// These few scalars go straight to the coordinator, and so are neither a round nor a tree sum.
	return total, askTotals.Ask(p.Sites, request, total)
}
