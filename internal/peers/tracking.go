package peers

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/peer"
)

// Tracking is gradient tracking, the DIGing of Nedić, Olshevsky and Shi (2017), with
// a proximal step. Each agent's y tracks the agents' mean gradient:
//
//	x⁺ = Σⱼ wⱼ xⱼ − α y
//	y⁺ = Σⱼ wⱼ yⱼ + ∇f(x⁺) − ∇f(x)
//
// With a nonsmooth g, y also tracks the subgradient s that the proximal map reveals.
// That keeps the method exact where the agents' g differ:
//
//	x⁺ = prox(Σⱼ wⱼ xⱼ − α (y − s))
//	y⁺ = Σⱼ wⱼ (y + s⁺ − s)ⱼ + ∇f(x⁺) − ∇f(x)
//
// The weights are those of (I + W)/2, for which PG-EXTRA's safe step is stable here too.
var Tracking = peer.Algorithm{Name: "tracking", New: func(p peer.Place) peer.Agent {
	return &tracking{
		Place: p, x: p.Start, y: make([]float64, p.Dimension),
		gradient: make([]float64, p.Dimension), subgradient: make([]float64, p.Dimension),
	}
}}

type tracking struct {
	peer.Place
	x, y, gradient, subgradient []float64
}

func (t *tracking) X() []float64 { return t.x }

func (t *tracking) Step(inbox []peer.Message, send func(to int, values []float64)) {
	n, step := t.Dimension, t.Place.Step
	own := slices.Concat(t.x, t.y)
	mixed := slices.Clone(own)
	for _, m := range inbox {
		weight := t.Weights[slices.Index(t.Neighbours, m.From)] / 2
		floats.AddScaled(mixed, weight, m.Values)
		floats.AddScaled(mixed, -weight, own)
	}
	x, y := mixed[:n], mixed[n:]

	floats.Sub(y, t.gradient)
	t.Cost.Gradient(t.gradient, t.x)
	floats.Add(y, t.gradient)

	floats.Sub(y, t.subgradient)
	floats.AddScaled(x, -step, y)
	copy(t.subgradient, x)
	t.Cost.Prox(x, step)
	floats.Sub(t.subgradient, x)
	floats.Scale(1/step, t.subgradient)
	floats.Add(y, t.subgradient)

	t.x, t.y = x, y
	for _, j := range t.Neighbours {
		send(j, mixed)
	}
}
