package peers

import (
	"cmp"
	"hash/fnv"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/peer"
)

// averagings is how often an agent averages its Hessian with its neighbours'.
const averagings = 10

// edgeMetrics agrees on the P of each of an agent's edges, over links that lose messages.
//
// Every edge begins with a scalar P. Beside their first steps the agents average their
// Hessians, and then the lower end of each edge fixes its matrix. Each letter names the
// sender's P by a hash, and an end that has a greater one answers with its matrix. So
// both come to hold the same bits, also after either has restarted.
type edgeMetrics struct {
	peer.Place
	// curved is nil if no matrix may be used.
	curved peer.Curved
	// typical is the agents' mean curvature, and scalar the P of an edge that has no matrix.
	typical, scalar float64
	edges           []edgeMetric

	// hessian is the average so far, and nil once the averagings are over. draft is its packed form, until that has been sent.
	hessian  []float64
	draft    []byte
	averaged int

	// solver, unless nil, works in the sum of the P of the edges in solverEdges.
	solver      func(u []float64)
	solverEdges []int
}

type edgeMetric struct {
	// name is 0 while P is scalar. Then packed and matrix are nil.
	name   float64
	packed []byte
	matrix []float64
	// owed tells that the neighbour lacks the matrix, and justSent that the last letter
	// held it, so that no answer can have come yet.
	owed, justSent bool
	// theirs is the neighbour's latest average, while this agent is averaging.
	theirs []float64
}

func newEdgeMetrics(p peer.Place, scalar bool) *edgeMetrics {
	m := &edgeMetrics{Place: p, typical: cmp.Or(p.Curvature, 1), edges: make([]edgeMetric, len(p.Neighbours))}
	// This balances the slowest disagreement against a typical direction of the data.
	m.scalar = m.typical / (p.MeanDegree * math.Sqrt(2*p.Gap))
	if curved, ok := p.Cost.(peer.Curved); ok && !scalar && len(m.edges) > 0 {
		m.curved, m.hessian = curved, make([]float64, p.Dimension*p.Dimension)
		curved.Hessian(m.hessian, p.Start)
		m.draft = metric.Pack(m.hessian)
	}
	return m
}

// apply returns Px for edge k.
func (m *edgeMetrics) apply(k int, x []float64) []float64 {
	product := make([]float64, len(x))
	if m.edges[k].matrix == nil {
		return floats.ScaleTo(product, m.scalar, x)
	}
	kernel.MulVec(product, m.edges[k].matrix, x)
	return product
}

// solve replaces u by the minimiser of f + g + ½ xᵀQx − uᵀx, where Q is the sum of the P of some edges.
func (m *edgeMetrics) solve(u []float64, edges []int) {
	if m.solver == nil || !slices.Equal(edges, m.solverEdges) {
		m.solver, m.solverEdges = m.newSolver(edges), edges
	}
	m.solver(u)
}

func (m *edgeMetrics) newSolver(edges []int) func(u []float64) {
	var sum []float64
	diagonal := 0.0
	for _, k := range edges {
		switch matrix := m.edges[k].matrix; {
		case matrix == nil:
			diagonal += m.scalar
		case sum == nil:
			sum = slices.Clone(matrix)
		default:
			floats.Add(sum, matrix)
		}
	}
	if sum == nil {
		return func(u []float64) {
			floats.Scale(1/diagonal, u)
			m.Cost.Solve(u, 1/diagonal)
		}
	}
	for j := range m.Dimension {
		sum[j*m.Dimension+j] += diagonal
	}
	return m.curved.SolverIn(sum)
}

// hear takes in what a letter along edge k says of matrices. It calls adopt if the edge gets another.
func (m *edgeMetrics) hear(k int, name float64, packed []byte, adopt func(k int, packed []byte)) {
	e := &m.edges[k]
	e.owed = name < e.name
	switch {
	case packed == nil || m.curved == nil:
	case name > e.name && name == nameOf(packed):
		adopt(k, packed)
	case name == 0 && m.hessian != nil:
		e.theirs = m.unpack(packed)
	}
}

// average does one Metropolis averaging with the neighbours' latest Hessians. After
// the last, it has the edges whose lower end this agent is adopt their matrices.
func (m *edgeMetrics) average(adopt func(k int, packed []byte)) {
	if m.hessian == nil {
		return
	}
	own := slices.Clone(m.hessian)
	for k, e := range m.edges {
		if e.theirs != nil {
			floats.AddScaled(m.hessian, m.Weights[k], e.theirs)
			floats.AddScaled(m.hessian, -m.Weights[k], own)
		}
	}
	m.averaged++
	if m.averaged < averagings {
		m.draft = metric.Pack(m.hessian)
		return
	}
	for k := range m.edges {
		e := &m.edges[k]
		if e.name == 0 && m.Index < m.Neighbours[k] {
			mean := slices.Clone(m.hessian)
			if e.theirs != nil {
				floats.Add(mean, e.theirs)
				floats.Scale(0.5, mean)
			}
			adopt(k, metric.Pack(mean))
			e.owed = true
		}
		e.theirs = nil
	}
	m.hessian = nil
}

// set gives edge k the P that follows from a packed Hessian.
func (m *edgeMetrics) set(k int, packed []byte) {
	matrix := m.unpack(packed)
	if matrix == nil {
		return
	}
	metric.Edge(matrix, matrix, matrix, m.typical)
	floats.Scale(m.scalar, matrix)
	m.edges[k], m.solver = edgeMetric{name: nameOf(packed), packed: packed, matrix: matrix}, nil
}

// announce returns what this step's letter along edge k says of matrices. It is called for each edge in turn.
func (m *edgeMetrics) announce(k int) (name float64, packed []byte) {
	e := &m.edges[k]
	switch {
	case e.name == 0:
		packed = m.draft
	case e.owed && !e.justSent:
		packed = e.packed
	}
	e.justSent = e.name != 0 && packed != nil
	if k == len(m.edges)-1 {
		m.draft = nil
	}
	return e.name, packed
}

// unpack returns nil for bytes that are no matrix.
func (m *edgeMetrics) unpack(packed []byte) []float64 {
	matrix := make([]float64, m.Dimension*m.Dimension)
	if metric.Unpack(matrix, packed) != nil {
		return nil
	}
	return matrix
}

// nameOf returns a positive whole number that a float64 holds exactly.
func nameOf(packed []byte) float64 {
	hash := fnv.New64a()
	hash.Write(packed)
	return float64(1 + hash.Sum64()%(1<<48))
}
