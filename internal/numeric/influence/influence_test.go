package influence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func column(rows int, value func(i int) float64) []float64 {
	values := make([]float64, rows)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

func firstAre(count int, first, others float64) func(int) float64 {
	return func(i int) float64 {
		if i < count {
			return first
		}
		return others
	}
}

func TestRowsThatWeigh(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		weights []float64
		want    int
	}{
		"equal":             {column(20, firstAre(0, 0, 1e-300)), 20},
		"ordinary":          {column(20, func(int) float64 { return 0.2 + 3*random.Float64() }), 20},
		"all but one tiny":  {column(1000, firstAre(1, 1, 1e-12)), 1},
		"all but one small": {column(20, firstAre(1, 1e300, 1e298)), 1},
		"three":             {column(1000, firstAre(3, 1, 1e-4)), 3},
	} {
		for range 2 {
			var s Sizes
			for _, w := range c.weights {
				s.Add(w)
			}
			if s.Rows() != c.want {
				t.Errorf("%s: %d rows weigh, want %d", name, s.Rows(), c.want)
			}
			slices.Reverse(c.weights)
		}
	}
}

func TestRowsBehindAColumn(t *testing.T) {
	random, ones := rand.New(rand.NewPCG(2, 2)), column(200, firstAre(0, 0, 1))
	for name, c := range map[string]struct {
		value       func(int) float64
		least, most int
	}{
		"a single 1":        {firstAre(1, 1, 0), 1, 1},
		"a single 0":        {firstAre(1, 0, 1), 1, 1},
		"five":              {firstAre(5, 8, 7), 5, 5},
		"filled in one row": {firstAre(1, 3, math.NaN()), 1, 1},
		"constant":          {firstAre(0, 0, 7), 200, 200},
		"one above noise":   {func(i int) float64 { return firstAre(1, 100, 0)(i) + random.NormFloat64() }, 1, 1},
		"skewed":            {func(int) float64 { return math.Exp(random.NormFloat64()) }, 30, 200},
	} {
		if got, _ := Behind(column(200, c.value), ones); got < c.least || got > c.most {
			t.Errorf("%s: %d rows, want %d to %d", name, got, c.least, c.most)
		}
	}
}

func TestACombinationSinglesOutARow(t *testing.T) {
	age := column(100, func(i int) float64 { return float64(i) })
	s := NewSpan(100)
	s.Add(age)
	s.Add(column(100, func(i int) float64 { return age[i] / 3 }))
	s.Add(column(100, func(i int) float64 { return min(age[i], 90) }))
	if s.Isolated() != 0 {
		t.Errorf("%d rows are singled out by ordinary columns", s.Isolated())
	}
	s.Add(column(100, func(i int) float64 { return age[i] + firstAre(1, 1e-6, 0)(i) }))
	if s.Isolated() != 1 {
		t.Errorf("%d rows are singled out, want 1", s.Isolated())
	}
}
