package oracle

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// NewInUnits is New for coordinates in which the cost's own xⱼ is units[j] times the oracle's. Few
// units should differ, since each takes a call of Prox. Unless all are equal, that must be Separable.
func NewInUnits(ctx context.Context, cost Cost, units, start []float64) *Oracle {
	o := New(ctx, cost, start)
	o.units, o.distinctUnits = units, slices.Compact(slices.Sorted(slices.Values(units)))
	return o
}

// OwnPoint appends x to dst, in the cost's own units.
func (o *Oracle) OwnPoint(dst, x []float64) []float64 { return append(dst, o.lend(x)...) }

// prox applies the proximal map of g in place.
func (o *Oracle) prox(x []float64, step float64) {
	if o.units == nil {
		o.call("Prox", func() { o.cost.Prox(x, step) })
		return
	}
	// A separable map lets each coordinate have the step that its unit calls for.
	v := slices.Clone(x)
	for _, unit := range o.distinctUnits {
		own := o.lend(v)
		o.call("Prox", func() { o.cost.Prox(own, step*unit*unit) })
		for j, u := range o.units {
			if u == unit {
				x[j] = own[j] / unit
			}
		}
	}
}

// Separable tells whether Prox treats each coordinate by itself, as for an ℓ₁ norm or a box. It
// changes some coordinates and watches the others, at sizes and steps that no ball or threshold escapes.
func (o *Oracle) Separable() bool {
	if !o.HasProx() {
		return true
	}
	// A Prox that panics at such extremes is not at fault.
	defer func(before error) { o.err = cmp.Or(before, o.ctx.Err()) }(o.err)
	random, n := rand.New(rand.NewPCG(5, 6)), o.Dimension()
	first, second, changed := make([]float64, n), make([]float64, n), make([]bool, n)
	for _, size := range []float64{1e-9, 1e-4, 1, 1e4, 1e9, 1e15} {
		for _, step := range []float64{1e-6, 1e-3, 1, 1e3} {
			for range 4 {
				for j := range first {
					first[j], changed[j] = size*random.NormFloat64(), random.IntN(2) == 0
					second[j] = first[j]
					if changed[j] {
						second[j] = size * random.NormFloat64()
					}
				}
				o.prox(first, step*size)
				o.prox(second, step*size)
				floats.Sub(first, second)
				for j, difference := range first {
					if difference != 0 && !changed[j] {
						return false
					}
				}
			}
		}
	}
	return o.err == nil
}
