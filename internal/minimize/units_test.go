package minimize

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kedge-opt/kedge/internal/solver/oracle"
)

// rowCosts deals rows to five agents. loss gives a row's value and slope at a predictor.
func rowCosts(a *mat.Dense, loss func(row int, eta float64) (value, slope float64)) []oracle.Cost {
	costs, rows := make([]oracle.Cost, 5), a.RawMatrix().Rows
	for i := range costs {
		costs[i].Func = func(x []float64) (sum float64) {
			for row := i; row < rows; row += len(costs) {
				value, _ := loss(row, floats.Dot(a.RawRowView(row), x))
				sum += value
			}
			return sum
		}
		costs[i].Grad = func(grad, x []float64) {
			for row := i; row < rows; row += len(costs) {
				_, slope := loss(row, floats.Dot(a.RawRowView(row), x))
				floats.AddScaled(grad, slope, a.RawRowView(row))
			}
		}
	}
	return costs
}

// regression draws a problem whose column j is multiplied by scales[j], so that the answer is divided by it.
func regression(kind string, seed uint64, scales []float64) example {
	random, n := seeded(seed), len(scales)
	rows := 40 + 4*n
	a, signal := mat.NewDense(rows, n, gaussian(random, rows*n)), gaussian(random, n)
	floats.Scale(1/math.Sqrt(float64(n)), signal)
	y := times(a, signal)
	floats.Add(y, gaussian(random, rows))
	a.Apply(func(_, j int, v float64) float64 { return v * scales[j] }, a)
	costs := rowCosts(a, func(row int, eta float64) (float64, float64) {
		switch r, label := eta-y[row], max(math.Copysign(1, y[row]), 0); kind {
		case "logistic":
			return max(eta, 0) + math.Log1p(math.Exp(-math.Abs(eta))) - label*eta, 1/(1+math.Exp(-eta)) - label
		case "huber":
			slope := min(max(r, -1), 1)
			return slope * (r - slope/2), slope
		default:
			return r * r / 2, r
		}
	})
	switch kind {
	case "lasso":
		costs[0].Prox = func(x []float64, step float64) {
			for j, v := range x {
				x[j] = math.Copysign(max(math.Abs(v)-10*step*scales[j], 0), v)
			}
		}
	case "non-negative":
		costs[1].Prox = within(0, math.Inf(1))
	}
	return example{costs: costs, answer: make([]float64, n)}
}

func decades(random *rand.Rand, n int) []float64 {
	scales := make([]float64, n)
	for j := range scales {
		scales[j] = math.Pow(10, 12*random.Float64()-6)
	}
	return scales
}

// miss returns the error of x, on the scale of the problem whose answer is known.
func miss(x, scales, answer []float64) float64 {
	return floats.Distance(floats.MulTo(make([]float64, len(x)), x, scales), answer, math.Inf(1)) / oracle.Largest(answer)
}

func TestAutoDoesNotDependOnTheUnitsOfEachCoordinate(t *testing.T) {
	for _, kind := range []string{"squared", "logistic", "huber", "lasso", "non-negative"} {
		for seed, n := range []int{2, 3, 5, 8, 12, 20} {
			plain := regression(kind, uint64(seed), slices.Repeat([]float64{1}, n)).by("auto").result(t)
			scales := decades(seeded(uint64(seed)), n)
			r := regression(kind, uint64(seed), scales).by("auto").result(t)
			if off := miss(r.X, scales, plain.X); !plain.Converged || !r.Converged || off > 1e-5 || r.Rounds > 2*plain.Rounds {
				t.Errorf("%s in %d coordinates: off by %.2g after %d rounds against %d: %s", kind, n, off, r.Rounds, plain.Rounds, r.Unfinished)
			}
		}
	}
}

func TestUnitsAreFoundInManyCoordinatesToo(t *testing.T) {
	const n = 600
	draw := func(scales []float64) example {
		random, e := seeded(3), example{answer: make([]float64, n)}
		for range 4 {
			centre := gaussian(random, n)
			floats.AddScaled(e.answer, 0.25, centre)
			e.costs = append(e.costs, separable(func(j int, x float64) (float64, float64) {
				r := scales[j]*x - centre[j]
				return r * r / 2, r * scales[j]
			}))
		}
		return e
	}
	scales, plain := decades(seeded(1), n), draw(slices.Repeat([]float64{1}, n))
	r := draw(scales).by("auto").result(t)
	if off := miss(r.X, scales, plain.answer); !r.Converged || off > 1e-5 || r.Rounds > 60 {
		t.Errorf("off by %.2g after %d rounds: %s", off, r.Rounds, r.Unfinished)
	}
}

func TestNoMethodMistakesUnlikeUnitsForConvergence(t *testing.T) {
	for seed := range uint64(6) {
		kind, n := []string{"squared", "logistic", "lasso"}[seed%3], 2+int(seed)
		answer := regression(kind, seed, slices.Repeat([]float64{1}, n)).by("auto").result(t).X
		scales := decades(seeded(seed), n)
		scales[0], scales[1] = 1e6, 1
		for _, name := range convergent {
			tr := regression(kind, seed, scales).by(name)
			tr.MaxRounds = 120
			if tr.Method.Exact && name != "auto" { // their local solves are slow on such costs
				tr.MaxRounds = 12
			}
			r := tr.result(t)
			if off := miss(r.X, scales, answer); r.Converged && off > 1e-5 || !r.Converged && !strings.Contains(r.Unfinished, "units") {
				t.Errorf("%s, seed %d: off by %.2g: %+v", name, seed, off, r)
			}
		}
	}
}

func TestAProxThatMixesCoordinatesKeepsTheCallersUnits(t *testing.T) {
	e := regression("squared", 1, []float64{30, 1, 0.1})
	e.costs[2].Prox = ball(0.05, 0, 0, 0)
	r, slow := e.by("auto").result(t), e.by("restarted").result(t)
	if !r.Converged || !slow.Converged || floats.Distance(r.X, slow.X, math.Inf(1)) > 1e-6 {
		t.Errorf("got %+v, want %+v", r, slow)
	}
}

func TestResumingInOtherUnitsChangesNoBit(t *testing.T) {
	tr := regression("lasso", 2, decades(seeded(2), 6)).by("auto")
	whole := tr.result(t)
	tr.interrupt = func(int) bool { return true }
	if r := tr.result(t); !slices.Equal(r.X, whole.X) || r.Rounds != whole.Rounds {
		t.Errorf("got %+v, want %+v", r, whole)
	}
}

func TestAKinkIsDiagnosed(t *testing.T) {
	const rows, n = 30, 3
	random := seeded(4)
	a := mat.NewDense(rows, n, gaussian(random, rows*n))
	hinge := rowCosts(a, func(_ int, eta float64) (float64, float64) {
		if eta >= 1 {
			return 0, 0
		}
		return 1 - eta, -1
	})
	e := example{costs: append(hinge, distanceTo(2, 2, 2)), answer: make([]float64, n)}
	for name, rounds := range map[string]int{"auto": 1000, "nids": 2000} {
		tr := e.by(name)
		tr.MaxRounds = rounds
		if r := tr.result(t); r.Converged || !strings.Contains(r.Unfinished, "Prox") || strings.Contains(r.Unfinished, "MaxRounds") || name == "auto" && r.Rounds > 600 {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}
