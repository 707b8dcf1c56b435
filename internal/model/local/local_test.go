package local

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
)

func pose(r *sample.Rows, family loss.Family, intercept bool) (*objective.Pooled, *Loss) {
	all, _ := r.Partition(sample.NoFold)
	null := losstest.NullOf(r, family, intercept, 0)
	p := objective.NewPooled(objective.MomentsAt(r, 0, r.Columns, all, family, null.Intercept, null.Delta), null, family, objective.Conventions{Intercept: intercept, Precondition: true})
	return p, New(r, all, family, p.Scaling)
}

func TestProximalMeetsItsOptimalityConditions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	_, all := losstest.Variants()
	for _, family := range all {
		for _, size := range [][2]int{{40, 6}, {8, 30}, {12, 11}} {
			dense, sparse := losstest.RandomRows(random, family, size[0], size[1])
			for variant, rows := range []*sample.Rows{dense, sparse, dense, sparse} {
				pooled, f := pose(rows, family, true)
				p := NewProximal(f)
				if variant >= 2 {
					solver := newRowSolver(f, &p.sep)
					solver.system, p.solver = newIterativeRows(solver), solver
					solver.setHessian(f.loss.Hessian(f.eta, f.weight)) // stale for all but the squared loss
				}
				for _, step := range []float64{1e-3, 1, 100} {
					g := pooled.Penalty(random.Float64(), 0.9)
					if violation := solveAndCheck(p, random, g, step); !(violation < 1e-5) {
						t.Errorf("%s (coupled %v), %v, variant %d, step %v: violation %g", family.Name, family.CouplesRows(), size, variant, step, violation)
					}
				}
			}
		}
	}
}

// solveAndCheck returns the largest violation at the proximal point of a wild v,
// relative to the size of the terms.
func solveAndCheck(p *Proximal, random *rand.Rand, g objective.Penalty, step float64) (worst float64) {
	v, gradient := make([]float64, p.f.columns), make([]float64, p.f.columns)
	for j := range v {
		v[j] = 5 * random.NormFloat64()
	}
	x := slices.Clone(v)
	p.Tune(step, g)
	p.Solve(x)
	p.f.RowGradient(gradient, x)
	for j := range x {
		worst = max(worst, g.Violation(j, x[j], gradient[j]+(x[j]-v[j])/step))
	}
	return worst / (1 + floats.Norm(gradient, 2))
}

func TestSparseAndDenseRowsPoseOneProblem(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	_, all := losstest.Variants()
	for _, family := range all {
		for _, intercept := range []bool{true, family.CouplesRows()} {
			dense, sparse := losstest.RandomRows(random, family, matrix.GramBlock+30, 7)
			var figures [2][]float64
			for k, rows := range []*sample.Rows{dense, sparse} {
				pooled, f := pose(rows, family, intercept)
				x, gradient := make([]float64, f.columns), make([]float64, f.columns)
				f.RowGradient(gradient, x)
				if floats.Scale(1/pooled.Null.Weight, gradient); !floats.EqualApprox(gradient, pooled.Gradient, 1e-11) {
					t.Errorf("%s: the null gradient is %v, but the moments give %v", family.Name, gradient, pooled.Gradient)
				}
				floats.Span(x, -0.3, 0.4)
				f.Gradient(gradient, x)
				largest, trace := f.Curvature()
				figures[k] = slices.Concat(gradient, pooled.Scaling.Scales, []float64{f.Value(x), largest, trace})
			}
			if !floats.EqualApprox(figures[0], figures[1], 1e-9) {
				t.Errorf("%s:\ndense  %v\nsparse %v", family.Name, figures[0], figures[1])
			}
		}
	}
}

func TestMergedMomentsKeepASmallSpreadAboutAHugeMean(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	const n, mean = 60, 1e9
	rows, _ := losstest.RandomRows(random, loss.SquaredFamily, n, 2)
	spread := make([]float64, n)
	for i := range n {
		spread[i] = float64(random.IntN(64)) / 16
		rows.Dense[i], rows.Dense[n+i] = mean+spread[i], 0.1
	}
	all, _ := rows.Partition(sample.NoFold)
	total := objective.MomentsAt(rows, 0, rows.Columns, nil, loss.SquaredFamily, 0, 0)
	for part := range slices.Chunk(all, 7) {
		total.Merge(objective.MomentsAt(rows, 0, rows.Columns, part, loss.SquaredFamily, 0, 0))
	}
	if got, want := total.Scatter[0]/total.Weight[0], stat.PopVariance(spread, rows.Weight); math.Abs(got/want-1) > 1e-6 {
		t.Errorf("variance %v, want %v", got, want)
	}
	if total.Scatter[1] != 0 || total.Mean[1] != 0.1 {
		t.Errorf("a constant column has the mean %v and the scatter %v", total.Mean[1], total.Scatter[1])
	}
}

func TestCoordinatesInvertCoefficients(t *testing.T) {
	rows, _ := losstest.RandomRows(rand.New(rand.NewPCG(5, 5)), losstest.Family("poisson"), 20, 3)
	pooled, _ := pose(rows, losstest.Family("poisson"), true)
	want := []float64{0.5, 0, -2, 1.25}
	coefficients, intercept := pooled.Scaling.Coefficients(pooled.Scaling.Coordinates(want))
	if got := slices.Concat(coefficients, []float64{intercept}); !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}
