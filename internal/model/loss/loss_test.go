package loss_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

func derivativesAt(l loss.Loss, eta []float64) (slope, curvature []float64) {
	slope, curvature = make([]float64, len(eta)), make([]float64, len(eta))
	l.Derivatives(slope, curvature, eta)
	return slope, curvature
}

func TestEveryLossAgreesWithItsOwnValues(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		const n, h = 512 + 40, 1e-6
		rows, _ := losstest.RandomRows(random, family, n, 1)
		for _, fold := range []int{sample.NoFold, 1} {
			l := loss.NewFold(rows, fold, family, matrix.Scaling{Offset: 0.3, Delta: 2})
			eta, move := losstest.Gaussian(random, n, 1), losstest.Gaussian(random, n, 1)
			value := func(t float64) float64 { return l.Evaluate(nil, nil, losstest.Along(eta, t, move)) }
			slope, curvature := derivativesAt(l, eta)
			if got, want := floats.Dot(slope, move), (value(h)-value(-h))/(2*h); !losstest.Near(got, want, 1e-6) {
				t.Errorf("fold %d: the slope is %v, want %v", fold, got, want)
			}
			product := slices.Clone(move)
			l.Hessian(eta, curvature).Multiply(product)
			above, _ := derivativesAt(l, losstest.Along(eta, h, move))
			below, _ := derivativesAt(l, losstest.Along(eta, -h, move))
			diagonal := 0.0
			for i, m := range move {
				if want := (above[i] - below[i]) / (2 * h); !losstest.Near(product[i], want, 1e-6) {
					t.Fatalf("fold %d: row %d of the Hessian gives %v, want %v", fold, i, product[i], want)
				}
				diagonal += curvature[i] * m * m
			}
			if exact := floats.Dot(product, move); diagonal < exact*(1-1e-12) {
				t.Errorf("fold %d: the diagonal gives %v, less than the Hessian's %v", fold, diagonal, exact)
			}
			if got, want := l.Change(eta, slope, move, 0.5), value(0.5)-value(0); !losstest.Near(got, want, 1e-9) {
				t.Errorf("fold %d: the change is %v, want %v", fold, got, want)
			}
			scores := slices.Clone(move)
			if l.Scores(eta)(scores); !losstest.Near(floats.Sum(scores), floats.Dot(slope, move), 1e-10) {
				t.Errorf("fold %d: the scores sum to %v, want %v", fold, floats.Sum(scores), floats.Dot(slope, move))
			}
			again, alsoCurvature := make([]float64, n), make([]float64, n)
			if l.Evaluate(again, alsoCurvature, eta) != value(0) || !slices.Equal(again, slope) || !slices.Equal(alsoCurvature, curvature) {
				t.Errorf("fold %d: one pass differs from two", fold)
			}
		}
	})
}

func TestEveryLossStaysFinite(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		for _, n := range []int{0, 1, 2, 50} {
			rows, _ := losstest.RandomRows(random, family, n, 1)
			l := loss.New(rows, vec.UpTo(n), family, matrix.Scaling{Delta: 1})
			for _, size := range []float64{0, 30, 1e3, 1e30} {
				eta, slope, curvature := losstest.Gaussian(random, n, size), make([]float64, n), make([]float64, n)
				value, product, scores := l.Evaluate(slope, curvature, eta), losstest.Gaussian(random, n, 1), losstest.Gaussian(random, n, 1)
				l.Hessian(eta, curvature).Multiply(product)
				l.Scores(eta)(scores)
				if total := value + vec.Sum(slices.Concat(slope, curvature, product, scores)); math.IsNaN(total - total) {
					t.Errorf("%d rows with predictors of size %g give %v", n, size, total)
				}
			}
		}
	})
}

func TestNullModelAllowsForOffsets(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	for _, family := range []loss.Family{loss.SquaredFamily, losstest.Family("logistic"), losstest.Family("huber"), losstest.Family("poisson")} {
		for _, shift := range []float64{0, 14, -40, 90, 800} {
			family.Offsets = true
			rows, _ := losstest.RandomRows(random, family, 80, 1)
			floats.AddConst(shift, rows.Offset)
			null := losstest.NullOf(rows, family, true, 0)
			l := loss.New(rows, vec.UpTo(80), family, matrix.Scaling{Offset: null.Intercept, Delta: null.Delta})
			if slope, _ := derivativesAt(l, make([]float64, 80)); !(math.Abs(vec.Sum(slope)) < 1e-9) {
				t.Errorf("%s with offsets about %v: the intercept %v has the slope %v", family.Name, shift, null.Intercept, vec.Sum(slope))
			}
		}
	}
}

func TestHuberDeltaScalesWithTheTargetAndIgnoresOutliers(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, unit := range []float64{1e-9, 1, 1e9} {
		rows, _ := losstest.RandomRows(random, losstest.Family("huber"), 4000, 1)
		for i := range rows.Target {
			if rows.Target[i] = unit * (10 + random.NormFloat64()); i%50 == 0 {
				rows.Target[i] = unit * 1e4
			}
		}
		null := losstest.NullOf(rows, losstest.Family("huber"), true, 0)
		if math.Abs(null.Delta/unit/1.345-1) > 0.1 || math.Abs(null.Intercept/unit-10) > 0.1 || math.Abs(null.MeanSlope) > 1e-12*unit {
			t.Errorf("unit %g: %+v", unit, null)
		}
	}
}
