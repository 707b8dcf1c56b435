package characteristics

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kedge-opt/kedge/summary"
)

// reader knows the shown counts, each of which is a sum of some unknown cells.
type reader struct{ known [][]float64 }

func rank(rows [][]float64) int {
	m := mat.NewDense(len(rows), len(rows[0]), nil)
	for i, row := range rows {
		m.SetRow(i, row)
	}
	var svd mat.SVD
	svd.Factorize(m, mat.SVDNone)
	return svd.Rank(1e-9)
}

// canDerive tells whether any adding and subtracting of the known sums gives this one.
func (r reader) canDerive(sum []float64) bool { return rank(append(r.known, sum)) == rank(r.known) }

func TestNoSmallCountFollowsFromTheOthers(t *testing.T) {
	const minCount = 5
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 5))
		names, levels := []string{"a", "b", "c"}[:2+random.IntN(2)], []string{"u", "v", "w"}[:1+random.IntN(3)]
		// Each group has a cell for each level, one for other values, and one for the missing.
		width := len(levels) + 2
		cells, rows := make([]float64, len(names)*width), make([]float64, len(names))
		column := Column{Name: "x", Levels: levels}
		for g := range names {
			own := cells[g*width : (g+1)*width]
			for l := range own {
				own[l] = float64(random.IntN([]int{1, 5, 8, 40}[random.IntN(4)]))
			}
			own[0]++
			rows[g], column.Counts = floats.Sum(own), append(column.Counts, own[:width-1])
		}
		groups, lines := Table(names, rows, []Column{column}, minCount)

		// sumOf marks the cells of a group, or of all, from one level up to another.
		sumOf := func(group string, from, to int) []float64 {
			sum := make([]float64, len(cells))
			for k := range sum {
				if (group == summary.All || group == names[k/width]) && from <= k%width && k%width < to {
					sum[k] = 1
				}
			}
			return sum
		}
		var r reader
		var secrets [][]float64
		see := func(count summary.Count, sum []float64) {
			value := floats.Dot(sum, cells)
			switch small := 0 < value && value < minCount; {
			case small != (count.Below == minCount), count.Shown() && float64(count.Value) != value:
				t.Fatalf("seed %d: %v is shown as %+v", seed, value, count)
			case small:
				secrets = append(secrets, sum)
			case count.Shown():
				r.known = append(r.known, sum)
			}
		}
		for _, g := range groups {
			see(g.Rows, sumOf(g.Group, 0, width))
			if other := sumOf(g.Group, width-2, width-1); floats.Dot(other, cells) == 0 {
				r.known = append(r.known, other)
			}
		}
		for _, line := range lines {
			l := map[string]int{"u": 0, "v": 1, "w": 2, summary.Other: len(levels)}[line.Level]
			see(line.N, sumOf(line.Group, l, l+1))
			see(line.Missing, sumOf(line.Group, width-1, width))
			if line.Share > 0 {
				r.known = append(r.known, sumOf(line.Group, l, l+1), sumOf(line.Group, 0, width-1))
			}
		}
		for _, secret := range secrets {
			if r.canDerive(secret) {
				t.Fatalf("seed %d: the sum %v of %v follows from\n%+v\n%+v", seed, secret, cells, groups, lines)
			}
		}
	}
}

func TestAMeanGivesNoSmallGroupAndNoRareOneAway(t *testing.T) {
	for name, c := range map[string]struct {
		moments []Moments
		shown   [4]bool
	}{
		"all are large":   {[]Moments{{9, 1.5, 3}, {20, 2, 3}, {30, 2, 3}}, [4]bool{true, true, true, true}},
		"a group of two":  {[]Moments{{2, 1.5, 3}, {20, 2, 3}, {30, 2, 3}}, [4]bool{true, false, false, true}},
		"one 1 among 0s":  {[]Moments{{10, 0.1, 0.9}, {20, 0.5, 5}, {30, 0.5, 7.5}}, [4]bool{true, false, false, true}},
		"the only two 1s": {[]Moments{{10, 0.2, 1.6}, {20, 0, 0}, {30, 0, 0}}, [4]bool{false, false, true, true}},
	} {
		column, rows := Column{Moments: c.moments, Quartiles: make([][]float64, 4)}, []float64{}
		for _, m := range c.moments {
			column.Counts, rows = append(column.Counts, []float64{m.Count}), append(rows, m.Count)
		}
		_, lines := Table([]string{"a", "b", "c"}, rows, []Column{column}, 5)
		for g, line := range lines {
			if line.Mean.Known() != c.shown[g] || line.SD.Known() != c.shown[g] {
				t.Errorf("%s: got %+v", name, line)
			}
		}
	}
}
