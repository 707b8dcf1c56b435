package agreement

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func compared(own, others []float64) (Site, Cells, Moments) {
	all := slices.Concat(own, others)
	mean, variance := stat.PopMeanVariance(all, nil)
	return Site{len(own), len(others)}, Cells{Values: own, Weights: slices.Repeat([]float64{1}, len(own))},
		Moments{float64(len(all)), mean, variance * float64(len(all))}
}

func draw(n int, value func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = value()
	}
	return values
}

func TestNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	normal := func(mean, deviation float64) func() float64 {
		return func() float64 { return mean + deviation*random.NormFloat64() }
	}
	chance := func(p float64) func() float64 { return func() float64 { return math.Floor(p + random.Float64()) } }
	skewed := func() float64 { return math.Exp(1.5 * random.NormFloat64()) }
	for name, c := range map[string]struct {
		own, others func() float64
		want        Flag
	}{
		"grams":              {normal(70e3, 15e3), normal(70, 15), Larger},
		"tonnes":             {normal(0.07, 0.015), normal(70, 15), Smaller},
		"centred and larger": {normal(0, 1e3), normal(0, 1), Larger},
		"centred and small":  {normal(0, 1e-3), normal(0, 1), Smaller},
		"Fahrenheit":         {normal(99, 1), normal(37, 0.6), Shifted},
		"children":           {normal(8, 4), normal(70, 12), None},
		"a long tail":        {skewed, skewed, None},
		"a local condition":  {chance(0.9), chance(0.001), None},
		"the site's own":     {normal(2019, 0), normal(2005, 1), None},
	} {
		for range 50 {
			site, cells, pooled := compared(draw(20, c.own), draw(1000, c.others))
			if got := site.Numbers(cells, pooled); got != c.want {
				t.Fatalf("%s: the flag is %d, want %d", name, got, c.want)
			}
		}
	}
}

func TestLevels(t *testing.T) {
	indicator := func(counts []int, level int) (cells []float64) {
		for k, n := range counts {
			value := 0.0
			if k == level {
				value = 1
			}
			cells = append(cells, slices.Repeat([]float64{value}, n)...)
		}
		return cells
	}
	for name, c := range map[string]struct {
		own, others []int
		want        Flag
	}{
		"both spelt otherwise":   {[]int{3, 3, 0, 0}, []int{0, 0, 6, 6}, OtherLevels},
		"one spelt otherwise":    {[]int{5, 5, 0}, []int{200, 0, 200}, OtherLevels},
		"as at one more site":    {[]int{25, 25, 0}, []int{225, 25, 200}, OtherLevels},
		"a level of its own":     {[]int{20, 20, 20}, []int{200, 200, 0}, None},
		"a rare level is absent": {[]int{300, 100, 0}, []int{400, 500, 30}, None},
		"a small site":           {[]int{2, 4, 0}, []int{500, 100, 300}, None},
		"one sex":                {[]int{100, 0}, []int{200, 900}, None},
	} {
		var site Site
		cells, pooled := make([]Cells, len(c.own)), make([]Moments, len(c.own))
		for k := range cells {
			site, cells[k], pooled[k] = compared(indicator(c.own, k), indicator(c.others, k))
		}
		if got := site.Levels(cells, pooled); got != c.want {
			t.Errorf("%s: the flag is %d, want %d", name, got, c.want)
		}
	}
}
