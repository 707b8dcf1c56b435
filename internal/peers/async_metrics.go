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

// An agent averages its Hessian with its neighbours' this often, or less on a graph that mixes fast.
const mostAveragings = 10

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
	hessian []float64
	draft   []byte
	// averaged counts the averagings, each by the share of the neighbours that were heard for it.
	averaged float64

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
	// spoke tells that a letter has come since the last averaging.
	spoke bool
	// theirs is the neighbour's latest average, while this agent is averaging.
	theirs []float64
}

func newEdgeMetrics(p peer.Place, scalar bool) *edgeMetrics {
	m := &edgeMetrics{Place: p, typical: cmp.Or(p.Curvature, 1), edges: make([]edgeMetric, len(p.Neighbours))}
	// This balances the slowest disagreement against a typical direction of the data. A little stiffer is better on most problems.
	const stiffness = 1.1
	m.scalar = stiffness * m.typical / (p.MeanDegree * math.Sqrt(2*p.Gap))
	if curved, ok := p.Cost.(peer.Curved); ok && !scalar && len(m.edges) > 0 {
		m.curved, m.hessian = curved, make([]float64, p.Dimension*p.Dimension)
		curved.Hessian(m.hessian, p.Start)
		m.draft = metric.Pack(m.hessian)
	}
	return m
}

func (m *edgeMetrics) averagings() float64 { return min(mostAveragings, 2/m.Gap) }

// secondLook is the step after which x is near enough to the answer to have about its curvature.
const secondLook = 4

// reconsider begins the averagings again from the Hessian at x, if that differs much from the one at the start.
func (m *edgeMetrics) reconsider(x []float64) {
	const much = 0.1
	if m.hessian == nil || m.averaged > m.averagings()/2 { // on a graph that mixes fast, the delay would cost more
		return
	}
	first, now := make([]float64, len(m.hessian)), make([]float64, len(m.hessian))
	m.curved.Hessian(first, m.Start)
	m.curved.Hessian(now, x)
	if floats.Distance(first, now, 2) > much*floats.Norm(first, 2) {
		m.hessian, m.draft, m.averaged = now, metric.Pack(now), 0
	}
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
	addToDiagonal(sum, diagonal)
	return m.curved.SolverIn(sum)
}

// hear takes in what a letter along edge k says of matrices. It calls adopt if the edge gets another.
func (m *edgeMetrics) hear(k int, name float64, packed []byte, adopt func(k int, packed []byte)) {
	e := &m.edges[k]
	e.owed, e.spoke = name < e.name, true
	switch {
	case packed == nil || m.curved == nil:
	case name > e.name && name == nameOf(packed):
		adopt(k, packed)
	case name == 0 && m.hessian != nil:
		e.theirs = m.unpack(packed)
	}
}

// average does one Metropolis averaging with the neighbours' latest Hessians, if any has spoken.
// After the last, it has the edges whose lower end this agent is adopt their matrices.
func (m *edgeMetrics) average(adopt func(k int, packed []byte)) {
	if m.hessian == nil || !slices.ContainsFunc(m.edges, func(e edgeMetric) bool { return e.spoke }) {
		return
	}
	own, heard := slices.Clone(m.hessian), 0
	for k := range m.edges {
		e := &m.edges[k]
		if e.theirs != nil {
			floats.AddScaled(m.hessian, m.Weights[k], e.theirs)
			floats.AddScaled(m.hessian, -m.Weights[k], own)
		}
		if e.spoke {
			heard++
		}
		e.spoke = false
	}
	m.averaged += float64(heard) / float64(len(m.edges))
	if m.averaged < m.averagings() {
		m.draft = metric.Pack(m.hessian)
		return
	}
	for k := range m.edges {
		e := &m.edges[k]
		if e.name == 0 && m.Index < m.Neighbours[k] {
			adopt(k, m.proposal(e.theirs))
			e.owed = true
		}
		e.theirs = nil
	}
	m.hessian = nil
}

// proposal returns the packed Hessian for an edge whose other end has sent theirs, which may be nil.
func (m *edgeMetrics) proposal(theirs []float64) []byte {
	mean := slices.Clone(m.hessian)
	if theirs != nil {
		floats.Add(mean, theirs)
		floats.Scale(0.5, mean)
	}
	coverUnseen(mean, m.typical)
	return metric.Pack(mean)
}

// coverUnseen adds a ridge to a Hessian that has too few rows behind it to span all directions.
// An edge would barely couple its ends along the others. The Cholesky pivots tell them apart:
// once a quarter are flat, the ridge is the median of the rest.
func coverUnseen(hessian []float64, typical float64) {
	const jitter, flat, manyFlat = 1e-3, 1e-2, 0.25
	n, factor := metric.Order(hessian), slices.Clone(hessian)
	addToDiagonal(factor, jitter*typical)
	if !kernel.Cholesky(factor, n) {
		return
	}
	var seen []float64
	for j := range n {
		if pivot := factor[j*n+j] * factor[j*n+j]; pivot > flat*typical {
			seen = append(seen, pivot)
		}
	}
	if len(seen) == 0 {
		return
	}
	slices.Sort(seen)
	unseen := 1 - float64(len(seen))/float64(n)
	// A median that is itself nearly flat adds nothing to the ridge of metric.Edge.
	addToDiagonal(hessian, min(unseen*unseen/(manyFlat*manyFlat), 1)*max(seen[len(seen)/2]-2*flat*typical, 0))
}

func addToDiagonal(matrix []float64, amount float64) {
	n := metric.Order(matrix)
	for j := range n {
		matrix[j*n+j] += amount
	}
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
