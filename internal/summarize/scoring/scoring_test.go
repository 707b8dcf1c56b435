package scoring

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAscendingIsAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"normal": random.NormFloat64,
		"ties":   func() float64 { return float64(random.IntN(9)) },
		"wild":   func() float64 { return math.Ldexp(random.NormFloat64(), random.IntN(2090)-1070) },
	} {
		values, want := make([]float64, 20_000), make([]entry, 20_000)
		for i := range values {
			values[i] = draw()
			want[i] = entry{values[i], int32(i)}
		}
		slices.SortStableFunc(want, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		if !slices.Equal(ascending(values), want) {
			t.Errorf("%s values are out of order", name)
		}
	}
}

// counting hides that it is one site, and counts the sums.
type counting struct {
	Pool
	steps int
}

func (c *counting) Derivatives(lines []Line) ([]Derivatives, error) {
	c.steps++
	return c.Pool.Derivatives(lines)
}

// TestRecalibrationFindsTheMinimiserOfAnyModel checks the likelihood's equations on the rows themselves.
func TestRecalibrationFindsTheMinimiserOfAnyModel(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 3))
		outcome := []Outcome{Classes, Counts}[seed%2]
		base, strength := -3*random.Float64(), 2*random.Float64()
		shift, stretch := 8*random.NormFloat64(), math.Exp(random.NormFloat64())*[]float64{1, 1, -1}[seed%3]
		var rows Rows
		for range 2000 {
			x := random.NormFloat64()
			mean, _ := outcome.mean(base + strength*x)
			rows.Score, rows.Target = append(rows.Score, shift+stretch*x), append(rows.Target, math.Floor(mean+random.Float64()))
		}
		a, err := Assess(&counting{Pool: NewSite(outcome, rows)}, outcome, 0)
		var residual, weight float64
		for i, score := range rows.Score {
			mean, variance := outcome.mean(score + a.Measures[2].Estimate)
			residual += rows.Target[i] - mean
			weight += variance
		}
		slope := a.Measures[1]
		nearTruth := math.Abs(slope.Estimate-strength/stretch) < 1.5*(slope.Upper-slope.Lower)
		if err != nil || !(math.Abs(residual/weight) < 1e-7) || !nearTruth {
			t.Errorf("seed %d: got %+v, with the residual %g; the true slope is %g", seed, a.Measures, residual, strength/stretch)
		}
	}
}

func TestSeparatedClassesHaveNoSlope(t *testing.T) {
	pool := &counting{Pool: NewSite(Classes, Rows{Score: []float64{-2, -1, 1, 3}, Target: []float64{0, 0, 1, 1}})}
	a, err := Assess(pool, Classes, 0)
	if err != nil || a.Measures[0].Estimate != 1 || !math.IsNaN(a.Measures[1].Estimate) || pool.steps > mostSteps {
		t.Errorf("got %+v in %d steps, %v", a, pool.steps, err)
	}
}

func TestConcordanceCountsHarrellsPairs(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	var rows Rows
	for i := range 900 {
		start := float64(random.IntN(6))
		rows.Start, rows.Stop = append(rows.Start, start), append(rows.Stop, start+float64(1+random.IntN(6)))
		rows.Score, rows.Target = append(rows.Score, float64(random.IntN(500))), append(rows.Target, float64(random.IntN(2)))
		rows.Stratum = append(rows.Stratum, int32(random.IntN(30)*(i%2))) // one large stratum, and small ones
	}
	var pairs, concordant float64
	for i, time := range rows.Stop {
		for j, other := range rows.Stop {
			outlasts := other > time || other == time && rows.Target[j] == 0
			if rows.Target[i] == 1 && outlasts && rows.Start[j] < time && rows.Stratum[i] == rows.Stratum[j] {
				pairs++
				concordant += float64(1+cmp.Compare(rows.Score[i], rows.Score[j])) / 2
			}
		}
	}
	if got := NewSite(Times, rows).pairs; got.Comparable != 2*pairs || got.Concordant != 2*concordant {
		t.Errorf("got %+v, want twice %g and %g", got, pairs, concordant)
	}
}

func TestAPlotMergesGroupsWithFewEvents(t *testing.T) {
	groups := []Group{{Rows: 20, Observed: 0}, {Rows: 20, Observed: 2}, {Rows: 20, Observed: 9}, {Rows: 20, Observed: 19}}
	points := Classes.plot(groups, 0, 5)
	if len(points) != 2 || points[0].Rows != 20 || points[1].Rows != 60 || points[1].Observed.Estimate != 0.5 {
		t.Errorf("got %+v", points)
	}
}
