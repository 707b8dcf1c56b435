package mixing

import "slices"

// Without returns the graph of the nodes that are not lost, in their old order
// and with their old edges, or nil if all are lost. Where the loss disconnects
// it, it gains the fewest edges that mend it, each between former neighbours of
// lost nodes.
func (g *Graph) Without(lost []int) *Graph {
	gone := make([]bool, g.Len())
	for _, i := range lost {
		gone[i] = true
	}
	var names []string
	position := make([]int, g.Len())
	for i, name := range g.names {
		if !gone[i] {
			position[i] = len(names)
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return nil
	}
	edges := slices.DeleteFunc(g.Edges(), func(e [2]int) bool { return gone[e[0]] || gone[e[1]] })
	edges = append(edges, g.bridges(gone, edges)...)
	for k, e := range edges {
		edges[k] = [2]int{position[e[0]], position[e[1]]}
	}
	return build(names, edges)
}

// bridges returns edges that join the pieces which the kept edges leave. The
// pieces around each hole are joined in a binary tree: a chain would mix
// slowly, and a star would load one site.
func (g *Graph) bridges(gone []bool, kept [][2]int) [][2]int {
	pieces := newPartition(g.Len())
	for _, e := range kept {
		pieces.merge(e[0], e[1])
	}
	var bridges [][2]int
	for _, hole := range g.components(func(i int) bool { return gone[i] }) {
		var joined []int
		for _, i := range g.rim(hole, gone) {
			if len(joined) == 0 {
				joined = append(joined, i)
			} else if parent := joined[(len(joined)-1)/2]; pieces.merge(parent, i) {
				bridges = append(bridges, [2]int{parent, i})
				joined = append(joined, i)
			}
		}
	}
	return bridges
}

// rim returns the remaining neighbours of a set of lost nodes, ascending.
func (g *Graph) rim(hole []int, gone []bool) []int {
	var rim []int
	for _, i := range hole {
		rim = append(rim, g.neighbours[i]...)
	}
	slices.Sort(rim)
	return slices.DeleteFunc(slices.Compact(rim), func(i int) bool { return gone[i] })
}

// A partition is a union-find forest: each node points towards its set's root.
type partition []int

func newPartition(n int) partition {
	p := make(partition, n)
	for i := range p {
		p[i] = i
	}
	return p
}

func (p partition) root(i int) int {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

// merge unites the sets of i and j, and reports whether they were apart.
func (p partition) merge(i, j int) bool {
	i, j = p.root(i), p.root(j)
	p[j] = i
	return i != j
}
