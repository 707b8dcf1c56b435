// Package mixing describes who talks to whom: connected graphs, their
// Metropolis weights, their spectra and their spanning trees.
package mixing

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Graph is undirected and connected, and has the nodes 0 to Len()−1. It never
// changes, so callers must not write to the slices that it returns.
type Graph struct {
	names      []string
	neighbours [][]int // ascending
	// receivers is nil unless the graph's file has one-way links. Only Receivers follows them.
	receivers [][]int
	weighted  bool
}

// New returns the graph with the given node names, and edges between their
// positions. It ignores repeated edges and self-loops, and refuses a graph
// that is not connected.
func New(names []string, edges [][2]int) (*Graph, error) {
	if len(names) == 0 {
		return nil, errors.New("the graph has no nodes")
	}
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		if seen[name] {
			return nil, fmt.Errorf("two nodes are named %q; give each its own name", name)
		}
		seen[name] = true
	}
	for _, e := range edges {
		if min(e[0], e[1]) < 0 || max(e[0], e[1]) >= len(names) {
			return nil, fmt.Errorf("edge %d–%d leaves the graph, whose nodes are 0 to %d", e[0], e[1], len(names)-1)
		}
	}
	g := build(slices.Clone(names), edges)
	if parts := g.components(func(int) bool { return true }); len(parts) > 1 {
		return nil, fmt.Errorf("the graph is not connected: it has %d components, %s; add edges that join them",
			len(parts), g.describe(parts))
	}
	return g, nil
}

// build is New without its checks.
func build(names []string, edges [][2]int) *Graph {
	neighbours := make([][]int, len(names))
	for _, e := range edges {
		if i, j := e[0], e[1]; i != j {
			neighbours[i] = append(neighbours[i], j)
			neighbours[j] = append(neighbours[j], i)
		}
	}
	for i, list := range neighbours {
		slices.Sort(list)
		neighbours[i] = slices.Clip(slices.Compact(list))
	}
	return &Graph{names: names, neighbours: neighbours}
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.names) }

// Names returns the nodes' names, in the nodes' order.
func (g *Graph) Names() []string { return g.names }

// Neighbours returns the nodes that are joined to i, ascending.
func (g *Graph) Neighbours(i int) []int { return g.neighbours[i] }

// Edges returns every edge once, the lower node first, sorted.
func (g *Graph) Edges() [][2]int {
	var edges [][2]int
	for i, list := range g.neighbours {
		for _, j := range list {
			if i < j {
				edges = append(edges, [2]int{i, j})
			}
		}
	}
	return edges
}

// components returns the connected components among the nodes to keep, each
// ascending, in the order of their first nodes.
func (g *Graph) components(keep func(i int) bool) [][]int {
	var parts [][]int
	seen := make([]bool, g.Len())
	for start := range g.Len() {
		if seen[start] || !keep(start) {
			continue
		}
		seen[start] = true
		part := []int{start}
		for at := 0; at < len(part); at++ {
			for _, j := range g.neighbours[part[at]] {
				if !seen[j] && keep(j) {
					seen[j] = true
					part = append(part, j)
				}
			}
		}
		slices.Sort(part)
		parts = append(parts, part)
	}
	return parts
}

// describe lists sets of nodes by name, as in "{a, b}, {c}".
func (g *Graph) describe(parts [][]int) string {
	return abridge(len(parts), func(p int) string {
		return "{" + abridge(len(parts[p]), func(i int) string { return g.names[parts[p][i]] }) + "}"
	})
}

// abridge lists the first few of n items and counts the others.
func abridge(n int, item func(i int) string) string {
	const most = 10
	items := make([]string, min(n, most))
	for i := range items {
		items[i] = item(i)
	}
	list := strings.Join(items, ", ")
	if n > most {
		list += fmt.Sprintf(" and %d more", n-most)
	}
	return list
}
