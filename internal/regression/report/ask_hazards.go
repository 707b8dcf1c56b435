package report

import (
	"cmp"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askHazardTrends serves the test of proportional hazards.
var askHazardTrends = question.New(
	question.About{
		Name: "hazard-trends", Masked: true, Matrix: true,
		Discloses: "on the model's columns, the gradient and the Hessian with each event weighed by its time, and by the square of that",
	},
	sumTrends,
)

// trendRequest measures each time from the mean time of the events, and in units of it.
type trendRequest struct {
	modelRequest
	meanTime float64
	format   fixed.Format
}

func (r *trendRequest) Fields(f *question.Fields) {
	r.modelRequest.Fields(f)
	f.Float(&r.meanTime)
	f.Format(&r.format)
}

func (r *trendRequest) answer(t local.Trends) question.Blocks {
	blocks := question.Blocks{{Format: r.format, Values: t.Score}}
	for _, information := range t.Information {
		blocks = append(blocks, fixed.Block{Format: r.format, Values: information})
	}
	return blocks
}

func sumTrends(s *problem.Site, r *trendRequest) (question.Blocks, error) {
	giveBack, err := r.accept(s, 12)
	defer giveBack()
	switch {
	case err != nil:
		return nil, err
	case s.Family.Target != loss.Survival || r.meanTime <= 0:
		return nil, question.ErrShape
	}
	g := func(time float64) float64 { return (time - r.meanTime) / r.meanTime }
	return r.answer(local.TrendsAt(s.Rows, r.columns, s.Family, r.scaling, r.point, g)), nil
}

// globalTerm names the test of all terms together.
const globalTerm = "(global)"

// checkHazards tests each term of the model at x, and then all, for an effect that changes linearly with time.
func (s support) checkHazards(x []float64, t *totals) (checks []Test, err error) {
	if len(x) == 0 {
		return nil, nil
	}
	request := &trendRequest{
		modelRequest: s.requestAt(x), meanTime: cmp.Or(t.eventTimes/t.events, 1), format: around(s.Pooled[0].Null.Weight),
	}
	trends := local.NewTrends(len(x))
	total := request.answer(trends)
	if err := askHazardTrends.Ask(s.Asker, request, total); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(total, func(b fixed.Block) bool { return fixed.Overflowed(b.Values) }) {
		s.Warn("the hazards are not checked, because their sums overflowed; rescale the weights")
		return nil, nil
	}
	test := inference.NewTrendTest(trends.Score, trends.Information)
	for _, term := range append(s.terms(), term{globalTerm, vec.UpTo(len(x))}) {
		if c := test.Of(term.coordinates); c.DF > 0 {
			checks = append(checks, newTest(term.name, c))
		}
	}
	if len(checks) == 0 {
		s.Warn("the hazards are not checked, because the events have too few different times")
	}
	return checks, nil
}
