package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const hugeMean = 1e12

// awkward returns rows with a column of each kind that could upset a compression.
func awkward(n int) dataset.Source {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([][]float64, n)
	for i := range rows {
		a, b, level := random.NormFloat64(), random.ExpFloat64(), float64(random.IntN(3))
		rows[i] = []float64{0.1 + random.Float64(), a, hugeMean + b, 1e-9 * (a + random.NormFloat64()), 0.1, 3 * a, level, float64(i), a - b + level}
		if random.IntN(10) == 0 {
			rows[i][1] = nan
		}
		if random.IntN(500) == 0 {
			rows[i][6] = nan
		}
	}
	return dataset.Memory("awkward", []string{"w", "a", "huge", "tiny", "constant", "copy", "g", "trend", "y"}, rows)
}

func awkwardSpec(quadratic bool) *spec {
	return &spec{Weights: "w", Categorical: []string{"g"}, Missing: "mean", Folds: 3, Seed: 7, Quadratic: quadratic}
}

// loadHolding arranges src with all but its first heldCells compressed.
func loadHolding(t *testing.T, src dataset.Source, s *spec, heldCells int) (*Table, *sample.Rows) {
	t.Helper()
	table, err := load(t.Context(), src, s, 0, budget{}, heldCells)
	if err != nil {
		t.Fatal(err)
	}
	layout, _, err := Settle(s, []string{"0"}, []*kedgev1.Survey{table.Survey()})
	if err != nil {
		t.Fatal(err)
	}
	rows, err := table.Arrange(layout)
	if err != nil {
		t.Fatal(err)
	}
	return table, rows
}

// secondMoments returns Σ w zzᵀ for each fold and pattern of missing cells, where
// z is 1 followed by a row less centre.
func secondMoments(r *sample.Rows, centre []float64) map[string][]float64 {
	sums := map[string][]float64{}
	for i, row := range byRows(r) {
		key, z := fmt.Sprint(r.Fold[i]), []float64{1}
		for j, v := range row {
			shift := -centre[j]
			if r.Origin != nil {
				shift += r.Origin[j]
			}
			if math.IsNaN(v) {
				key, v, shift = key+fmt.Sprint(" ", j), 0, 0
			}
			z = append(z, v+shift)
		}
		if sums[key] == nil {
			sums[key] = make([]float64, len(z)*len(z))
		}
		for k := range sums[key] {
			sums[key][k] += r.Weight[i] * z[k/len(z)] * z[k%len(z)]
		}
	}
	return sums
}

func TestCompressionKeepsEveryMoment(t *testing.T) {
	const n, held, width = 20_000, 100, 8
	table, compressed := loadHolding(t, awkward(n), awkwardSpec(true), held*width)
	_, plain := loadHolding(t, awkward(n), awkwardSpec(false), held*width)
	if len(plain.Target) != n || plain.Origin != nil || len(compressed.Target) > n/5 || table.Survey().Rows != n {
		t.Fatalf("%d rows became %d, surveyed as %d", len(plain.Target), len(compressed.Target), table.Survey().Rows)
	}
	drawer, sizes := newFoldDrawer(3, 7, 0), make([]int, 3)
	plain.Fold = drawer.drawAll(held, func(int) bool { return true })
	for range n - held {
		plain.Fold = append(plain.Fold, drawer.drawNext())
	}
	for _, fold := range plain.Fold {
		sizes[fold]++
	}
	if spread(sizes) > 1 {
		t.Errorf("the folds have %v rows", sizes)
	}

	centre := make([]float64, plain.Columns+1)
	centre[1] = hugeMean
	got, want, size := secondMoments(compressed, centre), secondMoments(plain, centre), len(centre)+1
	if len(got) != len(want) {
		t.Fatalf("%d groups, want %d", len(got), len(want))
	}
	for key, sums := range want {
		for k, sum := range sums {
			i, j := k/size, k%size
			if !(math.Abs(got[key][k]-sum) <= 1e-12*math.Sqrt(sums[i*size+i]*sums[j*size+j])) {
				t.Errorf("group %s, entry %d, %d: %g, want %g", key, i, j, got[key][k], sum)
			}
		}
	}
	const constant = 3
	if slices.ContainsFunc(byRows(compressed), func(row []float64) bool { return row[constant] != 0 }) || compressed.Origin[constant] != 0.1 {
		t.Error("the constant column is no longer constant")
	}
}

func TestEqualRowsBecomeOne(t *testing.T) {
	src := dataset.Memory("same", []string{"a", "y"}, slices.Repeat([][]float64{{0.1, 0.7}}, 1000))
	_, rows := loadHolding(t, src, &spec{Quadratic: true}, 0)
	if !sameRows(byRows(rows), [][]float64{{0, 0}}) || !slices.Equal(rows.Origin, []float64{0.1, 0.7}) || rows.Weight[0] != 1000 {
		t.Errorf("got %+v", rows)
	}
}

func TestRowsBeyondTheLastGroupAreKept(t *testing.T) {
	const features = 15 // each row has a pattern of missing cells of its own
	rows := make([][]float64, 2*maxGroups)
	for i := range rows {
		for j := range features {
			rows[i] = append(rows[i], []float64{float64(i), nan}[i>>j&1])
		}
		rows[i] = append(rows[i], float64(i))
	}
	_, arranged := loadHolding(t, dataset.Memory("patterns", nil, rows), &spec{Quadratic: true, Missing: "mean", Folds: 2}, 0)
	got := byRows(arranged)
	slices.SortFunc(got, func(a, b []float64) int { return int(a[features] - b[features]) })
	if !sameRows(got, rows) || len(arranged.Fold) != len(rows) {
		t.Error("the rows changed")
	}
}

func TestCompressionFitsWhereRowsDoNot(t *testing.T) {
	memory := budget{"counting", 1 << 18}
	_, err := load(t.Context(), counting(0, 50_000, 2), &spec{}, 0, memory, 1000)
	wantRefusal(t, err, "does not fit")
	if _, err := load(t.Context(), counting(0, 50_000, 2), &spec{Quadratic: true}, 0, memory, 1000); err != nil {
		t.Error(err)
	}
}

func TestOverflowingScatterIsRefused(t *testing.T) {
	src := dataset.Memory("vast", nil, slices.Repeat([][]float64{{1e200, 1}, {-1e200, 2}}, 500))
	_, err := load(t.Context(), src, &spec{Quadratic: true}, 0, budget{}, 0)
	wantRefusal(t, err, "too large")
}

// BenchmarkLoad sets loading, with and without compression, against only reading.
func BenchmarkLoad(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([][]float64, 1000)
	for i := range rows {
		for range 51 {
			rows[i] = append(rows[i], math.Round(1e6*random.NormFloat64())/1e6)
		}
	}
	paths, err := dataset.Split(dataset.Memory("tall", nil, slices.Repeat(rows, 300)), 1, b.TempDir())
	if err != nil {
		b.Fatal(err)
	}
	src := dataset.File(paths[0], dataset.Options{})
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			reader, err := src.Open()
			if err != nil {
				b.Fatal(err)
			}
			for reader.Next() {
			}
			reader.Close()
		}
	})
	for _, quadratic := range []bool{false, true} {
		b.Run(fmt.Sprintf("quadratic=%t", quadratic), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Load(b.Context(), src, &spec{Quadratic: quadratic, Folds: 5}, 0, 0); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
