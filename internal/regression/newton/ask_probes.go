package newton

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// One of these is each round of Newton's method.
var (
	askSlopes = question.New(
		question.About{
			Name: "slopes", Masked: true,
			Discloses: "at some models the loss, its gradient and the held-out loss, and at λ = 0 roughly the largest moves of a row's predictor",
		},
		func(s *Site, r *probeRequest) (question.Blocks, error) {
			if r.wantsMatrix() {
				return nil, question.ErrShape
			}
			return s.probe(r)
		},
	)
	askDiagonals = question.New(
		question.About{
			Name: "diagonals", Masked: true,
			Discloses: "what the question slopes gives, or on a working set the gradient and the Hessian's diagonal",
		},
		func(s *Site, r *probeRequest) (question.Blocks, error) {
			if s.Rows == nil || s.Rows.Sparse == nil {
				return nil, question.ErrShape
			}
			for k := range r.probes {
				r.probes[k].Narrow = len(r.probes[k].Columns) > 0
			}
			return s.probe(r)
		},
	)
	askCurvatures = question.New(
		question.About{
			Name: "curvatures", Masked: true, Matrix: true,
			Discloses: "the loss's Hessian on a working set of columns, with all that the question slopes gives",
		},
		(*Site).probe,
	)
)

// Questions are those of this fitter.
var Questions = question.Table[*Site]{askSlopes, askDiagonals, askCurvatures}

// Site is what a site holds in an epoch of Newton's method.
type Site struct {
	*problem.Site
	// shares is nil until the first round.
	shares  []Share
	scratch matrix.Scratch
	// held is their size, in numbers.
	held int
}

type probeRequest struct {
	round int
	// lanes comes with the first request of an epoch.
	lanes  []scaledLane
	probes []Probe
	// direction, if given, asks how the predictors move along it and along the first probe's model.
	direction []float64
}

// scaledLane is a lane's coordinates and its weight at all sites.
type scaledLane struct {
	scaling matrix.Scaling
	weight  float64
}

func (r *probeRequest) Fields(f *question.Fields) {
	f.Int(&r.round)
	question.List(f, &r.lanes, func(l *scaledLane) {
		f.Floats(&l.scaling.Means, &l.scaling.Scales, &l.scaling.PenaltyWeights)
		f.Bool(&l.scaling.Centred, &l.scaling.FreeIntercept)
		f.Float(&l.scaling.Offset, &l.scaling.Delta, &l.weight)
	})
	question.List(f, &r.probes, func(p *Probe) {
		f.Int(&p.Lane, &p.Known)
		f.Ints(&p.Support)
		f.Floats(&p.Values)
		f.Ints(&p.Columns)
		f.Format(&p.Loss, &p.Gradient, &p.Hessian)
	})
	f.Floats(&r.direction)
}

func (r *probeRequest) wantsMatrix() bool {
	return slices.ContainsFunc(r.probes, func(p Probe) bool { return len(p.Columns) > 0 })
}

func (s *Site) probe(r *probeRequest) (question.Blocks, error) {
	if err := s.takeUp(r.lanes); err != nil {
		return nil, err
	}
	if s.shares == nil {
		return nil, question.ErrTooEarly
	}
	dimension, numbers := s.shares[0].Scaling.Dimension(), 0
	if len(r.probes) == 0 || r.direction != nil && (len(r.direction) != dimension || !s.Family.CanSeparate()) {
		return nil, question.ErrShape
	}
	for _, p := range r.probes {
		if !p.Suits(len(s.shares), dimension) {
			return nil, question.ErrShape
		}
		numbers += 2*dimension + p.Entries()
	}
	// Beside its numbers, an answer has its own integer and a child's.
	if err := s.Reserve(s.held + 3*numbers); err != nil {
		return nil, err
	}
	blocks, first := Answer(s.shares, r.probes, &s.scratch), r.probes[0]
	share, x := s.shares[first.Lane], first.Model(s.scratch.Vector(dimension))
	if r.direction != nil {
		blocks = append(blocks, CountDrifts(share.Drift(x, true, &s.scratch), share.Drift(r.direction, false, &s.scratch)).Block())
	}
	if s.Watch != nil {
		coefficients, _ := share.Scaling.Coefficients(x)
		s.Watch(r.round, coefficients)
	}
	return blocks, nil
}

// takeUp builds the site's share of each lane, if any are given.
func (s *Site) takeUp(lanes []scaledLane) error {
	if len(lanes) == 0 {
		return nil
	}
	misfit := func(l scaledLane) bool {
		f, columns := l.scaling, s.Rows.Columns
		return len(f.Means) != columns || len(f.Scales) != columns || f.FreeIntercept != lanes[0].scaling.FreeIntercept ||
			f.FreeIntercept && f.Dimension() != columns+1 || !f.FreeIntercept && f.Dimension() != columns
	}
	if len(lanes) > s.LaneCount || slices.ContainsFunc(lanes, misfit) {
		return question.ErrShape
	}
	s.held = local.BatchNumbers(s.Rows, s.Family, len(lanes))
	if err := s.Reserve(s.held); err != nil {
		return err
	}
	scalings, weights := make([]matrix.Scaling, len(lanes)), make([]float64, len(lanes))
	for k, l := range lanes {
		scalings[k], weights[k] = l.scaling, l.weight
	}
	s.shares = NewShares(s.Rows, s.Family, scalings, weights)
	return nil
}
