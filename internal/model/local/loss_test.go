package local

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// thinned returns sparse rows in which about one cell in fifteen is filled.
func thinned(random *rand.Rand, rows *sample.Rows) *sample.Rows {
	thin, s := *rows, rows.Sparse
	thin.Sparse = &sample.Sparse{Starts: []int{0}}
	for j := range rows.Columns {
		for k := s.Starts[j]; k < s.Starts[j+1]; k++ {
			if random.IntN(10) == 0 {
				thin.Sparse.Rows, thin.Sparse.Values = append(thin.Sparse.Rows, s.Rows[k]), append(thin.Sparse.Values, s.Values[k])
			}
		}
		thin.Sparse.Starts = append(thin.Sparse.Starts, len(thin.Sparse.Rows))
	}
	return &thin
}

func TestHessianOnColumnsIsTheChangeInTheGradient(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		dense, sparse := losstest.RandomRows(random, family, 200, 40)
		for kind, rows := range []*sample.Rows{dense, sparse, thinned(random, sparse)} {
			_, f := pose(rows, family, true)
			const h, m = 1e-6, 30
			x, columns := losstest.Gaussian(random, f.columns, 0.1), slices.Concat(random.Perm(f.columns - 1)[:m-1], []int{f.columns - 1})
			hessian, above, below := make([]float64, m*m), make([]float64, f.columns), make([]float64, f.columns)
			f.Hessian(hessian, x, columns)
			for k, j := range columns {
				unit := make([]float64, f.columns)
				unit[j] = 1
				f.RowGradient(above, losstest.Along(x, h, unit))
				f.RowGradient(below, losstest.Along(x, -h, unit))
				for l, i := range columns {
					if want := (above[i] - below[i]) / (2 * h); !losstest.Near(hessian[k*m+l], want, 1e-5) {
						t.Fatalf("rows of kind %d: entry %d, %d is %v, want %v", kind, j, i, hessian[k*m+l], want)
					}
				}
			}
		}
	})
}

// written returns the rows with each written out as often as it is counted.
func written(r *sample.Rows) *sample.Rows {
	var source []int
	for i, count := range r.Count {
		source = append(source, slices.Repeat([]int{i}, int(count))...)
	}
	long := &sample.Rows{Columns: r.Columns, Target: vec.Gather(r.Target, source), Weight: vec.Gather(r.Weight, source)}
	floats.Div(long.Weight, vec.Gather(r.Count, source))
	for j := range r.Columns {
		long.Dense = append(long.Dense, vec.Gather(r.Column(j), source)...)
	}
	if r.Offset != nil {
		long.Offset = vec.Gather(r.Offset, source)
	}
	if r.Event != nil {
		long.Event, long.Stratum = vec.Gather(r.Event, source), vec.Gather(r.Stratum, source)
	}
	return long
}

func TestCountsStandForRepeatedRows(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		rows, _ := losstest.RandomRows(random, family, 30, 2)
		for i := range rows.Weight {
			rows.Count = append(rows.Count, float64(1+random.IntN(3)+random.IntN(2)*random.IntN(3*512)))
			rows.Weight[i] *= rows.Count[i]
		}
		long := written(rows)
		pooled, short := pose(rows, family, true)
		x, m := losstest.Gaussian(random, short.columns, 0.3), short.columns
		var figures [2][]float64
		for k, f := range []*Loss{short, New(long, vec.UpTo(len(long.Target)), family, pooled.Scaling)} {
			gradient, hessian, squares := make([]float64, m), make([]float64, m*m), make([]float64, m*m)
			f.RowGradient(gradient, x)
			f.Hessian(hessian, x, vec.UpTo(m))
			f.ScoreSquares(squares, x, vec.UpTo(m))
			figures[k] = slices.Concat(gradient, hessian, squares, []float64{f.Value(x)})
		}
		if !floats.EqualApprox(figures[0], figures[1], 1e-9) {
			t.Errorf("counted %v\nwritten %v", figures[0], figures[1])
		}
	})
}

func TestAResumedProximalGivesTheSameBits(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		for _, size := range [][2]int{{40, 6}, {12, 30}} {
			rows, _ := losstest.RandomRows(random, family, size[0], size[1])
			pooled, f := pose(rows, family, true)
			_, fresh := pose(rows, family, true)
			first, second := NewProximal(f), NewProximal(fresh)
			first.Tune(0.5, pooled.Penalty(0.3, 0.9))
			second.Tune(0.5, pooled.Penalty(0.3, 0.9))
			first.Solve(losstest.Gaussian(random, f.columns, 1))
			second.Resume(first.WarmStart())
			v := losstest.Gaussian(random, f.columns, 1)
			w := slices.Clone(v)
			first.Solve(v)
			if second.Solve(w); !slices.Equal(v, w) {
				t.Errorf("%v: %v, but resumed %v", size, v, w)
			}
		}
	})
}
