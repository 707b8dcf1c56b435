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
	// Loans is empty, or has one for each edge. total is their sum.
	Loans []Loan `cbor:"loans"`
	total Loan

	// mean is Q. system is Q plus the primal step times the total curvature on loan, which is what the local solver sees.
	mean, system []float64
}

// A Loan adds ½ xᵀ·Curvature·x − Tiltᵀx to the cost at one end of an edge, and takes as much from that at the other.
type Loan struct {
	Curvature []float64 `cbor:"curvature"`
	Tilt      []float64 `cbor:"tilt"`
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
	if m != nil && len(m.Loans) > 0 {
		floats.Sub(force, m.total.Tilt)
	}
}

func (m *Metrics) tune(primalStep float64) {
	if m != nil && len(m.Loans) > 0 {
		floats.AddScaledTo(m.system, m.mean, primalStep, m.total.Curvature)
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
	badLoan := func(l Loan) bool { return misfits(l.Curvature) || len(l.Tilt) != n.dimension }
	if !curved || len(m.Edges) != n.degree || slices.ContainsFunc(m.Edges, misfits) ||
		len(m.Loans) > 0 && len(m.Loans) != n.degree || slices.ContainsFunc(m.Loans, badLoan) {
		return errNoMetric
	}
	m.mean = make([]float64, size)
	for j, p := range m.Edges {
		kernel.Axpy(n.shareOfMean(j), p, m.mean)
	}
	m.system = m.mean
	if len(m.Loans) > 0 {
		m.system, m.total = make([]float64, size), Loan{make([]float64, size), make([]float64, n.dimension)}
	}
	for _, loan := range m.Loans {
		floats.Add(m.total.Curvature, loan.Curvature)
		floats.Add(m.total.Tilt, loan.Tilt)
	}
	warm := n.updater.warmStart()
	n.metrics, n.updater = &m, &exactStep{Proximal: cost.ProximalIn(m.system)}
	n.updater.resume(warm)
	n.step = 0 // so that the next move tunes the new solver
	return nil
}
