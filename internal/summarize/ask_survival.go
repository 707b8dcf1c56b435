package summarize

import (
	"context"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/study/distinct"
	"github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Survival curves ask these, in this order.
var (
	askFollowUp = question.New(
		about("durations", "the rows of each group, the sum of the times and of their squares, and the number of different times"),
		(*Site).measureFollowUp,
	)
	askTimes = question.New(
		about("steps", "the steps of time in which a row ends"),
		(*Site).steps,
	)
	askEvents = question.New(
		about("events", "in each group and step of time, the rows that enter, have an event or are censored"),
		(*Site).countEvents,
	)
)

// followUp is the reading of survival curves: the table of a Cox model, whose features are all levels.
type followUp struct {
	site      *study.Site
	described *kedgev1.Survey
	// group numbers each row's combination of levels, of which there can be so many.
	group  []int32
	groups int
}

func (s *Site) readFollowUp(ctx context.Context, start *kedgev1.Start) (*followUp, error) {
	if start.Table.TargetKind != kedgev1.TargetKind_TARGET_KIND_TIME || start.Table.Missing == "mean" {
		return nil, question.ErrUnknown
	}
	survey, err := s.Site.Begin(ctx, start)
	return &followUp{site: s.Site, described: survey}, err
}

func (f *followUp) survey() *kedgev1.Survey { return f.described }

func (f *followUp) digest() string { return f.site.Digest() }

// mostCombinations bounds those of the levels, of which only some need have rows.
const mostCombinations = 10_000

// combinations counts those of the layout's levels, up to just beyond mostCombinations.
func combinations(layout *kedgev1.Layout) int {
	count := 1
	for _, c := range layout.Columns {
		count = min(count*len(c.Levels), mostCombinations+1)
	}
	return count
}

func (f *followUp) arrange(layout *kedgev1.Layout) error {
	f.groups = combinations(layout)
	if f.groups < 1 || f.groups > mostCombinations {
		return question.ErrShape
	}
	if _, err := f.site.Arrange(layout); err != nil {
		return err
	}
	rows, feature := f.site.Rows, 0
	f.group = make([]int32, len(rows.Target))
	place := f.groups // the last column's level changes fastest
	for _, c := range layout.Columns {
		place /= len(c.Levels)
		for level := range c.Levels {
			for i, indicator := range rows.Column(feature) {
				f.group[i] += int32(indicator) * int32(level*place)
			}
			feature++
		}
	}
	return nil
}

// grid rounds times up to multiples of every, which it numbers. If every is 0 it leaves them as they are.
type grid struct{ every float64 }

func (g grid) stepOf(time float64) float64 {
	if g.every == 0 {
		return time
	}
	return kaplanmeier.StepOf(time, g.every) + 0 // which makes −0 into 0
}

func (g grid) timeOf(step float64) float64 {
	if g.every == 0 {
		return step
	}
	return kaplanmeier.TimeOf(step, g.every)
}

// stepsIn returns those in which a row ends, in any order. It stops once there are more than limit.
func (g grid) stepsIn(times []float64, limit int) (steps []float64) {
	seen := newStepIndex()
	for _, time := range times {
		step := g.stepOf(time)
		if _, found := seen.find(step); found {
			continue
		}
		seen.set(step, len(steps))
		steps = append(steps, step)
		if len(steps) > limit {
			break
		}
	}
	return steps
}

// stepIndex maps steps to places. Most steps are small whole numbers, which need no hashing.
type stepIndex struct {
	small  []int32
	others map[float64]int
}

func newStepIndex() stepIndex { return stepIndex{make([]int32, 1<<13), map[float64]int{}} }

func (x stepIndex) isSmall(step float64) bool {
	return 0 <= step && step < float64(len(x.small)) && step == float64(int(step))
}

func (x stepIndex) find(step float64) (place int, found bool) {
	if x.isSmall(step) {
		return int(x.small[int(step)]) - 1, x.small[int(step)] > 0
	}
	place, found = x.others[step]
	return place, found
}

func (x stepIndex) set(step float64, place int) {
	if x.isSmall(step) {
		x.small[int(step)] = int32(place + 1)
	} else {
		x.others[step] = place
	}
}

// followUpRequest has each site count its different steps up to just beyond limit.
type followUpRequest struct {
	grid
	limit int
}

func (r *followUpRequest) Fields(f *question.Fields) {
	f.Float(&r.every)
	f.Int(&r.limit)
}

type followUpSums struct {
	rows                  []float64
	times, squares, steps float64
}

func (s *followUpSums) Parts(p *question.Parts) {
	p.Fixed(wholeNumbers, s.rows)
	p.Sum(&s.times, &s.squares, &s.steps)
}

func (s *Site) measureFollowUp(r *followUpRequest) (*followUpSums, error) {
	f, err := readAs[*followUp](s)
	if err != nil {
		return nil, err
	}
	sums := &followUpSums{rows: make([]float64, f.groups), steps: float64(len(r.stepsIn(s.Rows.Target, r.limit)))}
	_, sums.times, sums.squares = momentsAbout(0, s.Rows.Target, s.Rows.Count)
	for i, group := range f.group {
		sums.rows[group] += weightAt(s.Rows.Count, i)
	}
	return sums, nil
}

type stepsRequest struct {
	grid
	shape distinct.Shape
}

func (r *stepsRequest) Fields(f *question.Fields) {
	f.Float(&r.every)
	r.shape.Fields(f)
}

func (s *Site) steps(r *stepsRequest) (*distinct.Table, error) {
	if _, err := readAs[*followUp](s); err != nil {
		return nil, err
	}
	if !r.shape.Valid() {
		return nil, question.ErrShape
	}
	return distinct.New(r.shape, r.stepsIn(s.Rows.Target, math.MaxInt)), nil
}

// eventsRequest lists the pooled steps and the groups with rows, both ascending.
type eventsRequest struct {
	grid
	steps  []float64
	groups []int
}

func (r *eventsRequest) Fields(f *question.Fields) {
	f.Float(&r.every)
	f.Floats(&r.steps)
	f.Ints(&r.groups)
}

// mostCells bounds the groups times the steps.
const mostCells = 1 << 21

// eventCounts has those of each of a request's groups.
type eventCounts []kaplanmeier.Counts

func (r *eventsRequest) zero() eventCounts { return kaplanmeier.NewGroups(len(r.groups), len(r.steps)) }

func (counts eventCounts) Parts(p *question.Parts) {
	for _, c := range counts {
		p.Fixed(wholeNumbers, c.Entered, c.Events, c.Censored)
	}
}

// countEvents counts a row in the last of the steps that is not after its own, since
// of steps that differ only by rounding the coordinator has kept the first.
func (s *Site) countEvents(r *eventsRequest) (eventCounts, error) {
	f, err := readAs[*followUp](s)
	if err != nil {
		return nil, err
	}
	if len(r.steps)*len(r.groups) > mostCells || !slices.IsSorted(r.steps) {
		return nil, question.ErrShape
	}
	counts, rows, index := r.zero(), s.Rows, newStepIndex()
	for k, step := range r.steps {
		index.set(step, k)
	}
	upTo := func(step float64) int {
		if k, found := index.find(step); found {
			return k + 1
		}
		k, _ := slices.BinarySearch(r.steps, step)
		return k
	}
	places := make([]int, f.groups)
	for g := range places {
		places[g] = slices.Index(r.groups, g)
	}
	for i, time := range rows.Target {
		first, last, g := 0, upTo(r.stepOf(time))-1, places[f.group[i]]
		if last < 0 || g < 0 {
			return nil, question.ErrShape
		}
		if rows.Entry != nil {
			// A row that begins and ends within one step is at risk in it.
			first = min(upTo(r.stepOf(rows.Entry[i])), last)
		}
		count := weightAt(rows.Count, i)
		counts[g].Entered[first] += count
		if rows.Event[i] {
			counts[g].Events[last] += count
		} else {
			counts[g].Censored[last] += count
		}
	}
	return counts, nil
}
