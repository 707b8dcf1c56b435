package nearties

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestDifferencesOfAgesTieInEveryUnit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, unit := range []float64{1e-12, 1, 365.25, 1e9} {
		tenths, times := make([]int, 500), make([]float64, 500)
		for i := range times {
			entry := 300 + random.IntN(600)
			tenths[i] = 1 + random.IntN(40)
			times[i] = unit * (float64(entry+tenths[i])/10 - float64(entry)/10)
		}
		Merge(times[:200], times[200:])
		for i := range times {
			for j := range i {
				if (tenths[i] == tenths[j]) != (times[i] == times[j]) {
					t.Fatalf("in units of %g, %d and %d tenths became %v and %v", unit, tenths[i], tenths[j], times[i], times[j])
				}
			}
		}
	}
}

func TestTimesThatDifferStay(t *testing.T) {
	for _, times := range [][]float64{nil, {0, 1e-12, 2e-12, 1e9}, {1.7e9, 1.7e9 + 1}, {1, 1.000001}} {
		merged := slices.Clone(times)
		Merge(merged)
		if !slices.Equal(merged, times) {
			t.Errorf("%v became %v", times, merged)
		}
	}
}
