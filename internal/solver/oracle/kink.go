package oracle

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// HasKink tells whether the gradient of f jumps within a distance of x. It halves a segment
// again and again, and keeps the half over which the slope rises more. A smooth rise halves too.
func (o *Oracle) HasKink(x []float64, distance float64) bool {
	const (
		directions, halvings = 4, 30
		// A jump must be these shares of the whole rise and of the gradient, or it may be rounding error.
		shareOfRise, shareOfGradient = 1e-3, 1e-5
	)
	if o.cost.Func == nil {
		return false
	}
	n := o.centredAt(x)
	for range directions {
		direction := n.anyDirection()
		slope := func(at float64) float64 {
			if !n.look(direction, at) {
				return math.NaN()
			}
			return floats.Dot(n.probe.gradient, direction)
		}
		low, high := -distance, distance
		atLow, atHigh := slope(low), slope(high)
		least := max(shareOfRise*(atHigh-atLow), shareOfGradient*floats.Norm(n.centre.gradient, 2))
		for range halvings {
			middle := (low + high) / 2
			if atMiddle := slope(middle); atMiddle-atLow > atHigh-atMiddle {
				high, atHigh = middle, atMiddle
			} else {
				low, atLow = middle, atMiddle
			}
		}
		if atHigh-atLow > least {
			return true
		}
	}
	return false
}
