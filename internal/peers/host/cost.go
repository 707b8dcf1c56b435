package host

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/peer"
)

// Cost shows a solver's cost, at a fixed tuning, to a peer. It implements peer.Cost.
type Cost struct {
	// Gradients and Solves count the calls.
	Gradients, Solves int

	cost   node.Cost
	tuning node.Tuning
	// solver is made on first use, and is tuned to step.
	solver node.Proximal
	step   float64
}

// NewCost returns the cost at that tuning.
func NewCost(cost node.Cost, tuning node.Tuning) *Cost { return &Cost{cost: cost, tuning: tuning} }

// Gradient implements peer.Cost.
func (c *Cost) Gradient(grad, x []float64) {
	c.mustFit("Gradient", 1, grad, x)
	c.Gradients++
	c.cost.Gradient(grad, x)
}

// Prox implements peer.Cost.
func (c *Cost) Prox(x []float64, step float64) {
	c.mustFit("Prox", step, x)
	c.cost.Shrink(x, step, c.tuning)
}

// Solve implements peer.Cost.
func (c *Cost) Solve(x []float64, step float64) {
	c.mustFit("Solve", step, x)
	c.Solves++
	if c.solver == nil {
		c.solver = c.cost.Proximal()
	}
	if step != c.step {
		c.step = step
		c.solver.Tune(step, c.tuning)
	}
	c.solver.Solve(x)
}

// withMatrices returns the cost as a peer.Curved, if it can be one.
func (c *Cost) withMatrices() peer.Cost {
	if inner, can := c.cost.(node.Curved); can && inner.Dimension() <= metric.MostColumns {
		return curved{c, inner}
	}
	return c
}

type curved struct {
	*Cost
	inner node.Curved
}

func (c curved) Hessian(h, x []float64) {
	c.mustFit("Hessian", 1, x)
	c.mustBeSquare("Hessian", h)
	c.inner.Hessian(h, x, c.tuning)
}

func (c curved) SolverIn(q []float64) func(u []float64) {
	c.mustBeSquare("SolverIn", q)
	// The solvers expect a metric near the identity, and the rest of its size in the step.
	n, trace := c.inner.Dimension(), 0.0
	for j := range n {
		trace += q[j*n+j]
	}
	step := float64(n) / trace
	solver := c.inner.ProximalIn(floats.ScaleTo(make([]float64, len(q)), step, q))
	solver.Tune(step, c.tuning)
	return func(u []float64) {
		c.mustFit("SolverIn", step, u)
		c.Solves++
		floats.Scale(step, u)
		solver.Solve(u)
	}
}

func (c curved) mustBeSquare(method string, matrix []float64) {
	if n := c.inner.Dimension(); len(matrix) != n*n {
		panic("Cost." + method + " needs a matrix of Place.Dimension rows and columns")
	}
}

// mustFit panics at a misuse, which the guard then reports. The kernels below trust their arguments.
func (c *Cost) mustFit(method string, step float64, vectors ...[]float64) {
	if !(step > 0) {
		panic("Cost." + method + " needs a positive step")
	}
	for _, v := range vectors {
		if len(v) != c.cost.Dimension() {
			panic("Cost." + method + " needs vectors of the length Place.Dimension")
		}
	}
}
