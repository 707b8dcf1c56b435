package iterate

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askGradient gives the certificate of a model.
var askGradient = question.WithCommand(
	question.About{
		Name:      "gradient",
		Discloses: "the loss and its gradient at a model, and at λ = 0 the largest moves of a row's predictor",
	},
	func(c *kedgev1.Candidate) *kedgev1.Frame {
		return question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Gradient{Gradient: c}})
	},
	func(f *kedgev1.Frame) *kedgev1.Candidate { return f.GetSum().GetGradient() },
	(*Site).evaluate,
)

// evaluation describes the loss of all rows at a model.
type evaluation struct {
	losses   []float64
	gradient []float64
	// model and drift tell how the rows' predictors move along the model and along its direction.
	model, drift loss.Drift
}

func (e *evaluation) Parts(p *question.Parts) {
	p.BySite(&e.losses)
	p.Max(&e.model.Gain, &e.model.Harm, &e.drift.Gain, &e.drift.Harm)
	p.Vector(e.gradient)
}

func (s *Site) evaluate(candidate *kedgev1.Candidate) (*evaluation, error) {
	if s.Whole == nil {
		return nil, question.ErrTooEarly
	}
	f := s.Whole()
	dimension := f.Dimension()
	x, e := make([]float64, dimension), &evaluation{gradient: make([]float64, dimension)}
	if err := vector.Unpack(x, candidate.Point); err != nil {
		return nil, question.Malformed(err)
	}
	f.RowGradient(e.gradient, x)
	s.Gradient = slices.Clone(e.gradient)
	e.losses = []float64{f.Value(x)}
	if candidate.Direction != nil && s.Family.CanSeparate() {
		e.model = f.Drift(x, true)
		if err := vector.Unpack(x, candidate.Direction); err != nil {
			return nil, question.Malformed(err)
		}
		e.drift = f.Drift(x, false)
	}
	return e, nil
}

// measure evaluates the pooled optimality conditions at point. Unless s is nil, it also looks for a separation.
func measure(p *problem.Problem, point []float64, lambda float64, round int, s *problem.Separation) (problem.Measure, error) {
	all, penalty, followsDrift := p.Pooled[0], p.Penalty(lambda), s != nil && p.MayBeUnbounded(lambda)
	candidate, total := &kedgev1.Candidate{Point: vector.Pack(point)}, &evaluation{gradient: make([]float64, len(point))}
	if followsDrift {
		candidate.Direction = vector.Pack(s.DriftTo(point, penalty))
	}
	if err := askGradient.Ask(p.Asker, candidate, total); err != nil {
		return problem.Measure{}, err
	}
	floats.Scale(1/all.Null.Weight, total.gradient)
	m := problem.Measure{Point: point, Gradient: total.gradient, Lambda: lambda, Objective: penalty.Value(point), Round: round}
	m.Certificate = all.Certify(point, total.gradient, penalty)
	for _, ofSite := range total.losses {
		m.Objective += ofSite / all.Null.Weight
	}
	if followsDrift {
		p.JudgeSeparation(s, &m, total.model, total.drift)
	}
	if !vector.Finite([]float64{m.Objective, m.Worst()}) {
		return problem.Measure{}, fault.Mark(fault.ErrDiverged, fmt.Errorf("the model overflowed in round %d", round))
	}
	return m, nil
}
