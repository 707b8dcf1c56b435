package summarize

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/numeric/nearties"
	"github.com/kedge-opt/kedge/internal/study/distinct"
	"github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
	"github.com/kedge-opt/kedge/summary"
)

// NewSurvival returns the task of estimating the curves of the job's formula. Times are
// rounded up to multiples of every. If that is 0 they stay exact, unless they are too many or a site has a min-count.
func NewSurvival(j job.Job, every float64, graph *mixing.Graph, log *zap.Logger) (*Task, error) {
	if !(every >= 0 && every <= math.MaxFloat64) {
		return nil, fault.Input("--every is %v; give a positive step, in the unit of the times", every)
	}
	spec, variables, err := survivalSpec(j)
	if err != nil {
		return nil, err
	}
	compute := func(e *epoch) ([]byte, error) {
		return (&survival{epoch: e, formula: j.Formula, variables: variables, grid: grid{every}}).compute()
	}
	settings := map[string]string{"--every": fmt.Sprint(every)}
	a := analysis{start: &kedgev1.Start{Table: spec}, settings: settings, settle: settleGroups, compute: compute}
	return newTask(a, j, graph, log), nil
}

func settleGroups(e *epoch, surveys []*kedgev1.Survey) error {
	if err := e.MatchColumns(surveys); err != nil {
		return err
	}
	tooMany := func(c *kedgev1.Column) bool { return len(c.Levels) > mostGroups }
	if combinations(e.Layout) > mostCombinations || slices.ContainsFunc(e.Layout.Columns, tooMany) {
		return tooManyGroups()
	}
	return nil
}

func tooManyGroups() error {
	return fault.Input("the formula gives more than %d groups; divide a measurement into a few, as in cut(age, c(0, 60, Inf))", mostGroups)
}

// survival takes at most six sums: one or two to measure, one to three for the steps, and one for the counts.
type survival struct {
	*epoch
	formula   string
	variables []variable
	grid
}

// mostExactTimes bounds the different times of all sites, beyond which they are rounded even without --every.
const mostExactTimes = 100_000

func (s *survival) compute() ([]byte, error) {
	measured, err := s.measure()
	if err == nil && s.every == 0 && (s.minCount > 1 || measured.steps > mostExactTimes) {
		s.every = roundStep(measured, float64(s.Rows()))
		s.Note(fmt.Sprintf("times are rounded up to multiples of %g; --every gives another step", s.every))
		measured, err = s.measure()
	}
	if err != nil {
		return nil, err
	}
	request := &eventsRequest{grid: s.grid}
	for g, rows := range measured.rows {
		if rows > 0 {
			request.groups = append(request.groups, g)
		}
	}
	if len(request.groups) > mostGroups {
		return nil, tooManyGroups()
	}
	if request.steps, err = s.findSteps(measured, mostCells/len(request.groups)); err != nil {
		return nil, err
	}
	counts := request.zero()
	if err := askEvents.Ask(s.Asker, request, counts); err != nil {
		return nil, err
	}
	return json.Marshal(s.curves(request, counts))
}

func (s *survival) measure() (*followUpSums, error) {
	request, sums := &followUpRequest{s.grid, mostCells}, &followUpSums{rows: make([]float64, combinations(s.Layout))}
	if s.every == 0 {
		request.limit = mostExactTimes
	}
	if err := askFollowUp.Ask(s.Asker, request, sums); err != nil {
		return nil, err
	}
	if s.every > 0 && math.Sqrt(sums.squares)/s.every > 1<<52 {
		return nil, s.tooFine()
	}
	return sums, nil
}

func (s *survival) tooFine() error {
	return fault.Input("the times fall into too many steps; give --every a larger step than %g", s.every)
}

// roundStep returns 1, 2 or 5 times a power of ten that cuts the bulk of the times into about a hundred steps.
func roundStep(measured *followUpSums, rows float64) float64 {
	mean := measured.times / rows
	bulk := mean + 2*math.Sqrt(max(0, measured.squares/rows-mean*mean))
	if bulk == 0 {
		return 1
	}
	power := math.Pow(10, math.Floor(math.Log10(bulk/50)))
	for _, factor := range []float64{5, 2} {
		if factor*power <= bulk/50 {
			return kaplanmeier.TimeOf(factor, power)
		}
	}
	return kaplanmeier.TimeOf(1, power)
}

// findSteps returns those in which any row ends, in order.
func (s *survival) findSteps(measured *followUpSums, limit int) ([]float64, error) {
	bound := measured.steps // which counts a step once for each site that has it
	if s.every > 0 {
		// The squares of k different steps add up to at least (k − 2)³/3.
		bound = min(bound, 2+math.Ceil(math.Cbrt(3*measured.squares/(s.every*s.every))))
	}
	if bound > mostCells {
		return nil, s.tooFine()
	}
	for attempt := range 3 {
		request := &stepsRequest{s.grid, distinct.ShapeFor(int(bound), attempt)}
		total := distinct.New(request.shape, nil)
		if err := askTimes.Ask(s.Asker, request, total); err != nil {
			return nil, err
		}
		steps, complete := total.Values()
		if !complete {
			continue
		}
		if s.every == 0 {
			nearties.Merge(steps)
		}
		if len(steps) > limit {
			return nil, s.tooFine()
		}
		return slices.Compact(steps), nil
	}
	return nil, errors.New("the sites' times do not add up; run it again with another --every")
}

func (s *survival) curves(request *eventsRequest, counts eventCounts) *summary.Curves {
	times := make([]float64, len(request.steps))
	for k, step := range request.steps {
		times[k] = s.timeOf(step)
	}
	groups := make([]kaplanmeier.Group, len(counts))
	for g, c := range counts {
		groups[g] = kaplanmeier.Group{Name: s.groupName(request.groups[g]), Curve: kaplanmeier.Curve(times, c)}
	}
	result := &summary.Curves{Formula: s.formula, Every: s.every}
	result.Groups, result.Table = kaplanmeier.Table(groups, s.minCount)
	statistic, df := kaplanmeier.LogRank(counts)
	switch {
	case df > 0:
		result.LogRank = &summary.LogRank{Statistic: statistic, DF: df, PValue: distuv.ChiSquared{K: float64(df)}.Survival(statistic)}
	case len(s.variables) > 0:
		s.Warn("there is no log-rank test, since no event occurs while two groups are at risk")
	}
	if result.LogRank != nil && s.Spec.Entry != "" {
		s.Warn("the intervals and the test take the rows as independent, which holds only if nobody has more than one event")
	}
	result.Study = s.header()
	return result
}

// groupName is the level, or as in R each variable with its level if there are several.
func (s *survival) groupName(combination int) string {
	levels := map[string]string{}
	for _, c := range slices.Backward(s.Layout.Columns) {
		levels[c.Name] = c.Levels[combination%len(c.Levels)]
		combination /= len(c.Levels)
	}
	var parts []string
	for _, v := range s.variables {
		level := levels[v.columnIn(s.Layout)]
		if len(s.variables) == 1 {
			return level
		}
		parts = append(parts, v.name+"="+level)
	}
	if parts == nil {
		return summary.All
	}
	return strings.Join(parts, ", ")
}
