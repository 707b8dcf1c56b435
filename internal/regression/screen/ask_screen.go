package screen

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askScalings tells the sites the coordinates in which working sets are chosen.
var askScalings = question.New(question.About{Name: "scalings", Discloses: "nothing"}, (*Site).adoptScalings)

// askScreen measures each lane's model on all columns, which names those that should join its working set.
var askScreen = question.New(
	question.About{Name: "screen", Discloses: "for each fold's model, the loss of its training and held-out rows, and its gradient"},
	(*Site).evaluateLanes,
)

// laneScalings has a scaling for each lane, without penalty weights. Only the first has
// means and scales if the lanes share them.
type laneScalings struct {
	scalings []matrix.Scaling
	// intercept tells whether the lanes have an intercept coordinate, even if the first scaling has none.
	intercept bool
}

func (s *laneScalings) Fields(f *question.Fields) {
	f.Bool(&s.intercept)
	question.List(f, &s.scalings, func(scaling *matrix.Scaling) {
		f.Floats(&scaling.Means, &scaling.Scales)
		f.Bool(&scaling.Centred, &scaling.FreeIntercept)
		f.Float(&scaling.Offset, &scaling.Delta)
	})
}

// Questions are those of this fitter. Each is defined in a file ask_NAME.go.
var Questions = question.Table[*Site]{askScalings, askScreen, askLoose, askIterates, askExact}

// Site is what a site holds while working sets are in use.
type Site struct {
	*iterate.Site
	// Stage is nil until the scalings have come.
	Stage *Stage
	laneScalings
	// loose serves the loose fits, and whole the certificate. At most one exists, from when it is first needed.
	loose *local.Screen
	whole *local.Loss
	// held is the size of the larger, in numbers.
	held int
}

// Stage is what a checkpoint holds of the problem in hand.
type Stage struct {
	// One of Loose and Exact is set.
	Loose *looseStage `cbor:"loose"`
	Exact *exactStage `cbor:"exact"`
	// Curvature goes with Loose, and Tilt with Exact.
	Curvature []float64 `cbor:"curvature"`
	Tilt      []float64 `cbor:"tilt"`
}

func (s *Site) adoptScalings(request *laneScalings) (question.Vectors, error) {
	if len(request.scalings) != s.LaneCount {
		return nil, question.ErrShape
	}
	shared := len(request.scalings[s.LaneCount-1].Scales) == 0
	for k, scaling := range request.scalings {
		columns := s.Rows.Columns
		if shared && k > 0 {
			columns = 0
		}
		if len(scaling.Means) != columns || len(scaling.Scales) != columns {
			return nil, question.ErrShape
		}
	}
	s.laneScalings, s.Stage, s.Whole, s.loose, s.whole = *request, &Stage{}, s.wholeLoss, nil, nil
	designs := s.LaneCount
	if shared {
		designs = 1
	}
	s.held = local.ScreenNumbers(s.Rows, s.Family, s.LaneCount, designs) + s.LaneCount*(3+s.Degree())*s.Rows.Columns
	return nil, s.Reserve(s.held)
}

// withIntercept completes a scaling, with or without an intercept coordinate.
func (s *Site) withIntercept(scaling matrix.Scaling, intercept bool) matrix.Scaling {
	dimension := s.Rows.Columns
	if intercept {
		dimension++
	}
	scaling.FreeIntercept, scaling.PenaltyWeights = intercept, make([]float64, dimension)
	return scaling
}

func (s *Site) screenDimension() int {
	if s.intercept {
		return s.Rows.Columns + 1
	}
	return s.Rows.Columns
}

func (s *Site) screen() *local.Screen {
	if s.loose == nil {
		scalings := slices.Clone(s.scalings)
		for k := range scalings {
			if scalings[k].Scales != nil {
				scalings[k] = s.withIntercept(scalings[k], s.intercept)
			}
		}
		s.loose, s.whole = local.NewScreen(s.Rows, s.Family, scalings), nil
	}
	return s.loose
}

// screenRequest has a model for each lane. The gradients come back as whole
// multiples of unit, which take a byte or two each, or exactly if unit is 0.
type screenRequest struct {
	models [][]float64
	unit   float64
}

func (r *screenRequest) Fields(f *question.Fields) {
	f.Float(&r.unit)
	question.List(f, &r.models, func(model *[]float64) { f.Floats(model) })
}

type screenAnswer struct {
	scores    []local.Score
	gradients [][]float64
}

func (a *screenAnswer) Parts(p *question.Parts) {
	for k := range a.scores {
		p.Sum(&a.scores[k].Training, &a.scores[k].HeldOut, &a.scores[k].HeldOutWeight)
	}
	p.Vector(a.gradients...)
	p.MostlyWhole()
}

func (s *Site) evaluateLanes(request *screenRequest) (*screenAnswer, error) {
	if s.Stage == nil {
		return nil, question.ErrTooEarly
	}
	misfits := func(model []float64) bool { return len(model) != s.screenDimension() }
	if len(request.models) != s.LaneCount || slices.ContainsFunc(request.models, misfits) || request.unit < 0 {
		return nil, question.ErrShape
	}
	// The models are read before the gradients take their place.
	answer := &screenAnswer{gradients: request.models}
	answer.scores = s.screen().Evaluate(answer.gradients, request.models)
	for k, score := range answer.scores {
		// A wild step is the coordinator's to shorten, and no reason to end the run.
		if !(score.Training <= hugeLoss) {
			answer.scores[k] = local.Score{Training: hugeLoss}
			clear(answer.gradients[k])
		}
		if request.unit > 0 {
			for j, g := range answer.gradients[k] {
				answer.gradients[k][j] = math.RoundToEven(g / request.unit)
			}
		}
	}
	return answer, nil
}

// hugeLoss can still be summed over any number of sites.
const hugeLoss = 1e304
