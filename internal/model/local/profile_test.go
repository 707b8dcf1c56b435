package local

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

func TestASiteInterceptIsTheBestOne(t *testing.T) {
	losstest.ForEachVariant(t, func(t *testing.T, random *rand.Rand, family loss.Family) {
		if !family.SiteIntercepts {
			return
		}
		plain := family
		plain.SiteIntercepts = false
		for _, size := range []float64{0, 0.5, 5} {
			rows, _ := losstest.RandomRows(random, family, 60, 3)
			pooled, f := pose(rows, family, true)
			x, scaling := losstest.Gaussian(random, 3, size), pooled.Scaling
			scaling.Offset += loss.SiteIntercept(rows, family, scaling, x)
			fixed := New(rows, vec.UpTo(60), plain, scaling)
			if fixed.linearise(x); !losstest.Near(vec.Sum(fixed.slope), 0, 1e-10) || !losstest.Near(fixed.Value(x), f.Value(x), 1e-12) {
				t.Errorf("at its intercept the site has the slope %v and the value %v, want 0 and %v", vec.Sum(fixed.slope), fixed.Value(x), f.Value(x))
			}
		}
	})
}

func TestASiteOfOneClassAddsNothing(t *testing.T) {
	for _, c := range []struct {
		family    loss.Family
		y, wanted float64
	}{{losstest.Family("logistic"), 0, math.Inf(-1)}, {losstest.Family("logistic"), 1, math.Inf(1)}, {losstest.Family("poisson"), 0, math.Inf(-1)}} {
		c.family.SiteIntercepts = true
		rows, _ := losstest.RandomRows(rand.New(rand.NewPCG(9, 9)), c.family, 9, 2)
		pooled, _ := pose(rows, c.family, true)
		vec.Fill(rows.Target, c.y)
		f, x, gradient, hessian := New(rows, vec.UpTo(9), c.family, pooled.Scaling), []float64{1, -2}, make([]float64, 2), make([]float64, 4)
		f.RowGradient(gradient, x)
		f.Hessian(hessian, x, vec.UpTo(2))
		if all := slices.Concat(gradient, hessian, []float64{f.Value(x), f.Drift(x, true).Gain}); !slices.Equal(all, make([]float64, 8)) {
			t.Errorf("%s with every target %v gives %v", c.family.Name, c.y, all)
		}
		if got := loss.SiteIntercept(rows, c.family, pooled.Scaling, x); got != c.wanted {
			t.Errorf("%s with every target %v has the intercept %v", c.family.Name, c.y, got)
		}
	}
}

func TestHeldOutRowsTakeTheInterceptOfTheTrainingRows(t *testing.T) {
	family := loss.SquaredFamily
	family.SiteIntercepts = true
	rows := &sample.Rows{Target: []float64{1, 3, 6, 10}, Weight: []float64{1, 1, 1, 1}, Fold: []uint16{0, 0, 1, 1}}
	if value, weight := loss.NewHeldOut(rows, 1, family, matrix.Scaling{}).Loss(make([]float64, 4)); value != (16+64)/2 || weight != 2 {
		t.Errorf("the loss is %v of weight %v", value, weight)
	}
	rows.Fold = []uint16{1, 1, 1, 1}
	if value, _ := loss.NewHeldOut(rows, 1, family, matrix.Scaling{}).Loss(make([]float64, 4)); value != (16+4+1+25)/2 {
		t.Errorf("a site that is held out whole has the loss %v", value)
	}
}
