package output

import (
	"math"
	"testing"
)

func TestSpread(t *testing.T) {
	got := SpreadOf([]float64{3, math.Inf(1), 1, 2}, func(v float64) float64 { return v })
	if want := (Spread{Median: 3, Low: 1, High: math.Inf(1)}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
