package node

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// scalars needs nothing from the neighbours that is not already here.
func (n *Node) scalars() halpern.Scalars {
	n.weighResidual()
	var s halpern.Scalars
	s.Norm, s.Inner = n.product(n.image, n.z), n.product(n.z, n.anchor)
	s.Primal = n.squaredDistance(n.x(n.image), n.x(n.anchor)) / n.config.StepFactor
	for j, weight := range n.config.EdgeWeights {
		s.Dual += 0.5 * n.squaredDistance(n.y(n.image, j), n.y(n.anchor, j)) / weight
	}
	s.Products, s.Gaps = n.history.products(n.weighted, n.config.EdgeWeights, n.metrics, n.step)
	return s
}

// weighResidual sets n.weighted so that this agent's term of ⟨Δ, p⟩_M is the
// plain product of their parts x and y.
func (n *Node) weighResidual() {
	if n.metrics != nil {
		n.weighInMetrics()
		return
	}
	dx, mx := n.scratch, n.x(n.weighted)
	floats.SubTo(dx, n.x(n.image), n.x(n.z))
	floats.ScaleTo(mx, 1/n.primalStep(), dx)
	for j := range n.degree {
		kernel.Pull(mx, n.y(n.image, j), n.y(n.z, j), 1)
		my := n.y(n.weighted, j)
		copy(my, dx)
		kernel.Pull(my, n.y(n.image, j), n.y(n.z, j), 0.5/n.dualStep(j))
	}
}

// weighInMetrics is weighResidual where the edges have matrices.
func (n *Node) weighInMetrics() {
	mx := n.x(n.weighted)
	clear(mx)
	for j := range n.degree {
		my := n.y(n.weighted, j)
		n.metrics.onEdge(my, j, floats.SubTo(n.scratch, n.x(n.image), n.x(n.z)))
		kernel.Axpy(n.shareOfMean(j)/n.primalStep(), my, mx)
		dy := n.metrics.onEdge(n.mapped, j, floats.SubTo(n.scratch, n.y(n.image, j), n.y(n.z, j)))
		floats.Add(mx, dy)
		kernel.Axpy(0.5/n.dualStep(j), dy, my)
	}
}

// product returns this agent's term of ⟨Δ, p − q⟩_M.
func (n *Node) product(p, q []float64) float64 {
	total := kernel.Dot(n.x(n.weighted), floats.SubTo(n.scratch, n.x(p), n.x(q)))
	for j := range n.degree {
		total += kernel.Dot(n.y(n.weighted, j), floats.SubTo(n.scratch, n.y(p, j), n.y(q, j)))
	}
	return total
}

func (n *Node) squaredDistance(u, v []float64) float64 {
	return kernel.Dot(floats.SubTo(n.scratch, u, v), n.scratch)
}
