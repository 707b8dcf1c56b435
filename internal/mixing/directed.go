package mixing

import (
	"fmt"
	"slices"
)

// Annotated returns the graph with what a file says of it besides its edges: the
// arcs along which messages can go, and whether it gives the edges weights.
func (g *Graph) Annotated(arcs [][2]int, weighted bool) *Graph {
	annotated := &Graph{names: g.names, neighbours: g.neighbours, weighted: weighted}
	receivers := make([][]int, g.Len())
	for _, arc := range arcs {
		if arc[0] != arc[1] {
			receivers[arc[0]] = append(receivers[arc[0]], arc[1])
		}
	}
	for i, list := range receivers {
		slices.Sort(list)
		receivers[i] = slices.Clip(slices.Compact(list))
	}
	if !slices.EqualFunc(receivers, g.neighbours, slices.Equal) {
		annotated.receivers = receivers
	}
	return annotated
}

// Directed tells whether the graph's file has one-way links.
func (g *Graph) Directed() bool { return g.receivers != nil }

// Receivers returns the nodes that i can send to if directions count, ascending.
func (g *Graph) Receivers(i int) []int {
	if g.receivers == nil {
		return g.neighbours[i]
	}
	return g.receivers[i]
}

// Ignored returns a warning for each thing in the graph's file that a method leaves
// aside. directed tells that the method follows directions.
func (g *Graph) Ignored(directed bool) (warnings []string) {
	if g.Directed() && !directed {
		warnings = append(warnings, "the graph is directed, but its directions are ignored: every link is used both ways")
	}
	if g.weighted {
		warnings = append(warnings, "the graph is weighted, but its weights are ignored: kedge computes its own from the links")
	}
	return warnings
}

// CheckStronglyConnected returns an error unless every node can reach every other along the directions.
func (g *Graph) CheckStronglyConnected() error {
	if g.receivers == nil {
		return nil
	}
	senders := make([][]int, g.Len())
	for i, list := range g.receivers {
		for _, j := range list {
			senders[j] = append(senders[j], i)
		}
	}
	const text = "the graph is not strongly connected: no path leads from %s to %s; add links, or use a method that ignores directions"
	if i := firstUnreached(g.receivers); i >= 0 {
		return fmt.Errorf(text, g.names[0], g.names[i])
	}
	if i := firstUnreached(senders); i >= 0 {
		return fmt.Errorf(text, g.names[i], g.names[0])
	}
	return nil
}

// firstUnreached returns a node to which no path leads from node 0, or −1.
func firstUnreached(next [][]int) int {
	reached, queue := make([]bool, len(next)), []int{0}
	reached[0] = true
	for at := 0; at < len(queue); at++ {
		for _, j := range next[queue[at]] {
			if !reached[j] {
				reached[j] = true
				queue = append(queue, j)
			}
		}
	}
	return slices.Index(reached, false)
}
