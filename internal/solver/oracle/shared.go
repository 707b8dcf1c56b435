package oracle

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// Exclusive returns a cost that two oracles can share: no two calls of its functions overlap.
func (c Cost) Exclusive() Cost {
	var turn sync.Mutex
	shared := c
	if c.Func != nil {
		shared.Func = func(x []float64) float64 {
			turn.Lock()
			defer turn.Unlock()
			return c.Func(x)
		}
	}
	shared.Grad, shared.Prox = inTurn(&turn, c.Grad), inTurn(&turn, c.Prox)
	shared.Sample = inTurn(&turn, c.Sample)
	return shared
}

func inTurn[T any](turn *sync.Mutex, function func([]float64, T)) func([]float64, T) {
	if function == nil {
		return nil
	}
	return func(vector []float64, other T) {
		turn.Lock()
		defer turn.Unlock()
		function(vector, other)
	}
}

// Adopt makes Last the point x of another oracle, where g may have that subgradient. It
// does not take that on trust: it lands from x + step·subgradient, which gives the pair back
// if it is right, and otherwise a nearby one that is.
func (o *Oracle) Adopt(x, subgradient []float64, step float64) {
	v := slices.Clone(x)
	if o.HasProx() {
		floats.AddScaled(v, step, subgradient)
	}
	o.land(&o.Last, v, step)
}
