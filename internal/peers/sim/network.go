package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/peer"
)

// Network steps the agents of one algorithm, and carries their messages.
//
// Free-running agents meet the links as they are, and a step of the network is a
// tick. Others get every message in time, and it is a round: [LockStep] tells its ticks.
type Network struct {
	// Sent holds the bytes of each agent's numbers so far, with those that were lost.
	Sent []int64

	luck
	algorithm peer.Algorithm
	names     []string
	places    []peer.Place
	agents    []*host.Agent
	tick      int
	// underway holds each agent's messages in the order of their sending.
	underway [][]parcel
	cut      map[[2]int]bool
	rounding *rand.Rand
}

type parcel struct {
	peer.Message
	due int
}

// New returns a network with an agent for each place, which errors call by its name.
func New(algorithm peer.Algorithm, names []string, places []peer.Place, links Links, seed uint64) (*Network, error) {
	if !algorithm.FreeRunning {
		links = Links{Bits: links.Bits}
	}
	n := &Network{
		luck: luck{links, seed}, algorithm: algorithm, names: names, places: places,
		Sent: make([]int64, len(places)), agents: make([]*host.Agent, len(places)), underway: make([][]parcel, len(places)),
		cut: map[[2]int]bool{}, rounding: rand.New(rand.NewPCG(seed, 0)),
	}
	for i := range places {
		if err := n.Restart(i); err != nil {
			return nil, err
		}
	}
	return n, nil
}

// Restart replaces an agent by a new one that remembers nothing. What is under way still comes.
func (n *Network) Restart(i int) (err error) {
	n.agents[i], err = host.New(n.algorithm, n.names[i], n.places[i])
	return err
}

// Cut has all later messages from one agent to another lost.
func (n *Network) Cut(from, to int) { n.cut[[2]int{from, to}] = true }

// Step steps each agent that is awake.
func (n *Network) Step() error {
	n.tick++
	for i, agent := range n.agents {
		if !n.awake(n.tick, i) {
			continue
		}
		letters, err := agent.Step(n.collect(i))
		if err != nil {
			return err
		}
		for _, letter := range letters {
			n.post(i, letter)
		}
	}
	return nil
}

// collect takes the messages that have come for an agent, by sender and then by arrival.
func (n *Network) collect(i int) []peer.Message {
	var come []parcel
	n.underway[i] = slices.DeleteFunc(n.underway[i], func(p parcel) bool {
		if p.due <= n.tick {
			come = append(come, p)
		}
		return p.due <= n.tick
	})
	slices.SortStableFunc(come, func(a, b parcel) int { return cmp.Or(a.From-b.From, a.due-b.due) })
	inbox := make([]peer.Message, len(come))
	for k, p := range come {
		inbox[k] = p.Message
	}
	return inbox
}

// post sends a letter. Those of one step to one neighbour travel together, as on real links.
func (n *Network) post(from int, letter host.Letter) {
	n.Sent[from] += int64(quantise(letter.Values, n.Bits, n.rounding))
	if due, arrives := n.arrival(n.tick, from, letter.To); arrives && !n.cut[[2]int{from, letter.To}] {
		n.underway[letter.To] = append(n.underway[letter.To], parcel{peer.Message{From: from, Values: letter.Values}, due})
	}
}

// Points returns each agent's estimate. They are valid until the next step.
func (n *Network) Points() [][]float64 {
	points := make([][]float64, len(n.agents))
	for i, agent := range n.agents {
		points[i] = agent.X()
	}
	return points
}
