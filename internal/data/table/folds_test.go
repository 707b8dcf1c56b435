package table

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
)

func TestFoldsFromAColumn(t *testing.T) {
	s := &spec{FoldColumn: "f", Folds: 5}
	sources := files(t, "a,y,f|1,2,10|3,4,9|5,6,10", "a,y,f|1,2,x|3,4,10.0", "a,y,f")
	n := mustJoin(t, s, sources...)
	wantEqual(t, "names", n.layout.Folds, "9", "10", "x")
	wantEqual(t, "site 0", n.rows[0].Fold, 1, 0, 1)
	wantEqual(t, "site 1", n.rows[1].Fold, 2, 1)
	if got := Folds(s, n.layout); got != 3 {
		t.Errorf("%d folds", got)
	}

	s.Folds = 0
	n = mustJoin(t, s, file(t, "a,y,f|1,2,|3,4,x"))
	if Folds(s, n.layout) != 0 || n.rows[0].Fold != nil || Width(n.layout) != 1 {
		t.Errorf("without cross-validation: %v", n.layout)
	}
}

func TestEachSiteWithRowsIsAFold(t *testing.T) {
	s := &spec{SiteFolds: true, Folds: 5}
	n := mustJoin(t, s, files(t, "a,y|1,2|3,4", "a,y", "a,y|5,6")...)
	wantEqual(t, "names", n.layout.Folds, "0", "2")
	wantEqual(t, "site 0", n.rows[0].Fold, 0, 0)
	wantEqual(t, "site 2", n.rows[2].Fold, 1)
}

func TestFoldsAreLimited(t *testing.T) {
	bySite, byColumn := &spec{SiteFolds: true, Folds: 5}, &spec{FoldColumn: "trend", Missing: "mean", Folds: 5}
	sources := slices.Repeat([]dataset.Source{counting(0, 2, 2)}, MaxFolds+1)
	mustJoin(t, bySite, sources[1:]...)
	_, err := join(t, bySite, sources...)
	wantRefusal(t, err, "101 folds", "--fold-column")
	mustJoin(t, byColumn, awkward(MaxFolds))
	_, err = join(t, byColumn, awkward(MaxFolds+1))
	wantRefusal(t, err, "row 101", "more than 100 folds")
}

func TestCompressionKeepsGivenFoldsApart(t *testing.T) {
	moments := func(quadratic bool) (*sample.Rows, map[string][]float64) {
		s := &spec{Features: some("a", "trend"), FoldColumn: "g", Folds: 5, Missing: "mean", Quadratic: quadratic}
		_, rows := loadHolding(t, awkward(5000), s, 30)
		return rows, secondMoments(rows, make([]float64, 3))
	}
	compressed, got := moments(true)
	_, want := moments(false)
	alike := func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*(1+math.Abs(b)) })
	}
	if len(compressed.Target) > 1000 || !maps.EqualFunc(got, want, alike) {
		t.Errorf("%d rows with the moments %v, want %v", len(compressed.Target), got, want)
	}
}

// weightByFold sums the weights of equal rows of one feature within each fold.
func weightByFold(r *sample.Rows) map[[3]float64]float64 {
	sums := map[[3]float64]float64{}
	for i, w := range r.Weight {
		sums[[3]float64{r.Dense[i], r.Target[i], float64(r.Fold[i])}] += w
	}
	return sums
}

func TestCountsGiveTheFoldsOfTheExpandedRows(t *testing.T) {
	random, columns := rand.New(rand.NewPCG(3, 4)), some("a", "w", "n", "y")
	var counted, expanded [][]float64
	for i := range 30 {
		n := random.IntN(40)
		row := []float64{float64(i), 0.5 * float64(1+i%3), float64(n), float64(random.IntN(2))}
		counted, expanded = append(counted, row), append(expanded, slices.Repeat([][]float64{row}, n)...)
	}
	got := mustJoin(t, &spec{Counts: "n", Weights: "w", TargetKind: classes, Folds: 5, Seed: 9}, dataset.Memory("counted", columns, counted))
	want := mustJoin(t, &spec{Drop: some("n"), Weights: "w", TargetKind: classes, Folds: 5, Seed: 9}, dataset.Memory("expanded", columns, expanded))
	rows := got.rows[0]
	if !maps.Equal(weightByFold(rows), weightByFold(want.rows[0])) || got.tables[0].Survey().Rows != int64(len(expanded)) {
		t.Errorf("%d counted rows fall otherwise than the %d expanded ones", got.tables[0].Survey().Rows, len(expanded))
	}
	for i, count := range rows.Count {
		if each := rows.Weight[i] / count; each != counted[int(rows.Dense[i])][1] {
			t.Errorf("row %d stands for rows of weight %v", i, each)
		}
	}
}

func TestHugeCountsAreNotExpanded(t *testing.T) {
	s := &spec{Counts: "n", TargetKind: classes, Folds: 4}
	rows := mustJoin(t, s, file(t, "a,n,y|0,400000000001,0|1,300000000000,0|2,5,1|3,2,1")).rows[0]
	byRow, byClass := make([]float64, 4), [2][]int{make([]int, 4), make([]int, 4)}
	for i, count := range rows.Count {
		byRow[int(rows.Dense[i])] += count
		byClass[int(rows.Target[i])][rows.Fold[i]] += int(count)
	}
	wantEqual(t, "counts", byRow, 400000000001, 300000000000, 5, 2)
	if len(rows.Count) > 16 || spread(byClass[0]) > 1 || spread(byClass[1]) > 1 {
		t.Errorf("%d rows, with folds of %v by class", len(rows.Count), byClass)
	}
}

// Even shares would make the folds copies of each other, and so favour the least λ.
func TestCountsInBulkVaryAsSingleRowsWould(t *testing.T) {
	const folds, draws = 4, 2000
	for _, counts := range [][]float64{{3, 9}, {300, 500, 200}, {2e9, 6e9}, {8, 4e11}} {
		var shares []float64
		total := 0.0
		for _, count := range counts {
			total += count
		}
		for seed := range uint64(draws) {
			share := 0.0
			for _, p := range newFoldDrawer(folds, seed, 0).drawCounted(counts, func(int) bool { return true }, 0) {
				if p.row == 0 && p.fold == 2 {
					share = p.count
				}
			}
			shares = append(shares, share)
		}
		wantMean := counts[0] / folds
		wantVariance := wantMean * (1 - 1.0/folds) * (total - counts[0]) / (total - 1)
		mean, variance := stat.MeanVariance(shares, nil)
		if math.Abs(mean-wantMean) > 4*math.Sqrt(wantVariance/draws) || math.Abs(variance/wantVariance-1) > 0.15 {
			t.Errorf("%v: mean %g and variance %g, want %g and %g", counts, mean, variance, wantMean, wantVariance)
		}
	}
}

func TestWeightsThatLookLikeCountsGetAWarning(t *testing.T) {
	for _, c := range []struct {
		folds int32
		files []string
		warns bool
	}{
		{5, some("a,n,y|1,400,0|2,40,1", "a,n,y|1,1,0|2,1,1"), true},
		{0, some("a,n,y|1,400,0|2,40,1"), false},
		{5, some("a,n,y|1,1,0|2,1,1"), false},
		{5, some("a,n,y|1,400,0|2,40,1", "a,n,y|1,0.5,0|2,3,1"), false},
	} {
		n := mustJoin(t, &spec{Weights: "n", Folds: c.folds}, files(t, c.files...)...)
		if slices.ContainsFunc(n.remarks, func(r Remark) bool { return r.Warning && strings.Contains(r.Text, "--counts n") }) != c.warns {
			t.Errorf("%v with %d folds: %v", c.files, c.folds, n.remarks)
		}
	}
}
