package node

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Metrics are the matrices that couple an agent to its neighbours. Without them, each is the identity.
type Metrics struct {
	// Edges holds the matrix Pⱼ of each edge.
	Edges [][]float64 `cbor:"edges"`
	// Borrowed, unless empty, is the curvature that the agent has taken from its neighbours, less what
	// it has lent them. It adds ½ xᵀ·Borrowed·x − Tiltᵀx to the cost. Over all agents, both sum to 0.
	Borrowed []float64 `cbor:"borrowed"`
	Tilt     []float64 `cbor:"tilt"`

	// mean is Q. system is Q plus the primal step times Borrowed, which is what the local solver sees.
	mean, system []float64
}

// onEdge returns Pⱼv, which is in dst unless it is v itself.
func (m *Metrics) onEdge(dst []float64, j int, v []float64) []float64 {
	if m == nil {
		return v
	}
	kernel.MulTransVec(dst, m.Edges[j], v)
	return dst
}

// onNode returns Qv in the same way.
func (m *Metrics) onNode(dst, v []float64) []float64 {
	if m == nil {
		return v
	}
	kernel.MulTransVec(dst, m.mean, v)
	return dst
}

// startForce sets force to the part that does not come from the duals.
func (m *Metrics) startForce(force []float64) {
	clear(force)
	if m != nil && len(m.Tilt) > 0 {
		floats.Sub(force, m.Tilt)
	}
}

func (m *Metrics) tune(primalStep float64) {
	if m != nil && len(m.Borrowed) > 0 {
		floats.AddScaledTo(m.system, m.mean, primalStep, m.Borrowed)
	}
}

// shareOfMean returns the weight of edge j in Q. Twice its dual step would keep M semidefinite
// on any graph and for any matrices, and a little more keeps it definite.
func (n *Node) shareOfMean(j int) float64 {
	const margin = 2.002
	return margin * n.config.EdgeWeights[j] * n.config.StepFactor
}

var errNoMetric = errors.New("the cost cannot have these metrics")

// adopt makes the local solves go on in new metrics.
func (n *Node) adopt(m Metrics) error {
	cost, curved := n.config.Cost.(Curved)
	size := n.dimension * n.dimension
	misfits := func(p []float64) bool { return len(p) != size }
	borrows := len(m.Borrowed) > 0 || len(m.Tilt) > 0
	if !curved || len(m.Edges) != n.degree || slices.ContainsFunc(m.Edges, misfits) ||
		borrows && (misfits(m.Borrowed) || len(m.Tilt) != n.dimension) {
		return errNoMetric
	}
	m.mean = make([]float64, size)
	for j, p := range m.Edges {
		kernel.Axpy(n.shareOfMean(j), p, m.mean)
	}
	m.system = m.mean
	if borrows {
		m.system = make([]float64, size)
	}
	warm := n.updater.warmStart()
	n.metrics, n.updater = &m, &exactStep{Proximal: cost.ProximalIn(m.system)}
	n.updater.resume(warm)
	n.step = 0 // so that the next move tunes the new solver
	return nil
}
