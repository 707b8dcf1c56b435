package report

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/study/distinct"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// The three questions behind a baseline hazard. It is a step function of the pooled event times, so it needs those.
var (
	askFollowUp = question.New(
		question.About{
			Name: "follow-up", Masked: true, Summary: true,
			Discloses: "whether the follow-up reaches the last time of --risk-at, and how many times have an event by then",
		},
		describeFollowUp,
	)
	askEventTimes = question.New(
		question.About{
			Name: "event-times", Masked: true, Summary: true,
			Discloses: "every time with an event, up to the last of --risk-at",
		},
		listEventTimes,
	)
	askBaseline = question.New(
		question.About{
			Name: "baseline", Masked: true, Summary: true,
			Discloses: "at each of the pooled event times, the events and the summed risk scores of the rows at risk; " +
				"also the site's own baseline hazard, which the model lists, unless the site keeps it",
		},
		sumRisks,
	)
)

type horizonRequest struct{ horizon float64 }

func (r *horizonRequest) Fields(f *question.Fields) { f.Float(&r.horizon) }

// followUp counts the sites that reach the horizon, and each site's different event times up to it.
type followUp struct{ sites, times float64 }

func (a *followUp) Parts(p *question.Parts) { p.Sum(&a.sites, &a.times) }

func reaches(rows *sample.Rows, time float64) bool {
	return slices.ContainsFunc(rows.Target, func(own float64) bool { return own >= time })
}

func eventTimesUpTo(s *problem.Site, horizon float64) (times []float64, err error) {
	if s.Rows == nil || s.Family.Target != loss.Survival {
		return nil, question.ErrTooEarly
	}
	for i, time := range s.Rows.Target {
		if s.Rows.Event[i] && time <= horizon {
			times = append(times, time)
		}
	}
	slices.Sort(times)
	return slices.Compact(times), nil
}

func describeFollowUp(s *problem.Site, r *horizonRequest) (*followUp, error) {
	times, err := eventTimesUpTo(s, r.horizon)
	if err != nil {
		return nil, err
	}
	a := &followUp{times: float64(len(times))}
	if reaches(s.Rows, r.horizon) {
		a.sites = 1
	}
	return a, nil
}

type eventTimesRequest struct {
	horizonRequest
	shape distinct.Shape
}

func (r *eventTimesRequest) Fields(f *question.Fields) {
	r.horizonRequest.Fields(f)
	r.shape.Fields(f)
}

func listEventTimes(s *problem.Site, r *eventTimesRequest) (*distinct.Table, error) {
	times, err := eventTimesUpTo(s, r.horizon)
	if err != nil {
		return nil, err
	}
	if !r.shape.Valid() {
		return nil, question.ErrShape
	}
	giveBack, err := s.Borrow(3 * r.shape.Numbers())
	defer giveBack()
	if err != nil {
		return nil, err
	}
	return distinct.New(r.shape, times), nil
}

// baselineRequest holds the model, whose predictor is 0 at its Means. Both lists of times ascend.
type baselineRequest struct {
	model              loss.Linear
	eventTimes, riskAt []float64
	sites              int
	format             fixed.Format
}

func (r *baselineRequest) Fields(f *question.Fields) {
	f.Ints(&r.model.Columns)
	f.Floats(&r.model.Coefficients, &r.model.Means, &r.eventTimes, &r.riskAt)
	f.Int(&r.sites)
	f.Format(&r.format)
}

type risks struct {
	// events and atRisk have an entry for each event time.
	events, atRisk []float64
	// own has each site's hazards in turn, and given is 1 where there is one. kept has an entry for each site.
	own, given, kept []float64
	format           fixed.Format
}

func (r *baselineRequest) zero() *risks {
	vector := func(length int) []float64 { return make([]float64, length) }
	times, entries := len(r.eventTimes), r.sites*len(r.riskAt)
	return &risks{vector(times), vector(times), vector(entries), vector(entries), vector(r.sites), r.format}
}

func (a *risks) Parts(p *question.Parts) {
	p.Fixed(a.format, a.events, a.atRisk)
	p.Fixed(around(1), a.own)
	p.Fixed(study.YesOrNo, a.given, a.kept)
}

// hazards returns Breslow's cumulative hazard at each time of the request.
func (r *baselineRequest) hazards(a *risks) []float64 {
	hazards, total, next := make([]float64, len(r.riskAt)), 0.0, 0
	for k, time := range r.riskAt {
		for ; next < len(r.eventTimes) && r.eventTimes[next] <= time; next++ {
			if a.events[next] != 0 {
				total += a.events[next] / a.atRisk[next]
			}
		}
		hazards[k] = total
	}
	return hazards
}

func sumRisks(s *problem.Site, r *baselineRequest) (*risks, error) {
	rows, m := s.Rows, r.model
	if rows == nil || s.Family.Target != loss.Survival {
		return nil, question.ErrTooEarly
	}
	if !s.HasColumns(m.Columns, m.Coefficients, m.Means) || !s.IsAmong(r.sites) ||
		!slices.IsSorted(r.eventTimes) ||
		!slices.IsSorted(r.riskAt) {
		return nil, question.ErrShape
	}
	giveBack, err := s.Borrow(12 * (len(rows.Target) + len(r.eventTimes) + r.sites*len(r.riskAt)))
	defer giveBack()
	if err != nil {
		return nil, err
	}
	eta := make([]float64, len(rows.Target))
	copy(eta, rows.Offset)
	for k, j := range m.Columns {
		rows.AddCentred(eta, j, m.Coefficients[k], m.Means[k])
	}
	a, site := r.zero(), int(s.Start.Index)
	a.events, a.atRisk = loss.RiskAt(rows, eta, r.eventTimes)
	own := r.hazards(a)
	for k, time := range r.riskAt {
		if !reaches(rows, time) {
			own[k] = math.NaN()
		}
	}
	if s.KeepsItsOwn() {
		s.KeepBaseline(own)
		a.kept[site] = 1
		return a, nil
	}
	for k, hazard := range own {
		if !math.IsNaN(hazard) {
			a.own[site*len(own)+k], a.given[site*len(own)+k] = hazard, 1
		}
	}
	return a, nil
}
