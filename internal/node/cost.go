package node

// Cost is one agent's convex term f + g, of which f is smooth.
type Cost interface {
	Dimension() int
	// Gradient sets gradient = ∇f(x).
	Gradient(gradient, x []float64)
	// Shrink replaces x by the minimiser of g + ‖· − x‖²/(2·step).
	Shrink(x []float64, step float64, g Tuning)
	// Proximal returns a new solver of the whole local problem.
	Proximal() Proximal
}

// Curved is a cost that can be coupled to its neighbours by matrices.
type Curved interface {
	Cost
	// Hessian sets dst to that of f at x plus that of the squared term of g, row after row. An estimate will do.
	Hessian(dst, x []float64, g Tuning)
	// ProximalIn returns a new solver in a positive definite metric Q. Its Solve
	// replaces v by the minimiser of f + g + (½ xᵀQx − vᵀx)/step, which for Q = I is the usual one.
	// Q may change in place before each Tune. The solver can resume from the WarmStart of the cost's other solvers.
	ProximalIn(metric []float64) Proximal
}

// Tuning holds the weights of an ℓ₁ and a squared term in g, which may change
// between rounds. A cost without such terms ignores it.
type Tuning struct {
	L1 float64 `cbor:"l1"`
	L2 float64 `cbor:"l2"`
}

// Proximal evaluates the proximal map of f + g. Tune comes before the first Solve.
type Proximal interface {
	Tune(step float64, g Tuning)
	// Solve replaces v by the minimiser of f + g + ‖· − v‖²/(2·step).
	Solve(v []float64)
	// WarmStart returns all that later solves depend on. It is valid until the next one.
	WarmStart() WarmStart
	Resume(WarmStart)
}

// WarmStart is what a local solver carries from one round to the next.
type WarmStart struct {
	Solution []float64 `cbor:"solution"`
	// Curvature is whatever the solver has learnt of f, in its own terms.
	Curvature []float64 `cbor:"curvature"`
}
