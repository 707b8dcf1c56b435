package local

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// PearsonAt returns Σ w (y − μ)²/var(y) over all rows at x, for a loss whose curvature is that variance.
// The arguments are those of [InformationAt].
func PearsonAt(r *sample.Rows, columns []int, family loss.Family, f matrix.Scaling, x []float64) (statistic float64) {
	n := len(r.Target)
	if n == 0 {
		return 0
	}
	l, curvature := New(r.Only(columns), vec.UpTo(n), family, f), make([]float64, n)
	l.loss.Derivatives(l.slope, curvature, l.Predictors(x))
	for i, slope := range l.slope {
		if slope != 0 {
			statistic += slope / curvature[i] * slope
		}
	}
	return statistic
}

// Trends is a [loss.Trend] in the coordinates, with its matrices packed. Each field is a sum over sites.
type Trends struct {
	Score       []float64
	Information [3][]float64
}

// NewTrends returns those of no rows.
func NewTrends(dimension int) Trends {
	t := Trends{Score: make([]float64, dimension)}
	for power := range t.Information {
		t.Information[power] = make([]float64, dimension*(dimension+1)/2)
	}
	return t
}

// TrendsAt describes all rows of a Cox model at x, for the function g of time.
func TrendsAt(r *sample.Rows, columns []int, family loss.Family, f matrix.Scaling, x []float64, g func(time float64) float64) Trends {
	t, n := NewTrends(len(x)), len(r.Target)
	if n == 0 {
		return t
	}
	a, eta := matrix.NewDesign(r.Only(columns), vec.UpTo(n), f), make([]float64, n)
	a.Apply(eta, x)
	trend := loss.NewTrend(r, family, eta, g)
	a.Transpose(t.Score, trend.Slope)
	square := make([]float64, len(x)*len(x))
	for power, hessian := range trend.Hessians {
		hessian.OnColumns(square, a, vec.UpTo(len(x)))
		packRows(t.Information[power], square, len(x))
	}
	return t
}
