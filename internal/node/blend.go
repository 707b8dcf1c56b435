package node

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// Blending says how neighbours turn their Hessians into metrics.
type Blending struct {
	// Curvature is a typical agent's mean diagonal entry.
	Curvature float64 `cbor:"curvature"`
	// Rate times an edge's weight is the share of the difference between its ends that crosses it in an exchange.
	Rate float64 `cbor:"rate"`
	// Loan is the share of what crosses that also moves from one cost to the other.
	Loan float64 `cbor:"loan"`
}

// Blend is one agent's part in agreeing on metrics. It starts from its own Hessian, and each
// exchange averages that with the neighbours' matrices, since a site of few rows has seen few directions.
//
// What crosses an edge is the same at both ends but for its sign. So the agents may also move it
// between their costs without changing the sum. The costs then resemble each other, and the metrics too.
type Blend struct {
	Blending
	node *Node
	// Offer is the matrix to send next, packed.
	Offer []byte
	// own is Offer unpacked, and theirs holds what each neighbour sent last.
	own    []float64
	theirs [][]float64
	// crossed holds what has come in along each edge, if there are loans.
	crossed [][]float64
}

// BlendNumbers estimates how many more numbers a node holds for its metrics, at the most.
func BlendNumbers(dimension, degree int) int { return (4*degree + 8) * dimension * dimension }

// BeginBlend starts from the Hessian at the agent's iterate.
func (n *Node) BeginBlend(b Blending, g Tuning) (*Blend, error) {
	cost, curved := n.config.Cost.(Curved)
	if !curved || n.dimension > metric.MostColumns {
		return nil, errNoMetric
	}
	size := n.dimension * n.dimension
	blend := &Blend{Blending: b, node: n, own: make([]float64, size), theirs: vector.Zeros(n.degree, size)}
	if b.Loan > 0 {
		blend.crossed = vector.Zeros(n.degree, size)
	}
	cost.Hessian(blend.own, n.Iterate(), g)
	// An agent with much edge weight should end with much curvature, so the matrices are averaged per unit of that weight.
	floats.Scale(n.config.StepFactor, blend.own)
	blend.Offer = metric.Pack(blend.own)
	return blend, nil
}

// Hear takes the Offer of neighbour j.
func (b *Blend) Hear(j int, offer []byte) error { return metric.Unpack(b.theirs[j], offer) }

// Average follows an exchange that is not the last, and makes the next Offer.
func (b *Blend) Average() {
	b.cross()
	config, next := b.node.config, append([]float64(nil), b.own...)
	for j, theirs := range b.theirs {
		kernel.Pull(next, theirs, b.own, b.Rate*config.EdgeWeights[j]*config.StepFactor)
	}
	b.Offer = metric.Pack(next)
}

// cross counts the last exchange, from the very numbers that both ends of each edge have.
func (b *Blend) cross() {
	_ = metric.Unpack(b.own, b.Offer) // which Pack has just made
	for j, crossed := range b.crossed {
		kernel.Pull(crossed, b.theirs[j], b.own, b.Loan*b.Rate*b.node.config.EdgeWeights[j])
	}
}

var errNotDefinite = errors.New("it is not positive semidefinite")

// Finish follows the last exchange, and gives the node its metrics. Any earlier loans end.
// The forces along the edges stay as they are, and the next move must restart.
func (b *Blend) Finish() error {
	b.cross()
	n := b.node
	for j, p := range b.theirs {
		metric.Edge(p, b.own, p, b.Curvature)
		n.storeForce(j)
		if !metric.Solve(p, n.y(n.image, j)) {
			return errNotDefinite
		}
	}
	m := Metrics{Edges: b.theirs}
	for j, crossed := range b.crossed { // each loan is centred on its edge, so that it exerts no force yet
		m.Loans = append(m.Loans, Loan{crossed, metric.Apply(crossed, n.midpoint(j))})
	}
	return n.adopt(m)
}

// storeForce replaces the dual of edge j by the whole force along that edge, with its loan's.
func (n *Node) storeForce(j int) {
	if n.metrics == nil {
		return
	}
	dual := n.y(n.image, j)
	copy(dual, metric.Apply(n.metrics.Edges[j], dual))
	if len(n.metrics.Loans) > 0 {
		loan := n.metrics.Loans[j]
		kernel.Pull(dual, metric.Apply(loan.Curvature, n.midpoint(j)), loan.Tilt, 1)
	}
}

// midpoint returns that of the iterates at the two ends of edge j, in scratch.
func (n *Node) midpoint(j int) []float64 {
	floats.AddTo(n.scratch, n.x(n.image), n.copyOf(n.image, j))
	floats.Scale(0.5, n.scratch)
	return n.scratch
}
