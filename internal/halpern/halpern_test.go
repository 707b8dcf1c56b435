package halpern

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAdaptiveBetaIsHarmlessAtRoundingLevel(t *testing.T) {
	for _, c := range []struct{ norm, inner, previous, want float64 }{
		{4, 0, 1, 0.5},
		{1, 9, 0.1, 0.05},
		{0, 0, 0.1, 0},
		{-1e-40, 1, 0.1, 0},
		{1e-30, -1e-30, 0.25, 0.2}, // a division by 0
		{1e-30, -2e-30, 0.25, 0},
	} {
		if got := AdaptiveBeta(c.norm, c.inner, c.previous); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSchedulesKnowTheirFuture(t *testing.T) {
	for _, schedule := range []Schedule{&Power{Step: 1, P: 1.5, Gamma: 2}, &Diminishing{Step: 1}} {
		schedule.Next(Scalars{})
		foreseen := schedule.Ahead(2)
		schedule.Next(Scalars{})
		if got := schedule.Next(Scalars{}); got.Beta != foreseen.Beta || got.Step != foreseen.Step {
			t.Errorf("%T foresaw %+v and gave %+v", schedule, foreseen, got)
		}
	}
}

func TestRestartedRestartsAndBalances(t *testing.T) {
	for name, c := range map[string]struct {
		sizes []float64
		want  int
	}{
		"a sufficient fall":     {[]float64{1, 0.6, 0.21, 0.19}, 4},
		"a rise after a fall":   {[]float64{1, 0.6, 0.7, 0.4, 0.45}, 5},
		"an anchor grown stale": {slices.Repeat([]float64{1}, 16), 16},
	} {
		rule := NewRestarted(1)
		for k, size := range c.sizes {
			move := rule.Next(Scalars{Norm: size * size, Inner: 1, Primal: 16, Dual: 1})
			if move.Restart != (k+1 == c.want) || move.Restart && move.Step != 2 || !move.Restart && !move.Reflect {
				t.Errorf("%s, round %d: %+v", name, k+1, move)
			}
		}
	}
}

// scalarsOf gives the scalars of the newest residual, with no disagreement, at a step of 1.
func scalarsOf(newest []float64, stored [][]float64) Scalars {
	s := Scalars{Norm: floats.Dot(newest, newest), Gaps: make([]float64, len(stored))}
	for _, residual := range stored {
		s.Products = append(s.Products, floats.Dot(newest, residual))
	}
	return s
}

func TestAutoFindsTheLeastResidualInItsRing(t *testing.T) {
	rule := NewAuto(Options{Step: 1, Slots: 2})
	var stored [][]float64
	for _, c := range []struct {
		residual, want []float64
		keep           int
	}{
		{[]float64{1, 0}, []float64{1}, 0},
		{[]float64{0, 2}, []float64{0.8, 0.2}, 1},
		{[]float64{0, -1}, []float64{2.0 / 3, 1.0 / 3}, 0},
	} {
		move := rule.Next(scalarsOf(c.residual, stored))
		if move.Keep != c.keep || !floats.EqualApprox(move.Weights, c.want, 2*caution) {
			t.Fatalf("after %v: %+v, want the weights %v", c.residual, move, c.want)
		}
		if stored = append(stored, c.residual); len(stored) > 2 {
			stored[move.Keep], stored = c.residual, stored[:2]
		}
	}
}

func TestAutoGivesUpOldSlotsWhenAPromiseIsBroken(t *testing.T) {
	const rounds = 39
	rule := NewAuto(Options{Step: 1, Slots: 100})
	var stored [][]float64
	slotsUsed := func(size float64) int {
		residual := make([]float64, rounds+2) // each at right angles to all others
		residual[len(stored)] = size
		move := rule.Next(scalarsOf(residual, stored))
		stored = append(stored, residual)
		return len(slices.DeleteFunc(move.Weights, func(w float64) bool { return w == 0 }))
	}
	for round := 1; round <= rounds; round++ {
		if used := slotsUsed(0.99 * math.Sqrt(cmp.Or(rule.History.Promised, 1))); used != round {
			t.Fatalf("round %d kept its promise, but uses %d slots", round, used)
		}
	}
	if used := slotsUsed(2.01 * math.Sqrt(rule.History.Promised)); used != (rounds+1)/2 {
		t.Errorf("%d slots after twice the promised residual", used)
	}
	if used := slotsUsed(1); used != fewestTrusted {
		t.Errorf("%d slots after a huge residual", used)
	}
}

func TestAutoFallsBackUntilTheResidualHalves(t *testing.T) {
	rule, used := NewAuto(Options{Step: 1, Slots: 3}), 0
	next := func(norm float64) Move {
		// Products that no residuals could have, as after rounding error.
		move := rule.Next(Scalars{Norm: norm, Inner: norm, Products: slices.Repeat([]float64{5}, used), Gaps: make([]float64, used)})
		used = len(move.Weights)
		return move
	}
	for round := 1; round <= leastPatience+patienceGrowth; round++ {
		if move := next(1); math.Abs(floats.Sum(move.Weights)-1) > 1e-12 {
			t.Fatalf("round %d: %+v", round, move)
		}
	}
	if move := next(1); !move.Restart {
		t.Fatalf("no restart: %+v", move)
	}
	if move := next(0.6); !move.Reflect || move.Beta == 0 || used > 0 {
		t.Fatalf("no anchor: %+v", move)
	}
	if move := next(0.4); used != 1 {
		t.Fatalf("no return to extrapolation: %+v", move)
	}
}
