package comparison

import "math"

const (
	// The grid is the computed step times 2^k, for k up to ±widestPower.
	widestPower = 10
	// A direction is given up after this many steps in a row that are no better.
	mostMisses = 2
)

// Tune returns the best run from a grid around the computed step, which chase
// takes for a step of 0. No run lasts longer than the best so far.
func Tune(chase func(step float64, rounds int) (Course, error), rounds int) (Course, error) {
	best, err := chase(0, rounds)
	improves := func(step float64) bool {
		if best.Arrived {
			rounds = best.Rounds()
		}
		var run Course
		if run, err = chase(step, rounds); err != nil || !better(run, best) {
			return false
		}
		best = run
		return true
	}
	computed := best.Step
	for _, direction := range []int{1, -1} {
		for k, misses := 1, 0; k <= widestPower && misses < mostMisses && err == nil; k++ {
			misses++
			// While every step diverges, a shorter one is worth trying.
			if improves(math.Ldexp(computed, direction*k)) || best.Diverged && direction < 0 {
				misses = 0
			}
		}
	}
	// The best step of a gradient method lies just short of divergence, so look between the grid's points.
	for _, factor := range []float64{math.Sqrt2, math.Sqrt(math.Sqrt2)} {
		if err == nil && !improves(best.Step*factor) && err == nil {
			improves(best.Step / factor)
		}
	}
	return best, err
}

// better prefers the run that arrives sooner, and else the one that ends nearer.
func better(a, b Course) bool {
	if a.Arrived || b.Arrived {
		return roundsOf(a) < roundsOf(b)
	}
	return lastError(a) < lastError(b)
}

// roundsOf is infinite for a run that did not arrive.
func roundsOf(run Course) float64 {
	if !run.Arrived {
		return math.Inf(1)
	}
	return float64(run.Rounds())
}

func lastError(run Course) float64 {
	if run.Diverged || run.Rounds() == 0 {
		return math.Inf(1)
	}
	return run.Errors[run.Rounds()-1]
}
