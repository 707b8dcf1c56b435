package minimize

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askPose has each agent check its cost and take its place, and gives the first step.
var askPose = question.New(
	question.About{Name: "cost-pose", Discloses: "the cost's gradient and curvature at the start"},
	(*Worker).pose,
)

type pose struct {
	solver.Place
	slots int
	// starts holds the first x of the agent and of each neighbour.
	starts [][]float64
}

func (p *pose) Fields(f *question.Fields) {
	f.Floats(&p.EdgeWeights)
	f.Float(&p.StepFactor)
	f.Int(&p.slots)
	question.List(f, &p.starts, func(start *[]float64) { f.Floats(start) })
}

// curvature is an oracle.Curvature. In the total, Mean is a sum.
type curvature oracle.Curvature

func (c *curvature) Parts(p *question.Parts) {
	p.Max(&c.Largest, &c.Slope)
	p.Sum(&c.Mean)
}

// opening describes the costs at the start.
type opening struct {
	curvature
	gradient []float64
}

func (o *opening) Parts(p *question.Parts) {
	o.curvature.Parts(p)
	p.Vector(o.gradient)
}

// oracleVectors is about how many vectors an oracle and its questions hold.
const oracleVectors = 24

func (w *Worker) pose(p *pose) (_ *opening, err error) {
	n, degree := w.dimension(), len(w.start.Neighbours)
	if !p.Suits(degree) || p.slots < 0 || p.slots > w.method.Slots(n, degree, 1) ||
		len(p.starts) != 1+degree || slices.ContainsFunc(p.starts, func(start []float64) bool { return len(start) != n }) {
		return nil, question.ErrShape
	}
	if err := w.reserve(node.Numbers(n, degree, p.slots) + oracleVectors*n); err != nil {
		return nil, err
	}
	start, size := p.starts[0], oracle.Largest(p.starts[0])
	w.oracle = oracle.NewInUnits(w.ctx, w.cost, w.units, start)
	w.oracle.CheckGradient(start, size)
	w.nodes.Lanes, w.nodes.Stepped = []*node.Node{p.NewNode(w.method, w.oracle, p.slots, p.starts)}, w.stepped
	w.marks = marks{}
	if !w.method.Exact {
		w.origin, err = w.position(0)
	}
	gradient, _ := w.oracle.Subgradient()
	return &opening{curvature(w.oracle.Curvature(start, size, !w.method.Exact)), gradient}, err
}
