package main

import "github.com/kedge-opt/kedge/peer"

// extra is PG-EXTRA, by Shi, Ling, Wu and Yin (2015). With d = (x − Wx)/2,
//
//	dual⁺ = dual + d
//	x⁺    = prox(x − d − dual⁺ − α∇f(x))
var extra = peer.Algorithm{Name: "my-extra", New: func(p peer.Place) peer.Agent {
	return &agent{place: p, x: p.Start, dual: make([]float64, p.Dimension)}
}}

type agent struct {
	place   peer.Place
	x, dual []float64
}

func (a *agent) X() []float64 { return a.x }

func (a *agent) Step(inbox []peer.Message, send func(to int, values []float64)) {
	p := a.place
	gradient := make([]float64, p.Dimension)
	p.Cost.Gradient(gradient, a.x)
	for j := range a.x {
		d := 0.0
		for k, m := range inbox { // in lock step, one from each neighbour in turn
			d += p.Weights[k] * (a.x[j] - m.Values[j]) / 2
		}
		a.dual[j] += d
		a.x[j] -= d + a.dual[j] + p.Step*gradient[j]
	}
	p.Cost.Prox(a.x, p.Step)
	for _, to := range p.Neighbours {
		send(to, a.x)
	}
}
