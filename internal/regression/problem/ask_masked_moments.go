package problem

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem/masked"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// These three take the place of askMoments under masks, in this order.
var (
	askSizes = question.New(
		question.About{Name: "sizes", Masked: true, Discloses: "each column's size, to within a factor of 2³²"},
		(*Site).sizes,
	)
	askMeans = question.New(
		question.About{Name: "means", Masked: true, Discloses: "each column's weight and mean"},
		(*Site).means,
	)
	askSpreads = question.New(
		question.About{Name: "spreads", Masked: true, Discloses: "each column's variance, and its covariance with the target"},
		(*Site).spreads,
	)
)

// ownMoments is what a site keeps from the first of those questions to the last.
type ownMoments struct {
	lanes  laneMoments
	scales []masked.Scale
}

// sizesRequest has each lane's null model.
type sizesRequest struct {
	intercepts, deltas []float64
	sites              int
}

func (r *sizesRequest) Fields(f *question.Fields) {
	f.Floats(&r.intercepts, &r.deltas)
	f.Int(&r.sites)
}

func (s *Site) sizes(r *sizesRequest) (question.Blocks, error) {
	if r.sites < 1 || r.sites > fixed.MostSites {
		return nil, question.ErrShape
	}
	lanes, err := s.moments(&kedgev1.NullModels{Intercepts: r.intercepts, HuberDeltas: r.deltas})
	if err != nil {
		return nil, err
	}
	for _, m := range lanes {
		if !vector.Finite(m.Vectors()...) {
			return nil, s.Overflow()
		}
	}
	s.own = ownMoments{lanes: lanes}
	return question.Blocks{{Format: masked.RungFormat(r.sites), Values: masked.Rungs(lanes, r.sites)}}, nil
}

// meansRequest has each lane's weight and typical slope, and each column's bound.
type meansRequest struct{ weights, slopes, bounds []float64 }

func (r *meansRequest) Fields(f *question.Fields) { f.Floats(&r.weights, &r.slopes, &r.bounds) }

func (s *Site) means(r *meansRequest) (blocks question.Blocks, err error) {
	if s.own.lanes == nil {
		return nil, question.ErrTooEarly
	}
	if !s.OnePerLane(r.weights, r.slopes) || len(r.bounds) != s.Rows.Columns {
		return nil, question.ErrShape
	}
	s.own.scales = nil
	for k, m := range s.own.lanes {
		scale := masked.Scale{Weight: r.weights[k], Slope: r.slopes[k], Bounds: r.bounds}
		s.own.scales, blocks = append(s.own.scales, scale), append(blocks, scale.Means(m).Blocks()...)
	}
	return blocks, nil
}

// laneCentres has each lane's column means.
type laneCentres [][]float64

func (lanes *laneCentres) Fields(f *question.Fields) {
	question.List(f, (*[][]float64)(lanes), func(centres *[]float64) { f.Floats(centres) })
}

func (s *Site) spreads(lanes *laneCentres) (blocks question.Blocks, err error) {
	own := s.own
	s.own = (ownMoments{})
	if own.scales == nil {
		return nil, question.ErrTooEarly
	}
	if len(*lanes) != s.LaneCount || slices.ContainsFunc(*lanes, func(centres []float64) bool { return len(centres) != s.Rows.Columns }) {
		return nil, question.ErrShape
	}
	for k, centres := range *lanes {
		blocks = append(blocks, own.scales[k].Spreads(own.lanes[k], centres).Blocks()...)
	}
	return blocks, nil
}
