// Package peer is one agent's side of a decentralised algorithm.
//
// An agent does one thing again and again: it takes the messages that have come,
// steps, and sends. It never sees a clock or a connection. So the same code runs
// in the seeded simulation of kedge.Compare and, as kedge.Problem.Algorithm, across machines.
package peer

// An Algorithm makes the agents of a run.
type Algorithm struct {
	// Name labels the results. Across machines, the sites find the algorithm by it.
	Name string
	// New returns the agent for a place. It is called anew for an agent that restarts.
	New func(Place) Agent

	// FreeRunning tells that the agents cope with messages that are lost, late or out
	// of order, and with neighbours that restart. Each then steps without waiting.
	// Otherwise they run in lock step: kedge resends and waits, so that every link looks perfect.
	FreeRunning bool
	// Directed tells that the agents can use one-way links. On a directed graph, Place.Neighbours
	// then lists only those that an agent can send to, and messages may come from others.
	Directed bool
}

// A Place is all that an agent knows before its first step. The agent may keep its slices.
type Place struct {
	// Dimension is the length of x.
	Dimension int
	// Neighbours are the indices of the agents that it can send to, ascending.
	Neighbours []int
	// Weights has the Metropolis weight of each neighbour; the agent's own is what they leave of 1.
	// For a Directed algorithm each is 1/(1 + len(Neighbours)).
	Weights []float64
	// Step is the one that was given, or else PG-EXTRA's safe one.
	Step float64
	Cost Cost

	// Index is the agent's own, from 0, and Agents is their number.
	Index, Agents int
	// Start is the first x: the one that was given, or else 0.
	Start []float64
	// Gap is the spectral gap of the Metropolis matrix, and MeanDegree the mean number of neighbours.
	Gap, MeanDegree float64
	// Curvature is the mean diagonal entry of all agents' Hessians at the start.
	Curvature float64
}

// Cost is the agent's convex term f + g, of which f is smooth. The agents minimise the sum of these.
type Cost interface {
	// Gradient sets grad to ∇f(x).
	Gradient(grad, x []float64)
	// Prox replaces x by the minimiser of g + ‖· − x‖²/(2·step).
	Prox(x []float64, step float64)
	// Solve replaces x by the minimiser of f + g + ‖· − x‖²/(2·step).
	Solve(x []float64, step float64)
}

// Curved is a Cost that also works with matrices. Place.Cost is one up to a dimension of 512.
type Curved interface {
	Cost
	// Hessian sets h to that of f at x, or to an estimate, row after row. That of a regression includes its ridge penalty.
	Hessian(h, x []float64)
	// SolverIn returns a function that replaces u by the minimiser of f + g + ½ xᵀQx − uᵀx.
	// Q is positive definite, is given row after row, and must not change afterwards.
	SolverIn(q []float64) func(u []float64)
}

// A Message is what a neighbour sent. The receiver may keep Values.
type Message struct {
	From   int
	Values []float64
}

// An Agent holds the state of an algorithm at one place. Its methods are never called at the same time.
//
// A run ends with an error that names the agent if it panics, if its X or a message holds a
// number that is not finite, or if it sends to a stranger or more than [MostValues].
type Agent interface {
	// Step takes the messages that have come since the last call, in the order of their senders.
	// On perfect links, call k is round k, and gets what the neighbours sent in round k − 1.
	// send copies values, and is valid only during the call.
	Step(inbox []Message, send func(to int, values []float64))
	// X returns the agent's estimate of the minimiser. The caller does not change or keep it.
	X() []float64
}

// MostValues returns how many numbers one Step may send to one neighbour: eight
// vectors, 64 more, and up to a dimension of 512 a matrix. An empty message counts as one number.
func MostValues(dimension int) int {
	const vectors, spare, largestMatrix = 8, 64, 512
	side := min(dimension, largestMatrix)
	return vectors*dimension + spare + side*side
}
