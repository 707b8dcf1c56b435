package solver

import (
	"math"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

// The abilities that the rounds use if every agent has them.
const (
	// Strides is that of doing several rounds for one command.
	Strides = "strides"
	// Metrics is that of sending matrices to the neighbours.
	Metrics = "metric"
)

// Costs describes the agents' costs, so that their edges can be given metrics.
type Costs struct {
	Graph   *mixing.Graph
	Weights method.Weights
	// Dimension is that of the widest lane.
	Dimension int
	// Curvatures holds a typical agent's mean diagonal entry, for each lane.
	Curvatures []float64
	// Constant tells that the Hessians are the same everywhere, and Near that the iterates are already near the solution.
	Constant, Near bool
	// Lends tells that the local solvers can cope with a cost that has lent more curvature than it has.
	Lends bool
}

const (
	// Metrics on few columns are agreed at once. On many they cost much arithmetic, and wait until
	// slowRounds rounds have failed to cut the residual's norm tenfold.
	slowRounds = 20
	// matrixBudget bounds the numbers in all agents' matrices, which may share one process. It is a
	// constant rather than a share of the memory, so that the bits do not depend on the machine.
	matrixBudget = 1 << 29
	// The exchanges reach as far as a disturbance spreads before the costs absorb it, which goes with 1/√gap.
	exchangeReach = 1.2
	mostExchanges = 10
	// Hessians that vary are taken again once the residual, a square, has fallen by refreshFall.
	refreshFall = 1e-2
	// partLoan is how much of such a Hessian is lent: it leaves room for the curvature to fall.
	partLoan = 0.6
	// coupledStep shortens the step, since the metrics have evened out the directions that wanted a long one.
	coupledStep = 0.8
)

// Coupling decides when the agents agree on metrics. That happens at most three times: at
// the start, near the solution if the Hessians vary, and to end the loans if those do harm.
// From then on T is fixed and nonexpansive, which is what the fallback's proof needs.
type Coupling struct {
	// Exchanges is the number of rounds that an agreement takes. Rate and Curvatures are those of node.Blending.
	Exchanges  int       `cbor:"exchanges"`
	Rate       float64   `cbor:"rate"`
	Curvatures []float64 `cbor:"curvatures"`
	// Due is set until the agreement in hand is done, and Done once there has been one.
	Due  bool `cbor:"due"`
	Done bool `cbor:"done"`
	// Loan is that of the latest agreement, and FullLoan that of one whose Hessians will hold.
	Loan     float64 `cbor:"loan"`
	FullLoan float64 `cbor:"full_loan"`
	// Provisional tells that the Hessians will not hold yet. Harmed tells that T has been seen to expand.
	Provisional bool `cbor:"provisional"`
	Harmed      bool `cbor:"harmed"`
	// Mark is the residual in the round MarkRound, by which progress is judged.
	Mark      float64 `cbor:"mark"`
	MarkRound int     `cbor:"mark_round"`
}

// Couple comes before the first round on new nodes, and gives their edges metrics where the method and the agents allow it.
func (r *Rounds) Couple(costs Costs) {
	r.Coupling = nil
	if !r.mayCouple(costs) {
		return
	}
	c := &Coupling{Curvatures: costs.Curvatures, Provisional: !costs.Constant && !costs.Near, MarkRound: r.Round}
	c.Rate, c.Exchanges = exchangesFor(costs.Graph, costs.Weights)
	switch {
	case costs.Lends && costs.Constant:
		c.FullLoan = 1
	case costs.Lends:
		c.FullLoan = partLoan
	}
	if costs.Dimension <= metric.CheapColumns {
		c.agree()
	}
	r.Coupling = c
}

func (r *Rounds) mayCouple(costs Costs) bool {
	graph := costs.Graph
	if !r.Method.Coasts() || graph.Len() == 1 || costs.Dimension > metric.MostColumns || !r.agents.Can(Strides) || !r.agents.Can(Metrics) {
		return false
	}
	numbers := 0
	for i := range graph.Len() {
		numbers += len(costs.Curvatures) * node.BlendNumbers(costs.Dimension, len(graph.Neighbours(i)))
	}
	return numbers <= matrixBudget
}

// exchangesFor returns the rate of node.Blending, and how many exchanges are worth their rounds.
func exchangesFor(graph *mixing.Graph, w method.Weights) (rate float64, exchanges int) {
	// Every site has the same total of edge weights times step factor. It cannot give away more than it has.
	total := graph.Strengths(w.Edge)[0] * w.Site(0)
	rate = min(2/(w.Largest+max(w.Second, w.Largest/2)), 1/total)
	gap := rate * w.Second
	if gap > 0.99 { // one exchange gives every site the mean
		return rate, 1
	}
	return rate, int(min(math.Ceil(exchangeReach/math.Sqrt(gap)), mostExchanges))
}

func (c *Coupling) agree() {
	c.Due, c.Loan = true, c.FullLoan
	if c.Provisional {
		c.Loan = 0
	}
}

// blendings returns what the lanes need for the agreement that is due, if one is.
func (c *Coupling) blendings(lanes int) []node.Blending {
	if c == nil || !c.Due {
		return nil
	}
	blendings := make([]node.Blending, lanes)
	for k := range blendings {
		blendings[k] = node.Blending{Curvature: c.Curvatures[k], Rate: c.Rate, Loan: c.Loan}
	}
	return blendings
}

// reviewCoupling follows the last round of a command.
func (r *Rounds) reviewCoupling() {
	c, first := r.Coupling, r.Lanes[0]
	switch {
	case c == nil:
	case c.Due:
		if !c.Done {
			for k := range r.Lanes {
				r.Lanes[k].Step *= coupledStep
			}
		}
		c.Due, c.Done, c.Harmed = false, true, false
		r.restart() // the history is in the old metrics
	case !c.Done && (c.Mark == 0 || r.Round >= c.MarkRound+slowRounds):
		if c.Mark > 0 && first.Residual > c.Mark/100 {
			c.Provisional = c.Provisional && first.Residual >= refreshFall*first.Opening
			c.agree()
		}
		c.Mark, c.MarkRound = first.Residual, r.Round
	case c.Done && c.Provisional && first.Residual < refreshFall*first.Opening:
		c.Provisional = false
		c.agree()
	case c.Loan > 0 && (c.Harmed || r.fallsBack()):
		c.FullLoan = 0
		c.agree()
	}
}

// noteRise records that a round without a combination has raised a residual, which a nonexpansive T cannot do.
// Loans from a constant Hessian leave every cost convex, so there it is only rounding error.
func (c *Coupling) noteRise() {
	if c != nil && c.Loan < 1 {
		c.Harmed = true
	}
}

func (r *Rounds) fallsBack() bool {
	for _, l := range r.Lanes {
		if coaster, coasts := l.Rule.Rule().(halpern.Coaster); coasts && coaster.MayCoast() == 0 {
			return true
		}
	}
	return false
}
