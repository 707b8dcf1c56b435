package node

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/metric"
)

// State is all that a node needs to go on with the same bits.
type State struct {
	Z      []float64 `cbor:"z"`
	Image  []float64 `cbor:"image"`
	Anchor []float64 `cbor:"anchor"`
	// Points and Changes hold the slots in use.
	Points  []float64 `cbor:"points"`
	Changes []float64 `cbor:"changes"`
	Newest  int       `cbor:"newest"`
	Step    float64   `cbor:"step"`
	Tuning  Tuning    `cbor:"tuning"`
	Warm    WarmStart `cbor:"warm"`
	// Metrics is nil while the edges have scalar steps.
	Metrics *Metrics `cbor:"metrics,omitempty"`
}

// State returns a view that is valid until the next Move.
func (n *Node) State() State {
	h := &n.history
	used := h.used * h.length()
	return State{n.z, n.image, n.anchor, h.points[:used], h.changes[:used], h.newest, n.step, n.tuning, n.updater.warmStart(), n.metrics}
}

// Resume goes back to a state of a node with the same Config.
func (n *Node) Resume(s State) error {
	h := &n.history
	if len(s.Z) != n.length() || len(s.Points) > h.slots*n.length() {
		return errors.New("the state is that of another problem")
	}
	copy(n.z, s.Z)
	copy(n.image, s.Image)
	copy(n.anchor, s.Anchor)
	h.reserve(len(s.Points) / n.length())
	copy(h.points, s.Points)
	h.used, h.newest = copy(h.changes, s.Changes)/n.length(), s.Newest
	if s.Metrics != nil {
		if err := n.adopt(*s.Metrics); err != nil {
			return err
		}
	}
	n.updater.resume(s.Warm)
	if s.Step > 0 {
		n.tune(s.Step, s.Tuning)
	}
	return nil
}

// Succeed has a new node take over the memory of an earlier one on the same edges,
// its metrics without any loans, and factor times its duals. places gives each coordinate's place there, or −1.
func (n *Node) Succeed(from *Node, places []int, factor float64) error {
	n.history.points, n.history.changes = from.history.points, from.history.changes
	for j := range n.degree {
		y, earlier := n.y(n.image, j), from.y(from.image, j)
		for k, place := range places {
			if place >= 0 {
				y[k] = factor * earlier[place]
			}
		}
	}
	if from.metrics == nil || n.dimension > metric.CheapColumns {
		return nil
	}
	edges := make([][]float64, n.degree)
	for j := range edges {
		edges[j] = metric.Restrict(from.metrics.Edges[j], places)
	}
	return n.adopt(Metrics{Edges: edges})
}
