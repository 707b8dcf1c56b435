package local

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Screen is a site's part in the search for working sets. For each lane it
// evaluates the loss on all columns, and builds a quadratic model on a few.
type Screen struct {
	rows   *sample.Rows
	family loss.Family
	lanes  []screenLane
	// shared is the one design of all lanes, or nil if each has its own.
	shared matrix.Design
	// eta and slope have a vector for each lane, with an entry for each row.
	eta, slope [][]float64
	grams      matrix.FoldGrams
}

type screenLane struct {
	a    matrix.Design
	loss loss.Loss
	// heldOut is nil in the fit to all rows, and unclipped but for a robust loss.
	heldOut   *loss.HeldOut
	unclipped loss.Loss
}

// NewScreen takes a scaling for each lane. If only the first has Scales, all lanes use its coordinates.
func NewScreen(r *sample.Rows, family loss.Family, scalings []matrix.Scaling) *Screen {
	s, all := &Screen{rows: r, family: family}, vec.UpTo(len(r.Target))
	if len(scalings) == 1 || scalings[1].Scales == nil {
		s.shared = matrix.NewDesign(r, all, scalings[0])
	}
	for k, lane := range loss.NewLanes(r, family, scalings) {
		l := screenLane{a: s.shared, loss: lane.Loss, heldOut: lane.HeldOut}
		if l.a == nil {
			l.a = matrix.NewDesign(r, all, scalings[k])
		}
		s.lanes = append(s.lanes, l)
		s.eta, s.slope = append(s.eta, make([]float64, len(all))), append(s.slope, make([]float64, len(all)))
	}
	if family.Robust {
		squared := loss.SquaredFamily
		squared.SiteIntercepts = family.SiteIntercepts
		for k, lane := range loss.NewLanes(r, squared, scalings) {
			s.lanes[k].unclipped = lane.Loss
		}
	}
	return s
}

// Score holds a lane's summed losses at a model.
type Score struct{ Training, HeldOut, HeldOutWeight float64 }

// Evaluate scores each lane's model, and sets its gradient.
func (s *Screen) Evaluate(gradients, models [][]float64) []Score {
	s.predict(models)
	scores := make([]Score, len(s.lanes))
	for k, l := range s.lanes {
		scores[k].Training = l.loss.Evaluate(s.slope[k], nil, s.eta[k])
		if l.heldOut != nil {
			scores[k].HeldOut, scores[k].HeldOutWeight = l.heldOut.Loss(s.eta[k])
		}
	}
	if s.shared != nil {
		matrix.Batched(s.shared).TransposeAll(gradients, s.slope)
		return scores
	}
	for k, l := range s.lanes {
		l.a.Transpose(gradients[k], s.slope[k])
	}
	return scores
}

func (s *Screen) predict(models [][]float64) {
	if s.shared != nil {
		matrix.Batched(s.shared).ApplyAll(s.eta, models, nil)
		return
	}
	for k, l := range s.lanes {
		l.a.Apply(s.eta[k], models[k])
	}
}

// Expansion asks for a lane's quadratic model about Point, on the coordinates in Set.
type Expansion struct {
	Set []int `cbor:"set"`
	// These have an entry for each member of Set. Gradient is the site's share of the pooled one.
	Point          []float64 `cbor:"point"`
	Gradient       []float64 `cbor:"gradient"`
	PenaltyWeights []float64 `cbor:"penalty_weights"`
}

// Expand returns each lane's model, in a problem of that many coordinates, ready to
// solve from its start. The curvature is taken halfway to there, so the better that
// start foretells the step, the more exact the model is at its end. The result
// depends on nothing but the arguments and SharedCurvature.
func (s *Screen) Expand(expansions []Expansion, starts [][]float64, dimension int, accuracy float64) []*Quadratic {
	points := make([][]float64, len(expansions))
	var union []int
	for k, e := range expansions {
		points[k], union = make([]float64, dimension), append(union, e.Set...)
		for at, j := range e.Set {
			points[k][j] = (e.Point[at] + starts[k][at]) / 2
		}
	}
	s.predict(points)
	slices.Sort(union)
	union = slices.Compact(union)
	sharing := s.sharesGrams(len(union))
	if sharing {
		s.grams.Update(s.shared.(*matrix.Dense), s.rows, len(s.lanes)-1, s.curvature(0), union)
	} else {
		s.grams = matrix.FoldGrams{}
	}
	models := make([]*Quadratic, len(expansions))
	for k, e := range expansions {
		var h matrix.CurvatureModel
		switch l := s.lanes[k]; {
		case sharing:
			h = matrix.NewGramModel(s.grams.Hessian(s.shared.(*matrix.Dense), s.rows, k-1, s.curvature(k), e.Set), len(e.Set))
		case matrix.GramPays(l.a, e.Set):
			gram := make([]float64, len(e.Set)*len(e.Set))
			l.loss.Hessian(s.eta[k], s.curvature(k)).OnColumns(gram, l.a, e.Set)
			h = matrix.NewGramModel(gram, len(e.Set))
		default:
			curvature := s.curvature(k)
			h = matrix.NewExactRowModel(l.a, l.loss.Hessian(s.eta[k], curvature), curvature, e.Set)
		}
		models[k] = newQuadratic(e, h, accuracy)
		models[k].moveTo(starts[k])
	}
	return models
}

// rowsPerColumn is how tall a site must be for its folds to have much the same curvature.
const rowsPerColumn = 6

func (s *Screen) sharesGrams(columns int) bool {
	_, dense := s.shared.(*matrix.Dense)
	tall := len(s.rows.Target) >= rowsPerColumn*columns || s.family.Quadratic && len(s.rows.Target) >= columns
	return dense && tall && len(s.lanes) > 1 && columns <= matrix.DirectLimit && !s.family.CouplesRows()
}

// clippedCurvature is the share of its majorising curvature that a clipped row
// of a robust loss gets. Its true one is 0, which would leave a model unbounded.
const clippedCurvature = 0.2

// curvature returns that of each row in a lane, at its last predictors.
func (s *Screen) curvature(lane int) []float64 {
	l, eta, slope := s.lanes[lane], s.eta[lane], s.slope[lane]
	curvature := make([]float64, len(eta))
	l.loss.Derivatives(slope, curvature, eta)
	if l.unclipped == nil {
		return curvature
	}
	whole := make([]float64, len(eta))
	l.unclipped.Derivatives(whole, nil, eta)
	for i, r := range whole {
		if curvature[i] == 0 && r != 0 {
			curvature[i] = clippedCurvature * s.rows.Weight[i] * min(math.Abs(slope[i]/r), 1)
		}
	}
	return curvature
}

// SharedCurvature returns what a checkpoint must hold, which may be nil.
func (s *Screen) SharedCurvature() []float64 { return s.grams.Curvature }

// Resume takes that back.
func (s *Screen) Resume(curvature []float64) {
	s.grams = matrix.FoldGrams{}
	if len(curvature) == len(s.rows.Target) {
		s.grams.Curvature, s.grams.Resumed = curvature, true
	}
}

// Whole returns f on all rows, on the first lane's design. The scaling is that lane's, but may lack its intercept coordinate.
func (s *Screen) Whole(f matrix.Scaling) *Loss {
	return localOf(s.lanes[0].a.Leading(f.Dimension()), s.rows, vec.UpTo(len(s.rows.Target)), s.family, f)
}
