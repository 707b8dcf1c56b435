package peers

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/peer"
)

// AsyncName is the name of the algorithm that Async returns.
const AsyncName = "async"

// AsyncOptions adapt Async to its links.
type AsyncOptions struct {
	// Scalar keeps every P a multiple of the identity, so that no matrix is sent.
	Scalar bool
	// Patience is the number of steps after which an agent gives a silent edge up,
	// until it speaks again. It doubles each time that happens. At 0 no edge is given up.
	Patience int
}

// Async is relaxed ADMM: Peaceman–Rachford splitting on the edges, which Bastianello,
// Carli, Schenato and Todescato (2021) analyse under loss and asynchrony. Agent i holds
// a vector uᵢⱼ and a positive definite Pᵢⱼ = Pⱼᵢ for each edge, and repeats
//
//	xᵢ = argmin f(x) + g(x) + Σⱼ (½ xᵀPᵢⱼx − uᵢⱼᵀx)
//	send 2 Pᵢⱼ xᵢ − uᵢⱼ to j, who moves uⱼᵢ most of the way there
//
// Any u is a valid start, so nothing that is lost has to be sent again.
func Async(options AsyncOptions) peer.Algorithm {
	return peer.Algorithm{Name: AsyncName, FreeRunning: true, New: func(p peer.Place) peer.Agent {
		a := &async{Place: p, x: p.Start, metrics: newEdgeMetrics(p, options.Scalar), edges: make([]edge, len(p.Neighbours))}
		for k := range a.edges {
			a.edges[k] = edge{u: a.metrics.apply(k, a.x), patience: options.Patience}
		}
		return a
	}}
}

// relaxation is how far a receiver moves towards each new message. It must be below 1.
const relaxation = 0.9

type async struct {
	peer.Place
	x       []float64
	edges   []edge
	metrics *edgeMetrics
	// clock numbers the agent's messages.
	clock float64
	// returning tells that the agent has restarted and still lacks some u. It sends none
	// meanwhile, so that its neighbours keep theirs and the restart undoes no progress.
	returning bool
}

type edge struct {
	u []float64
	// met tells that the neighbour has sent a u, or has none either.
	met bool
	// heard is the number of the neighbour's latest message, and echo that of the latest which it has had from here.
	heard, echo float64
	// silence counts the steps since echo last grew, which takes messages in both directions.
	silence, patience int
}

// givenUp tells that the edge is left out. Its last u would be a constant force, and bias the answer.
func (e edge) givenUp() bool { return e.patience > 0 && e.silence > e.patience }

func (a *async) X() []float64 { return a.x }

func (a *async) Step(inbox []peer.Message, send func(to int, values []float64)) {
	for k := range a.edges {
		a.edges[k].silence++
	}
	for _, m := range inbox {
		k := slices.Index(a.Neighbours, m.From)
		if letter, whole := parseLetter(m.Values, a.Dimension); whole && k >= 0 {
			a.receive(k, letter)
		}
	}
	a.metrics.average(a.adopt)
	if !slices.ContainsFunc(a.edges, func(e edge) bool { return !e.met && !e.givenUp() }) {
		a.returning = false
	}
	a.solve()
	a.clock++
	if a.clock == secondLook {
		a.metrics.reconsider(a.x)
	}
	for k, e := range a.edges {
		l := letter{number: a.clock, echo: e.heard}
		l.metric, l.matrix = a.metrics.announce(k)
		if !a.returning {
			l.u = a.metrics.apply(k, a.x)
			floats.Scale(2, l.u)
			floats.Sub(l.u, e.u)
		}
		send(a.Neighbours[k], l.values())
	}
}

func (a *async) solve() {
	sum, inUse := make([]float64, a.Dimension), []int(nil)
	for k, e := range a.edges {
		if !e.givenUp() {
			floats.Add(sum, e.u)
			inUse = append(inUse, k)
		}
	}
	switch {
	case len(inUse) > 0:
		a.metrics.solve(sum, inUse)
		a.x = sum
	case len(a.edges) == 0: // a lone agent takes long proximal steps
		a.Cost.Solve(a.x, 1e3/a.metrics.typical)
	}
}

func (a *async) receive(k int, l letter) {
	e := &a.edges[k]
	if l.echo > a.clock { // the neighbour has heard from this agent in an earlier life
		a.clock, a.returning = l.echo, true
	}
	a.metrics.hear(k, l.metric, l.matrix, a.adopt)
	if l.number <= e.heard {
		return
	}
	e.heard = l.number
	if l.echo > e.echo {
		if e.givenUp() {
			e.patience *= 2
		}
		e.echo, e.silence = l.echo, 0
	}
	if l.metric != a.metrics.edges[k].name {
		return
	}
	if l.u != nil && e.met {
		floats.Scale(1-relaxation, e.u)
		floats.AddScaled(e.u, relaxation, l.u)
	} else {
		copy(e.u, l.u)
	}
	e.met = true
}

// keptForce is the share of an edge's force u − Px that outlasts a change of P. All of it
// would be too much along directions in which the new P is weak, and where it fades slowly.
const keptForce = 0.3

// adopt gives edge k another P.
func (a *async) adopt(k int, packed []byte) {
	u := a.edges[k].u
	floats.Sub(u, a.metrics.apply(k, a.x))
	floats.Scale(keptForce, u)
	a.metrics.set(k, packed)
	floats.Add(u, a.metrics.apply(k, a.x))
	if a.returning {
		a.edges[k].met = false
	}
}
