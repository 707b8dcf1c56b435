package distinct

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func total(shape Shape, sites [][]float64) *Table {
	sum := New(shape, nil)
	for _, values := range sites {
		own := New(shape, values)
		floats.Add(sum.count, own.count)
		floats.Add(sum.high, own.high)
		floats.Add(sum.low, own.low)
		floats.Add(sum.check, own.check)
	}
	return sum
}

func TestTheTotalGivesEveryValueOnce(t *testing.T) {
	random, failures := rand.New(rand.NewPCG(1, 1)), 0
	for trial := range 300 {
		sites := make([][]float64, 1+trial%7)
		for i := range sites {
			for range random.IntN(1 + trial) {
				v := random.NormFloat64() * 20
				if trial%2 == 0 {
					v = math.Round(v) // ties within and between the sites, and −0
				}
				sites[i] = append(sites[i], v)
			}
		}
		want := slices.Compact(slices.Sorted(slices.Values(slices.Concat(sites...))))
		got, complete := total(ShapeFor(len(want), 0), sites).Values()
		if !complete {
			failures++
			got, complete = total(ShapeFor(len(want), 1), sites).Values()
		}
		if !complete || !slices.Equal(got, want) {
			t.Fatalf("trial %d: %d values, complete %v, want %d", trial, len(got), complete, len(want))
		}
	}
	if failures > 3 {
		t.Errorf("%d of 300 tables needed a second attempt", failures)
	}
}

func TestATableThatIsTooFullSaysSo(t *testing.T) {
	values := floats.Span(make([]float64, 1000), 0, 1)
	if _, complete := total(ShapeFor(100, 0), [][]float64{values}).Values(); complete {
		t.Error("a table for 100 values claims to have given 1,000")
	}
}
