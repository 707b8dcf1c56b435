package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
)

// certainMargin is the predictor beyond which a row is fitted all but exactly.
const certainMargin = 12

// Separation follows the models of a problem that may have no minimiser.
type Separation struct {
	// Candidate is the measured model from which the drift is taken.
	Candidate []float64 `cbor:"candidate"`
}

// MayBeUnbounded tells whether the problem is of a kind that can lack a minimiser.
func (p *Problem) MayBeUnbounded(lambda float64) bool {
	return (lambda == 0 || len(p.Terms.Unpenalised) > 0) && p.Family.CanSeparate()
}

// DriftTo returns how the model has moved outwards since an earlier measure,
// in the coordinates that the penalty does not hold back.
func (s *Separation) DriftTo(point []float64, penalty objective.Penalty) []float64 {
	direction := make([]float64, len(point))
	if s.Candidate != nil {
		floats.SubTo(direction, point, s.Candidate)
	}
	for j, w := range penalty.Weights {
		if w > 0 && penalty.L1+penalty.L2 > 0 {
			direction[j] = 0
		}
	}
	if floats.Dot(direction, point) < 0 { // an extrapolation overshot, and the model came back along the same line
		floats.Scale(-1, direction)
	}
	return direction
}

// JudgeSeparation notes in a measure whether there is no minimiser, from how the rows'
// predictors move along its model and along its drift.
func (p *Problem) JudgeSeparation(s *Separation, m *Measure, model, drift loss.Drift) {
	// While the other rows stand still the drift keeps its origin, because no row runs far between two measures.
	if !drift.OthersStill() {
		s.Candidate = slices.Clone(m.Point)
	}
	// Separated rows always have a gradient that nothing balances, so it must be as small as the certificate.
	gradientAllows := math.Exp(-model.Gain) <= 10*max(p.Pooled[0].Null.Weight, 10)*max(p.NullGradient, 1)*max(m.Worst(), 1e-15)
	last := p.MeetsTolerance(*m) || m.Round == p.Job.MaxRounds
	m.SeparatesAll = model.ProvesUnbounded() && p.Penalty(m.Lambda).Value(m.Point) == 0
	m.Unbounded = m.SeparatesAll || last && gradientAllows && drift.SuggestsUnbounded()
	margin := float64(certainMargin)
	if p.Family.Target == loss.Survival { // there a gain is the difference of two predictors
		margin *= 2
	}
	m.Saturated = p.MeetsTolerance(*m) && model.Gain > margin
}
