package host

import (
	"github.com/kedge-opt/kedge/internal/node"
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
