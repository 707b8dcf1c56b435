package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// rowLoss is a convex function of the linear predictor η, for one row with target y.
type rowLoss interface {
	value(y, eta float64) float64
	// derivatives returns the first and second derivative in η. Both are
	// finite for every finite η.
	derivatives(y, eta float64) (slope, curvature float64)
}

// rowSum is the weighted sum of the rows' own losses.
type rowSum struct {
	family         Family
	row            rowLoss
	target, weight []float64
	// intercept is added to every predictor, and so is offset unless it is nil.
	intercept float64
	offset    []float64
	// blocks is nil unless the loss has vector kernels.
	blocks *blocks
}

func newRowSum(r *sample.Rows, chosen []int, family Family, f matrix.Scaling) *rowSum {
	s := &rowSum{
		family: family, row: family.row(f.Delta), intercept: f.Offset,
		target: vec.Gather(r.Target, chosen), weight: vec.Gather(r.Weight, chosen),
	}
	if r.Offset != nil {
		s.offset = vec.Gather(r.Offset, chosen)
	}
	if loss, ok := s.row.(blockLoss); ok {
		s.blocks = newBlocks(loss, len(chosen))
	}
	// Where only y − η matters, taking the offsets from y keeps the digits of a target with a huge mean.
	if family.Link == nil {
		shift := f.Offset - r.OriginOf(r.Columns)
		for i := range s.target {
			if s.offset != nil {
				s.target[i] -= s.offset[i]
			}
			s.target[i] -= shift
		}
		s.intercept, s.offset = 0, nil
	}
	return s
}

// predictor returns the whole of row i's, given its part η.
func (s *rowSum) predictor(i int, eta float64) float64 {
	if s.offset == nil {
		return s.intercept + eta
	}
	return s.intercept + eta + s.offset[i]
}

func (s *rowSum) Weight() float64 { return vec.Sum(s.weight) }

func (s *rowSum) Evaluate(slope, curvature, eta []float64) float64 {
	if s.blocks != nil {
		return s.blocks.evaluate(s, slope, curvature, eta, true)
	}
	if slope != nil || curvature != nil {
		s.Derivatives(slope, curvature, eta)
	}
	total := 0.0
	for i, v := range eta {
		total += s.weight[i] * s.row.value(s.target[i], s.predictor(i, v))
	}
	return total
}

func (s *rowSum) Derivatives(slope, curvature, eta []float64) {
	if s.blocks != nil {
		s.blocks.evaluate(s, slope, curvature, eta, false)
		return
	}
	for i, v := range eta {
		first, second := s.row.derivatives(s.target[i], s.predictor(i, v))
		if slope != nil {
			slope[i] = s.weight[i] * first
		}
		if curvature != nil {
			curvature[i] = s.weight[i] * second
		}
	}
}

func (s *rowSum) Hessian(_, curvature []float64) matrix.Hessian {
	return matrix.Hessian{Weights: curvature}
}

func (s *rowSum) Change(eta, slope, move []float64, t float64) float64 {
	total := 0.0
	for i, m := range move {
		y, from := s.target[i], s.predictor(i, eta[i])
		before := s.row.value(y, from)
		noise := 1e-14 * (math.Abs(before) + (math.Abs(y)+math.Abs(from))*math.Abs(slope[i])/s.weight[i])
		total += s.weight[i] * (s.row.value(y, from+t*m) - before - noise)
	}
	return total
}

func (s *rowSum) Scores(eta []float64) func(column []float64) {
	slope := make([]float64, len(eta))
	s.Derivatives(slope, nil, eta)
	return func(column []float64) {
		for i, r := range slope {
			column[i] *= r
		}
	}
}

func (s *rowSum) Drift(move []float64, model bool) Drift {
	var d Drift
	for i, m := range move {
		if model {
			m += s.intercept
		}
		if gain := s.family.Recession(s.target[i]) * m; gain > 0 {
			d.Gain = max(d.Gain, gain)
		} else {
			d.Harm = max(d.Harm, math.Abs(m))
		}
	}
	return d
}
