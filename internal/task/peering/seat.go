// Package peering lets a task have its rounds done by peers: agents that step an
// algorithm of package peer among themselves, while the coordinator only poses the
// problem and measures how far they are. A [Seat] poses it, a worker's [Host] keeps
// the [Peer], and [Rounds] tells the task when to measure. The network carries the rest.
package peering

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/peer"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Ability is listed by the sites that can run a peer.
const Ability = "peers"

// What a peer's messages are, to a site's policy and its audit.
var (
	Messages = question.About{
		Name: "peer", Discloses: "to each neighbour, what the algorithm sends: under async an iterate plus the edge's multiplier",
	}
	// Metrics is also the ability of a site that agrees to send them.
	Metrics = question.About{
		Name: "peer-metric", Matrix: true,
		Discloses: "to each neighbour, an average of nearby sites' Hessians, and then an iterate plus the edge's multiplier",
	}
)

// Pace returns the pace at which an algorithm runs.
func Pace(algorithm peer.Algorithm) kedgev1.Pace {
	if algorithm.FreeRunning {
		return kedgev1.Pace_PACE_FREE
	}
	return kedgev1.Pace_PACE_LOCK_STEP
}

// Seat is the request that gives a site's peer its place.
type Seat struct {
	// Place travels without the cost, and without what the site knows from the start of the epoch.
	Place peer.Place
	// Tuning is the site's share of the penalty.
	Tuning node.Tuning
	// Matrices lets async couple the edges by matrices.
	Matrices bool

	// linked has the index at the other end of each of the site's links. On a directed graph it may send to only some.
	linked []int
}

// Fields implements question.Request.
func (s *Seat) Fields(f *question.Fields) {
	p := &s.Place
	f.Int(&p.Agents)
	f.Ints(&p.Neighbours)
	f.Float(&p.Step, &p.Curvature, &p.Gap, &p.MeanDegree, &s.Tuning.L1, &s.Tuning.L2)
	f.Floats(&p.Weights, &p.Start)
	f.Bool(&s.Matrices)
}

// Seats returns the seat of each site of a graph. They differ from shared by the site's
// place in the graph, and by its start unless starts is nil.
func Seats(algorithm peer.Algorithm, graph *mixing.Graph, shared Seat, starts [][]float64) func(site int) *Seat {
	places := host.Places(algorithm, graph)
	return func(site int) *Seat {
		seat := shared
		seat.Place = places[site]
		seat.Place.Step, seat.Place.Curvature = shared.Place.Step, shared.Place.Curvature
		if starts != nil {
			seat.Place.Start = starts[site]
		}
		return &seat
	}
}

// complete adds what the site already knows, and checks the rest against it.
func (s *Seat) complete(start *kedgev1.Start, dimension int) error {
	p := &s.Place
	p.Dimension, p.Index = dimension, int(start.Index)
	for _, neighbour := range start.Neighbours {
		s.linked = append(s.linked, int(neighbour.Index))
	}
	unlinked := func(j int) bool { return !slices.Contains(s.linked, j) }
	switch {
	case !slices.IsSorted(p.Neighbours) || slices.ContainsFunc(p.Neighbours, unlinked):
		return question.ErrShape
	case len(p.Weights) != len(p.Neighbours) || p.Start != nil && len(p.Start) != dimension:
		return question.ErrShape
	case min(p.Step, p.Curvature, p.Gap, p.MeanDegree, s.Tuning.L1, s.Tuning.L2) < 0:
		return question.ErrShape
	}
	return nil
}
