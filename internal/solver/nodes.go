package solver

import (
	"errors"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

// Place is an agent's share of a method's weights on the graph.
type Place struct {
	// EdgeWeights and StepFactor are those of node.Config.
	EdgeWeights []float64 `cbor:"edge_weights"`
	StepFactor  float64   `cbor:"step_factor"`
}

// PlaceOf returns the place of agent i.
func PlaceOf(graph *mixing.Graph, weights method.Weights, i int) Place {
	p := Place{StepFactor: weights.Site(i)}
	for _, j := range graph.Neighbours(i) {
		p.EdgeWeights = append(p.EdgeWeights, weights.Edge(i, j))
	}
	return p
}

// Suits tells whether an agent of that degree can take the place.
func (p Place) Suits(degree int) bool {
	bad := func(v float64) bool { return !(v > 0 && v <= math.MaxFloat64) }
	return len(p.EdgeWeights) == degree && !bad(p.StepFactor) && !slices.ContainsFunc(p.EdgeWeights, bad)
}

// NewNode returns a node at this place. starts is that of node.Config.
func (p Place) NewNode(m method.Method, cost node.Cost, slots int, starts [][]float64) *node.Node {
	return node.New(node.Config{
		Cost: cost, Update: m.Update, EdgeWeights: p.EdgeWeights, StepFactor: p.StepFactor, Slots: slots, Starts: starts,
	})
}

// Widest returns the most neighbours that any agent has.
func Widest(graph *mixing.Graph) (degree int) {
	for i := range graph.Len() {
		degree = max(degree, len(graph.Neighbours(i)))
	}
	return degree
}

// Nodes holds an agent's node of each lane. After each Step its caller sends each node's
// Iterate and each blend's Offer, hands them those of the neighbours, and calls Heard.
type Nodes struct {
	Lanes []*node.Node
	// Round is the number of rounds done.
	Round int
	// Stepped, if set, is called after each round.
	Stepped func()
	// Blends has one for each lane while the metrics are being agreed, and is otherwise empty.
	Blends []*node.Blend
}

var errMisfit = errors.New("it does not fit the rounds done or the lanes")

// Step does a command's first round, or the one that many rounds later. It appends
// the agent's scalars, lane after lane.
func (n *Nodes) Step(scalars []float64, round Round, coasted int) ([]float64, error) {
	if len(round.Moves) == 1 && len(n.Lanes) > 1 { // only the first lane goes on
		n.Lanes = []*node.Node{n.Lanes[0]}
	}
	if round.Number+coasted != n.Round+1 || len(round.Moves) != len(n.Lanes) || len(n.Lanes) == 0 {
		return nil, errMisfit
	}
	n.Round++
	if coasted == 0 {
		if err := n.beginBlends(round); err != nil {
			return nil, err
		}
	}
	for k, lane := range n.Lanes {
		var err error
		if coasted == 0 {
			err = lane.Move(round.Moves[k], round.Tunings[k])
		} else {
			err = lane.Coast()
		}
		if err != nil {
			return nil, err
		}
		scalars = lane.Step().AppendTo(scalars)
	}
	if n.Stepped != nil {
		n.Stepped()
	}
	return scalars, nil
}

func (n *Nodes) beginBlends(round Round) error {
	n.Blends = nil
	if len(round.Blendings) > 0 && len(round.Blendings) != len(n.Lanes) {
		return errMisfit
	}
	for k, blending := range round.Blendings {
		blend, err := n.Lanes[k].BeginBlend(blending, round.Tunings[k])
		if err != nil {
			return err
		}
		n.Blends = append(n.Blends, blend)
	}
	return nil
}

// Heard follows a round once all that the neighbours sent in it has been filled in.
func (n *Nodes) Heard(round Round) error {
	if n.Round < round.Number+round.Coast {
		for _, blend := range n.Blends {
			blend.Average()
		}
		return nil
	}
	for _, blend := range n.Blends {
		if err := blend.Finish(); err != nil {
			return err
		}
	}
	n.Blends = nil
	return nil
}

// Exchange follows a Step of all agents of one process, and hands each what its neighbours would send.
func Exchange(graph *mixing.Graph, agents []*Nodes, round Round) error {
	for i, own := range agents {
		for place, j := range graph.Neighbours(i) {
			for k, lane := range own.Lanes {
				copy(lane.NeighbourIterate(place), agents[j].Lanes[k].Iterate())
			}
			for k, blend := range own.Blends {
				if err := blend.Hear(place, agents[j].Blends[k].Offer); err != nil {
					return err
				}
			}
		}
	}
	for _, own := range agents {
		if err := own.Heard(round); err != nil {
			return err
		}
	}
	return nil
}

// States returns the lanes' states after that round, which must be the last one
// done. They are valid until the next.
func (n *Nodes) States(round int) ([]node.State, error) {
	if len(n.Lanes) > 0 && round != n.Round {
		return nil, errMisfit
	}
	var states []node.State
	for _, lane := range n.Lanes {
		states = append(states, lane.State())
	}
	return states, nil
}

// Resume goes back to the states after a round.
func (n *Nodes) Resume(round int, states []node.State) error {
	if len(states) > len(n.Lanes) {
		return errMisfit
	}
	n.Round, n.Lanes = round, slices.Clone(n.Lanes[:len(states)])
	for k, state := range states {
		if err := n.Lanes[k].Resume(state); err != nil {
			return err
		}
	}
	return nil
}
