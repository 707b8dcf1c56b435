package prox

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func indicator(holds bool) float64 {
	if holds {
		return 0
	}
	return math.Inf(1)
}

// p is the proximal point of v exactly if (v − p)/step is a subgradient of g at p.
func TestEachMapGivesASubgradient(t *testing.T) {
	const slack = 1e-12
	centre, normal := []float64{1, 0, -1, 2}, []float64{3, -1, 0, 2}
	for name, c := range map[string]struct {
		prox Map
		g    func(x []float64) float64
	}{
		"l1": {L1(0.7), func(x []float64) float64 { return 0.7 * floats.Norm(x, 1) }},
		"group": {GroupNorm(1.5, []int{3, 0}, []int{1}), func(x []float64) float64 {
			return 1.5 * (math.Hypot(x[0], x[3]) + math.Abs(x[1]))
		}},
		"box": {Box([]float64{-1}, []float64{0, 1, 2, math.Inf(1)}), func(x []float64) float64 {
			return indicator(slices.Min(x) >= -1 && x[0] <= 0 && x[1] <= 1 && x[2] <= 2)
		}},
		"orthant":    {Box([]float64{0}, nil), func(x []float64) float64 { return indicator(slices.Min(x) >= 0) }},
		"ball":       {Ball(centre, 3), func(x []float64) float64 { return indicator(floats.Distance(x, centre, 2) <= 3+slack) }},
		"half-space": {HalfSpace(normal, 1), func(x []float64) float64 { return indicator(floats.Dot(x, normal) <= 1+slack) }},
		"simplex": {Simplex(2), func(x []float64) float64 {
			return indicator(slices.Min(x) >= 0 && math.Abs(floats.Sum(x)-2) <= slack)
		}},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		var points, slopes [][]float64
		for range 100 {
			v, step := make([]float64, 4), math.Exp(random.NormFloat64())
			for j := range v {
				v[j] = 2 * random.NormFloat64()
			}
			p := slices.Clone(v)
			c.prox(p, step)
			floats.Sub(v, p)
			floats.Scale(1/step, v)
			points, slopes = append(points, p), append(slopes, v)
		}
		for k, p := range points {
			for _, q := range points {
				tangent := c.g(p) + floats.Dot(slopes[k], q) - floats.Dot(slopes[k], p)
				if !(c.g(q) >= tangent-1e-9) || math.IsInf(tangent, 0) {
					t.Fatalf("%s: the tangent at %v lies above g at %v", name, p, q)
				}
			}
		}
	}
}

func TestAFarPointKeepsTheSimplexsTotal(t *testing.T) {
	x := []float64{1e20, 3, 1e20}
	Simplex(1)(x, 1)
	if !slices.Equal(x, []float64{0.5, 0, 0.5}) {
		t.Errorf("got %v", x)
	}
}

func TestSenselessArgumentsAreNamed(t *testing.T) {
	three := []float64{1, 2, 3}
	for k, m := range []Map{
		L1(-1), L1(math.NaN()), GroupNorm(1), GroupNorm(1, []int{0}, []int{0, 1}), GroupNorm(1, []int{2}), Box(three, nil),
		Box([]float64{1}, []float64{0}), Ball(three, 1), Ball(nil, -1), HalfSpace(three, 0), HalfSpace([]float64{0, 0}, 1), Simplex(0),
	} {
		func() {
			defer func() {
				if cause := fmt.Sprint(recover()); !strings.HasPrefix(cause, "prox.") {
					t.Errorf("map %d ends with %s", k, cause)
				}
			}()
			m([]float64{1, 2}, 1)
		}()
	}
}
