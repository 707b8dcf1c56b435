package report

import (
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// mostTerms bounds the order of the matrices that describe a model.
const mostTerms = 2000

// modelRequest holds a model on some of the columns. Its scaling covers just those.
type modelRequest struct {
	columns []int
	scaling matrix.Scaling
	point   []float64
}

func (s support) requestAt(x []float64) modelRequest {
	return modelRequest{columns: s.features, scaling: s.scaling, point: x}
}

func (r *modelRequest) Fields(f *question.Fields) {
	f.Ints(&r.columns)
	f.Floats(&r.point, &r.scaling.Means, &r.scaling.Scales)
	f.Float(&r.scaling.Offset, &r.scaling.Delta)
	f.Bool(&r.scaling.Centred, &r.scaling.FreeIntercept)
}

// accept checks the request at a site, and borrows the memory for three copies of its columns and so many
// square matrices. Call giveBack even after an error.
func (r *modelRequest) accept(s *problem.Site, matrices int) (giveBack func(), err error) {
	if s.Rows == nil {
		return func() {}, question.ErrTooEarly
	}
	width, order := len(r.columns), len(r.point)
	if r.scaling.FreeIntercept {
		width++
	}
	if !s.HasColumns(r.columns, r.scaling.Means, r.scaling.Scales) || order != width || order == 0 || matrices > 0 && order > mostTerms+1 {
		return func() {}, question.ErrShape
	}
	r.scaling.PenaltyWeights = make([]float64, order)
	return s.Borrow(order * (3*len(s.Rows.Target) + matrices*order))
}
