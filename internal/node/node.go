// Package node is one agent's part of the iteration: it applies the operator T,
// reports its terms of the M inner products, and combines points.
//
// Every method shares one form of T. With a primal step a, and for each edge a
// dual step sⱼ and a dual yⱼ that has opposite signs at its two ends,
//
//	y⁺ⱼ = yⱼ + sⱼ (x − xⱼ)
//	x⁺  = update(x − a Σⱼ (2y⁺ⱼ − yⱼ))
//
// and the M inner product is the sum over all agents of
//
//	x·x′/a + x·Σⱼy′ⱼ + x′·Σⱼyⱼ + ½ Σⱼ yⱼ·y′ⱼ/sⱼ.
//
// An edge may also have a matrix Pⱼ, its metric. Its dual then acts as Pⱼyⱼ, the
// update is the proximal map in a mean Q of the agent's metrics, and the products
// above are taken in Q and in the Pⱼ.
//
// Whatever both ends of an edge compute goes through kernel.Pull, which rounds
// alike on every machine. So the copy of a neighbour's x is that neighbour's x
// to the bit, and the duals of all agents sum to exactly 0.
package node

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// Config describes an agent's place in a problem.
type Config struct {
	Cost   Cost
	Update Update
	// At the step a of a move, edge j has the dual step EdgeWeights[j]/a and
	// this agent the primal step a·StepFactor.
	EdgeWeights []float64
	StepFactor  float64
	// Slots is the length of the history.
	Slots int
	// Starts holds the first x of the agent and of each neighbour; nil is zero.
	Starts [][]float64
}

// Node alternates between Move and Step. Between a Step and the next Move, its
// caller fills in each NeighbourIterate. Neither allocates.
type Node struct {
	shape
	config  Config
	updater updater
	// metrics is nil while the edges have scalar steps.
	metrics *Metrics
	step    float64
	tuning  Tuning

	// image is T(z).
	z, image, anchor []float64
	history          history

	// force is Σⱼ(2y⁺ⱼ − yⱼ), and weighted is MΔ, in the parts x and y.
	force, weighted []float64
	scratch, mapped []float64
}

// shape lays a point out as one slice: x, the copy of each neighbour's x, and
// the dual of each edge.
type shape struct{ dimension, degree int }

func (s shape) length() int                         { return (1 + 2*s.degree) * s.dimension }
func (s shape) block(p []float64, k int) []float64  { return p[k*s.dimension : (k+1)*s.dimension] }
func (s shape) x(p []float64) []float64             { return s.block(p, 0) }
func (s shape) copyOf(p []float64, j int) []float64 { return s.block(p, 1+j) }
func (s shape) y(p []float64, j int) []float64      { return s.block(p, 1+s.degree+j) }
func (s shape) primal(p []float64) []float64        { return p[:(1+s.degree)*s.dimension] }
func (s shape) dual(p []float64) []float64          { return p[(1+s.degree)*s.dimension : s.length()] }

// Numbers estimates how many numbers a node holds.
func Numbers(dimension, degree, slots int) int {
	return (5 + 2*slots) * shape{dimension, degree}.length()
}

// New returns a node whose Tz is its start, so that the first move can restart there.
func New(c Config) *Node {
	s := shape{c.Cost.Dimension(), len(c.EdgeWeights)}
	point := func() []float64 { return make([]float64, s.length()) }
	vector := func() []float64 { return make([]float64, s.dimension) }
	n := &Node{
		shape: s, config: c, z: point(), image: point(), anchor: point(), history: newHistory(s, c.Slots),
		force: vector(), weighted: point(), scratch: vector(), mapped: vector(),
	}
	for k, start := range c.Starts {
		copy(n.block(n.image, k), start)
	}
	n.updater = c.Update(c.Cost, n.x(n.image))
	return n
}

var errMove = errors.New("the move does not fit the history")

// Move forms the next point z.
func (n *Node) Move(m halpern.Move, tuning Tuning) error {
	if !n.history.accepts(m) {
		return errMove
	}
	if m.Restart {
		copy(n.anchor, n.image)
	}
	if len(m.Weights) > 0 {
		n.history.keep(m.Keep, n.z, n.image, n.step)
		n.history.combine(n.z, m.Weights, m.Step)
	} else {
		n.history.used = 0
		n.pullToAnchor(m)
	}
	n.tune(m.Step, tuning)
	return nil
}

// Coast forms the next point without a move: the round joins the history, and z goes most of the way to its reflection.
func (n *Node) Coast() error {
	if n.history.slots == 0 {
		return errMove
	}
	n.history.keep(n.history.next(), n.z, n.image, n.step)
	kernel.Pull(n.z, n.image, n.z, halpern.Relaxation)
	return nil
}

// pullToAnchor sets z = (1 − β)Tz + β·anchor, with 2Tz − z for Tz when reflecting.
func (n *Node) pullToAnchor(m halpern.Move) {
	if m.Reflect {
		reflect(n.z, n.z, n.image)
	} else {
		copy(n.z, n.image)
	}
	if m.Beta != 0 {
		kernel.Pull(n.z, n.anchor, n.z, m.Beta)
	}
}

// reflect sets dst = 2·image − z. It has no product that a compiler could fuse.
func reflect(dst, z, image []float64) {
	for i, v := range image {
		dst[i] = v + (v - z[i])
	}
}

func (n *Node) tune(step float64, tuning Tuning) {
	if step != n.step || tuning != n.tuning {
		n.step, n.tuning = step, tuning
		n.metrics.tune(n.primalStep())
		n.updater.tune(n.primalStep(), tuning)
	}
}

func (n *Node) primalStep() float64    { return n.step * n.config.StepFactor }
func (n *Node) dualStep(j int) float64 { return n.config.EdgeWeights[j] / n.step }

// Step applies T to z and returns this agent's terms of the inner products,
// which are valid until the next Step.
func (n *Node) Step() halpern.Scalars {
	lookAhead := n.updater.prepare(n.dual(n.z))
	copy(n.dual(n.image), n.dual(n.z))
	n.metrics.startForce(n.force)
	for j := range n.degree {
		y, next := n.y(n.z, j), n.y(n.image, j)
		kernel.Pull(next, n.x(n.z), n.copyOf(n.z, j), n.dualStep(j))
		n.addForce(j, y, next, lookAhead)
	}
	n.updater.update(n.x(n.image), n.metrics.onNode(n.mapped, n.x(n.z)), n.force)
	return n.scalars()
}

// addForce adds that of edge j, whose dual has gone from y to next.
func (n *Node) addForce(j int, y, next []float64, lookAhead float64) {
	if n.metrics == nil { // the paper's traces depend on this order of the additions
		floats.Add(n.force, next)
		kernel.Pull(n.force, next, y, lookAhead)
		return
	}
	copy(n.scratch, next)
	kernel.Pull(n.scratch, next, y, lookAhead)
	floats.Add(n.force, n.metrics.onEdge(n.mapped, j, n.scratch))
}

// Iterate returns x⁺, which goes to the neighbours.
func (n *Node) Iterate() []float64 { return n.x(n.image) }

// NeighbourIterate returns the place for neighbour j's x⁺.
func (n *Node) NeighbourIterate(j int) []float64 { return n.copyOf(n.image, j) }

// Estimate returns the agent's current model.
func (n *Node) Estimate() []float64 { return n.updater.estimate(n.Iterate()) }
