package loss

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

func TestDerivativesMatchValuesAndStayFinite(t *testing.T) {
	for _, family := range families {
		if family.row == nil {
			continue
		}
		loss := family.row(0.7)
		for _, y := range []float64{0, 1} {
			for _, eta := range []float64{-30, -2, 0.1, 1.5, 30, 101} {
				const h = 1e-6
				slope, curvature := loss.derivatives(y, eta)
				above, _ := loss.derivatives(y, eta+h)
				below, _ := loss.derivatives(y, eta-h)
				if math.Abs((loss.value(y, eta+h)-loss.value(y, eta-h))/(2*h)-slope) > 1e-6*(1+math.Abs(slope)) ||
					math.Abs((above-below)/(2*h)-curvature) > 1e-6*(1+curvature) || curvature > family.MaxCurvature {
					t.Errorf("%s at y = %v, η = %v: slope %v, curvature %v", family.Name, y, eta, slope, curvature)
				}
			}
			for _, eta := range []float64{-1e100, -800, 800, 1e100} {
				slope, curvature := loss.derivatives(y, eta)
				if total := loss.value(y, eta) + slope + curvature; math.IsNaN(total) || math.IsInf(total, 0) {
					t.Errorf("%s is not finite at y = %v, η = %v", family.Name, y, eta)
				}
			}
		}
	}
}

func TestManyTiesAreAveragedWithFewPoints(t *testing.T) {
	for _, d := range []float64{2*exactTies + 1, 5000, 100_000} {
		var every ties
		for l := d; l > 0; l-- {
			every = append(every, tiePoint{l / d, 1 / d})
		}
		few := newTies(d)
		for _, survivors := range []float64{0, 1e-4, 1, 1e6} {
			got, want := few.means(survivors, 1), every.means(survivors, 1)
			for k, ratio := range []float64{
				got.inverse / want.inverse, got.partial / want.partial, got.mixed / want.mixed, got.squared / want.squared,
				few.meanLog(survivors, 1) / every.meanLog(survivors, 1),
			} {
				if !(math.Abs(ratio-1) <= 2e-11) {
					t.Errorf("%v ties beside %v: average %d is off by %g", d, survivors, k, ratio-1)
				}
			}
		}
	}
	if points := len(newTies(1e15)); points > 3*exactTies {
		t.Errorf("a huge count takes %d points", points)
	}
}

func TestVectorKernelsChangeOnlyTheLastBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const n = 2*blockRows + 3
	rows, eta := &sample.Rows{}, make([]float64, n)
	for i := range eta {
		rows.Target, rows.Weight = append(rows.Target, float64(random.IntN(2))), append(rows.Weight, 0.5+random.Float64())
		rows.Offset, eta[i] = append(rows.Offset, random.NormFloat64()), 3*random.NormFloat64()
	}
	eta[5] = largestLogMean + 3
	for _, family := range []Family{logisticFamily, poissonFamily} {
		s := newRowSum(rows, vec.UpTo(n), family, matrix.Scaling{Offset: 0.3})
		evaluate := func() []float64 {
			all := make([]float64, 2*n)
			value := s.Evaluate(all[:n], all[n:], eta)
			return append(all, value)
		}
		inBlocks := evaluate()
		s.blocks = nil
		if byRows := evaluate(); !floats.EqualApprox(inBlocks, byRows, 1e-13) {
			t.Errorf("%s: they differ by %g", family.Name, floats.Distance(inBlocks, byRows, math.Inf(1)))
		}
	}
}
