package metric

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// gram returns the cross-products of a few rows, with columns in units that span that many decades.
func gram(random *rand.Rand, rows, n int, decades float64) []float64 {
	a, units, row := make([]float64, n*n), make([]float64, n), make([]float64, n)
	for j := range units {
		units[j] = math.Pow(10, decades*(random.Float64()-0.5))
	}
	for range rows {
		for j := range row {
			row[j] = random.NormFloat64() * units[j]
		}
		for j, v := range row {
			kernel.Axpy(v, row, a[j*n:(j+1)*n])
		}
	}
	return a
}

func unpacked(t *testing.T, a []float64) []float64 {
	t.Helper()
	b := make([]float64, len(a))
	if err := Unpack(b, Pack(a)); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestPackingErrsAlikeInAnyUnits(t *testing.T) {
	const n = 17
	a := gram(rand.New(rand.NewPCG(1, 1)), 30, n, 24)
	for k, got := range unpacked(t, a) {
		i, j := k/n, k%n
		if miss := math.Abs(got-a[k]) / math.Sqrt(a[i*n+i]*a[j*n+j]); !(miss <= 1.001*packingError) {
			t.Fatalf("entry %d, %d is off by %g of its scale", i, j, miss)
		}
	}
}

func TestAnEdgeIsDefiniteAndTheSameAtBothEnds(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 2))
		n := 1 + random.IntN(60)
		a, b := unpacked(t, gram(random, 1, n, 10)), unpacked(t, gram(random, 2, n, 10))
		here, there := make([]float64, n*n), make([]float64, n*n)
		Edge(here, a, b, 1)
		Edge(there, b, a, 1)
		if !slices.Equal(here, there) || !kernel.Cholesky(here, n) {
			t.Errorf("seed %d: the ends differ, or the metric is not definite", seed)
		}
	}
}

func TestUnpackRefusesWhatPackCannotGive(t *testing.T) {
	packed := Pack([]float64{4, 1, 1, 9})
	negative := slices.Clone(packed)
	negative[7] |= 0x80
	for _, bad := range [][]byte{nil, packed[1:], negative, slices.Repeat([]byte{0xff}, len(packed))} {
		if Unpack(make([]float64, 4), bad) == nil {
			t.Errorf("%x was accepted", bad)
		}
	}
}

func TestRestrictGivesNewCoordinatesTheIdentity(t *testing.T) {
	got := Restrict([]float64{4, 1, 2, 1, 5, 3, 2, 3, 6}, []int{0, -1, 2})
	if want := []float64{4, 0, 2, 0, 1, 0, 2, 0, 6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSolveUndoesApplyAndKeepsOppositeVectorsOpposite(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	a, v := gram(random, 30, 11, 1), gram(random, 1, 11, 0)[:11]
	here, there := Apply(a, v), Apply(a, floats.ScaleTo(make([]float64, 11), -1, v))
	if !Solve(a, here) || !Solve(a, there) || !floats.EqualApprox(here, v, 1e-10) {
		t.Fatalf("got %v, want %v", here, v)
	}
	floats.Scale(-1, there)
	if !slices.Equal(here, there) || Solve([]float64{1, 2, 2, 1}, []float64{1, 1}) {
		t.Error("the two ends differ, or an indefinite matrix passed")
	}
}
