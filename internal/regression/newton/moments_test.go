package newton_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/internal/model/loss"
)

func TestSummedMomentsAreTheMergedOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for _, count := range []int{1, 3, 1000} {
		sites := make([][][]float64, count)
		for s := range sites {
			for range 1 + 20/count + s%2 {
				v, missing := random.NormFloat64(), math.NaN()
				if random.IntN(3) > 0 {
					missing = v
				}
				unlike := v * []float64{1e-100, 1, 1e100}[s%3]
				sites[s] = append(sites[s], []float64{
					v, 1e140 * v, 1e-140 * v, 1<<40 + math.Round(256*v)/256, unlike, missing, float64(s), 0, 0.1, 1e300, math.NaN(), v + random.NormFloat64(),
				})
			}
		}
		n := newNetwork(t, "squared", sites, 0)
		null := n.null(0, true, 0)
		local := n.localMoments(0, null)
		got, want := n.moments(local, null), local[0]
		for _, m := range local[1:] {
			want.Merge(m)
		}
		for j, scatter := range want.Scatter {
			// A merge itself rounds each mean, which matters where that is huge.
			spread := math.Sqrt(scatter / null.Weight)
			slack := 1e-12*spread + 1e-15*math.Sqrt(float64(count))*math.Abs(want.Mean[j])*min(scatter, 1)
			if !(math.Abs(got.Weight[j]-want.Weight[j]) <= 1e-9 && math.Abs(got.Mean[j]-want.Mean[j]) <= slack &&
				math.Abs(got.Scatter[j]-scatter) <= slack*spread*null.Weight && math.Abs(got.Cross[j]-want.Cross[j]) <= slack*null.Weight) {
				t.Errorf("%d sites, column %d: got %g, %g, %g, %g; want %g, %g, %g, %g", count, j,
					got.Weight[j], got.Mean[j], got.Scatter[j], got.Cross[j], want.Weight[j], want.Mean[j], scatter, want.Cross[j])
			}
		}
	}
}

func TestTheNullModelIsThatOfTheLongSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	targets := map[string]func() float64{
		"normal":    random.NormFloat64,
		"cauchy":    func() float64 { return random.NormFloat64() / random.NormFloat64() },
		"skewed":    func() float64 { return math.Exp(3 * random.NormFloat64()) },
		"outliers":  func() float64 { return random.NormFloat64() + 1e6*float64(random.IntN(10)/9) },
		"two modes": func() float64 { return random.NormFloat64() + 30*float64(random.IntN(3)/2) },
		"mostly 0":  func() float64 { return random.Float64() * float64(random.IntN(5)/4) },
		"grades":    func() float64 { return float64(random.IntN(4)) },
		"huge mean": func() float64 { return 1<<40 + random.NormFloat64() },
	}
	for _, name := range slices.Sorted(maps.Keys(targets)) {
		var sums []int
		for _, rows := range []int{7, 51, 301, 5001} {
			site := make([][]float64, rows)
			for i := range site {
				site[i] = []float64{0, targets[name]()}
			}
			for _, delta := range []float64{0, 1, 1e-3} {
				n := newNetwork(t, "huber", [][][]float64{site}, 0)
				long := loss.NewNullSearch(n.family, true, delta)
				for !long.Done {
					long.Observe(n.clip(0, long.Window))
				}
				got, want := n.null(0, true, delta), long.Null
				slope := n.clip(0, loss.Window{Centre: got.Intercept, Radius: got.Delta}).Sum / got.Weight
				if !(math.Abs(got.Delta-want.Delta) <= 1e-8*want.Delta && math.Abs(slope) <= 1e-8*want.Delta+4*math.Abs(want.MeanSlope)) {
					t.Errorf("%s, %d rows, δ = %g: got %+v, want %+v", name, rows, delta, got, want)
				}
				sums = append(sums, n.sums)
			}
		}
		if t.Log(name, sums); slices.Max(sums) > 12 {
			t.Errorf("%s takes %v sums", name, sums)
		}
	}
}
