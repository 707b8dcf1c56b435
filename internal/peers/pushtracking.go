package peers

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/peer"
)

// PushTracking is gradient tracking on a directed graph, the Push-DIGing of Nedić,
// Olshevsky and Shi (2017). An agent keeps half of what it holds, and shares the rest
// out evenly. That preserves sums but not means, so a mass φ undoes the bias:
//
//	φ⁺ = Σⱼ cⱼ φⱼ
//	x⁺ = Σⱼ cⱼ φⱼ xⱼ / φ⁺ − a y
//	y⁺ = Σⱼ cⱼ yⱼ + ∇f(x⁺) − ∇f(x)
//
// The paper has a = α/φ⁺, which is too long at an agent of little mass. Here
// a = α/max(φ⁺, 1). A nonsmooth g enters as in [Tracking].
var PushTracking = peer.Algorithm{Name: "push-tracking", Directed: true, New: func(p peer.Place) peer.Agent {
	return &pushTracking{
		Place: p, x: p.Start, held: slices.Concat(p.Start, make([]float64, p.Dimension), []float64{1}),
		gradient: make([]float64, p.Dimension), subgradient: make([]float64, p.Dimension),
	}
}}

type pushTracking struct {
	peer.Place
	x, gradient, subgradient []float64
	// held is φx, y and φ, one after another.
	held []float64
}

func (t *pushTracking) X() []float64 { return t.x }

func (t *pushTracking) Step(inbox []peer.Message, send func(to int, values []float64)) {
	for _, m := range inbox {
		floats.Add(t.held, m.Values)
	}
	n := t.Dimension
	weighted, y, mass := t.held[:n], t.held[n:2*n], t.held[2*n]
	step := t.Place.Step / max(mass, 1)

	floats.Sub(y, t.gradient)
	t.Cost.Gradient(t.gradient, t.x)
	floats.Add(y, t.gradient)

	floats.Sub(y, t.subgradient)
	floats.ScaleTo(t.x, 1/mass, weighted)
	floats.AddScaled(t.x, -step, y)
	copy(t.subgradient, t.x)
	t.Cost.Prox(t.x, step)
	floats.Sub(t.subgradient, t.x)
	floats.Scale(1/step, t.subgradient)
	floats.Add(y, t.subgradient)
	floats.ScaleTo(weighted, mass, t.x)

	share := make([]float64, len(t.held))
	for k, j := range t.Neighbours {
		send(j, floats.ScaleTo(share, t.Weights[k]/2, t.held))
	}
	floats.Scale(1-floats.Sum(t.Weights)/2, t.held)
}
