package oracle

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/node"
)

// bowl is Σ cⱼ(xⱼ − 1)²/2 + ‖x‖₁, whose proximal map is known entry by entry.
func bowl(c []float64) Cost {
	return Cost{
		Func: func(x []float64) (sum float64) {
			for j, v := range x {
				sum += c[j] * (v - 1) * (v - 1) / 2
			}
			return sum
		},
		Grad: func(grad, x []float64) {
			for j, v := range x {
				grad[j], x[j] = c[j]*(v-1), math.NaN() // which must do no harm
			}
		},
		Prox: func(x []float64, step float64) {
			for j, v := range x {
				x[j] = v - min(max(v, -step), step)
			}
		},
	}
}

func TestLocalSolvesReachTheProximalMap(t *testing.T) {
	random, c := rand.New(rand.NewPCG(1, 1)), floats.LogSpan(make([]float64, 30), 1e-2, 1e2)
	for _, step := range []float64{1e-3, 1, 1e3} {
		o, v, want := New(t.Context(), bowl(c), make([]float64, len(c))), make([]float64, len(c)), make([]float64, len(c))
		for j := range v {
			v[j] = 3 * random.NormFloat64()
			pulled := c[j] + v[j]/step
			want[j] = (pulled - min(max(pulled, -1), 1)) / (c[j] + 1/step)
		}
		solver := o.Proximal()
		solver.Tune(step, node.Tuning{})
		for _, tolerance := range []float64{1e-5, 1e-10} { // each solve gains on the last
			x := slices.Clone(v)
			if solver.Solve(x); !(floats.Distance(x, want, 2) <= tolerance*floats.Norm(want, 2)) {
				t.Errorf("at the step %g the error is %g, %v", step, floats.Distance(x, want, 2), o.Err())
			}
		}
	}
}

func TestCurvatureIsTheHessians(t *testing.T) {
	c, x := floats.Span(make([]float64, 20), 1, 9), make([]float64, 20)
	if got := New(t.Context(), bowl(c), x).Curvature(x, 0, true); math.Abs(got.Mean-5) > 1e-6 || got.Largest < 9-1e-6 || got.Largest > 9.1 || got.Slope != 9 {
		t.Errorf("got %+v", got)
	}
}

func TestASolveEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cost, calls := bowl([]float64{1, 1e6}), 0
	value := cost.Func
	cost.Func = func(x []float64) float64 {
		if calls++; calls == 3 {
			cancel()
		}
		return value(x)
	}
	o, x := New(ctx, cost, make([]float64, 2)), []float64{5, 5}
	solver := o.Proximal()
	solver.Tune(1, node.Tuning{})
	if solver.Solve(x); calls != 3 || !errors.Is(o.Err(), context.Canceled) || finite(x...) {
		t.Errorf("after %d calls: %v, %v", calls, x, o.Err())
	}
}
