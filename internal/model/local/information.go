package local

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Information describes the loss of some rows about a model. Each field is a sum over sites.
type Information struct {
	Loss float64
	// Pearson sums each row's squared slope over its weight, and Curvature the rows' curvatures.
	Pearson, Curvature float64
	Gradient           []float64
	// Hessian and ScoreSquares are packed: row j has the entries up to column j.
	Hessian, ScoreSquares []float64
}

// NewInformation returns that of no rows. ScoreSquares is nil unless robust.
func NewInformation(dimension int, robust bool) *Information {
	packed := dimension * (dimension + 1) / 2
	in := &Information{Gradient: make([]float64, dimension), Hessian: make([]float64, packed)}
	if robust {
		in.ScoreSquares = make([]float64, packed)
	}
	return in
}

// InformationAt describes all rows at x. The scaling covers just the listed columns, which ascend.
func InformationAt(r *sample.Rows, columns []int, family loss.Family, f matrix.Scaling, x []float64, robust bool) *Information {
	in, n := NewInformation(len(x), robust), len(r.Target)
	if n == 0 {
		return in
	}
	l, curvature := New(r.Only(columns), vec.UpTo(n), family, f), make([]float64, n)
	l.RowGradient(in.Gradient, x)
	in.Loss = l.loss.Evaluate(l.slope, curvature, l.Predictors(x))
	in.Curvature = vec.Sum(curvature)
	for i, slope := range l.slope {
		in.Pearson += slope / l.weight[i] * slope
	}
	square := make([]float64, len(x)*len(x))
	l.Hessian(square, x, vec.UpTo(len(x)))
	packRows(in.Hessian, square, len(x))
	if robust {
		if r.Cluster == nil {
			l.ScoreSquares(square, x, vec.UpTo(len(x)))
		} else {
			l.clusterSquares(square, x, r.Cluster)
		}
		packRows(in.ScoreSquares, square, len(x))
	}
	return in
}

func packRows(packed, square []float64, order int) {
	for j := range order {
		packed = packed[copy(packed, square[j*order:][:j+1]):]
	}
}

// Hessian sets dst to the Hessian of f at x on the listed coordinates, in their order.
func (l *Loss) Hessian(dst, x []float64, columns []int) {
	curvature := make([]float64, l.rows)
	l.predict(x)
	l.loss.Derivatives(nil, curvature, l.eta)
	l.loss.Hessian(l.eta, curvature).OnColumns(dst, l.a, columns)
}

// ScoreSquares sets dst to the middle of a sandwich estimate at x on the listed
// coordinates: the sum of the outer products of the rows' weighted scores.
func (l *Loss) ScoreSquares(dst, x []float64, columns []int) {
	l.predict(x)
	// Each of the rows that one stands for has its share of the score.
	shares := slices.Repeat([]float64{1}, l.rows)
	if l.count != nil {
		floats.Div(shares, l.count)
	}
	matrix.Transformed(l.a, l.rows, columns, l.loss.Scores(l.eta)).Gram(dst, shares)
}

// clusterSquares is ScoreSquares on all coordinates, with the scores of each cluster summed first.
func (l *Loss) clusterSquares(dst, x []float64, cluster []int32) {
	l.predict(x)
	scores, sums := l.loss.Scores(l.eta), make([]float64, l.rows)
	// There are at most as many clusters as rows, so their sums fit into the column.
	sumByCluster := func(column []float64) {
		scores(column)
		clear(sums)
		for i, score := range column {
			sums[cluster[i]] += score
		}
		copy(column, sums)
	}
	matrix.Transformed(l.a, l.rows, vec.UpTo(len(x)), sumByCluster).Gram(dst, slices.Repeat([]float64{1}, l.rows))
}
