package local

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Batch measures several models of one fold in one pass over a site's rows.
type Batch struct {
	loss loss.Loss
	a    matrix.BatchDesign
	rows int
	// score is nil in the fit to all rows.
	score *loss.HeldOut
}

// NewBatches prepares the fit to all rows and then each fold's, from their scalings.
// Where it can, a fold uses the matrix of the first.
func NewBatches(r *sample.Rows, family loss.Family, scalings []matrix.Scaling) (batches []*Batch) {
	rows := vec.UpTo(len(r.Target))
	first := matrix.NewBatchDesign(r, rows, scalings[0])
	dense, shared := first.(matrix.DenseView)
	shared = shared && len(scalings) > 1 && !slices.ContainsFunc(r.Dense, math.IsNaN) // each fold fills missing cells in its own way
	for k, lane := range loss.NewLanes(r, family, scalings) {
		b := &Batch{loss: lane.Loss, a: first, rows: len(rows), score: lane.HeldOut}
		if view, near := dense.SeenFrom(scalings[0], scalings[k]); k > 0 && shared && near {
			b.a = view
		} else if k > 0 {
			b.a = matrix.NewBatchDesign(r, rows, scalings[k])
		}
		batches = append(batches, b)
	}
	return batches
}

// Measure is what a site's rows say of one model.
type Measure struct {
	// HeldOut is the loss of the rows that the fold holds out, and HeldOutWeight their weight.
	Loss, HeldOut, HeldOutWeight float64
	Gradient                     []float64
}

// batchModels are measured together, which bounds the scratch.
const batchModels = 9

// Measure evaluates each of at least one model.
func (b *Batch) Measure(models [][]float64, s *matrix.Scratch) []Measure {
	measures, gradients := make([]Measure, len(models)), s.Vectors(len(models), len(models[0]))
	defer s.ReleaseTo(s.Mark)
	n := min(len(models), batchModels)
	etas, slopes := s.Vectors(n, b.rows), s.Vectors(n, b.rows)
	for first := 0; first < len(models); first += n {
		n = min(n, len(models)-first)
		b.a.ApplyAll(etas[:n], models[first:][:n], s)
		for k, eta := range etas[:n] {
			m := &measures[first+k]
			m.Loss, m.Gradient = b.loss.Evaluate(slopes[k], nil, eta), gradients[first+k]
			if b.score != nil {
				m.HeldOut, m.HeldOutWeight = b.score.Loss(eta)
			}
		}
		b.a.TransposeAll(gradients[first:][:n], slopes[:n])
	}
	return measures
}

func (b *Batch) predictors(x []float64, s *matrix.Scratch) []float64 {
	eta := s.Vector(b.rows)
	b.a.ApplyAll([][]float64{eta}, [][]float64{x}, s)
	return eta
}

// Drift measures a direction. A whole model includes the null model's predictor.
func (b *Batch) Drift(direction []float64, model bool, s *matrix.Scratch) loss.Drift {
	return b.loss.Drift(b.predictors(direction, s), model)
}

// Triangle returns the lower triangle of the Hessian at x on the listed
// coordinates, row by row from row first on.
func (b *Batch) Triangle(x []float64, columns []int, first int, s *matrix.Scratch) []float64 {
	m := len(columns)
	entries := s.Vector((m*(m+1) - first*(first+1)) / 2)
	if b.rows == 0 {
		clear(entries)
		return entries
	}
	defer s.ReleaseTo(s.Mark)
	eta, curvature := b.predictors(x, s), s.Vector(b.rows)
	b.loss.Derivatives(nil, curvature, eta)
	b.a.Triangle(entries, b.loss.Hessian(eta, curvature), columns, first, s)
	return entries
}

// OnColumns measures one model of sparse rows. Its gradient has only the listed coordinates, and so has the
// diagonal of its Hessian. For a loss that couples rows, that diagonal is an upper bound.
func (b *Batch) OnColumns(x []float64, columns []int, s *matrix.Scratch) (m Measure, diagonal []float64) {
	m.Gradient, diagonal = s.Vector(len(columns)), s.Vector(len(columns))
	defer s.ReleaseTo(s.Mark)
	eta, slope, curvature := b.predictors(x, s), s.Vector(b.rows), s.Vector(b.rows)
	m.Loss = b.loss.Evaluate(slope, curvature, eta)
	b.a.(matrix.OneByOne).Design.(*matrix.Sparse).DerivativesOn(m.Gradient, diagonal, slope, curvature, columns)
	return m, diagonal
}
