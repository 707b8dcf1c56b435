package mixing

import "slices"

// SpanningTree returns each node's parent in a breadth-first tree, and −1 for
// its root. The root is central, so that a sum reaches it in few hops. A node
// with a choice of parents takes the one that has the fewest children.
func (g *Graph) SpanningTree() (parent []int) {
	depth := g.distances(g.centre())
	parent = make([]int, g.Len())
	children := make([]int, g.Len())
	for i, list := range g.neighbours {
		best := -1
		for _, j := range list {
			if depth[j] < depth[i] && (best < 0 || children[j] < children[best]) {
				best = j
			}
		}
		parent[i] = best
		if best >= 0 {
			children[best]++
		}
	}
	return parent
}

// centre returns a node whose farthest node is near. Trying them all would take
// quadratic time, so it tries a few: each time the one that is closest to the
// outliers found so far. That is exact on trees and seldom off elsewhere.
func (g *Graph) centre() int {
	const tries = 8
	best, radius := 0, g.Len()
	atLeast := make([]int, g.Len()) // lower bounds on the distance to the farthest node
	for range tries {
		candidate := slices.Index(atLeast, slices.Min(atLeast))
		if atLeast[candidate] >= radius {
			break
		}
		distance := g.distances(candidate)
		reach := slices.Max(distance)
		if reach < radius {
			best, radius = candidate, reach
		}
		for i, d := range g.distances(slices.Index(distance, reach)) {
			atLeast[i] = max(atLeast[i], d, distance[i])
		}
	}
	return best
}

// distances returns the number of hops from start to each node.
func (g *Graph) distances(start int) []int {
	distance := slices.Repeat([]int{-1}, g.Len())
	distance[start] = 0
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, j := range g.neighbours[queue[0]] {
			if distance[j] < 0 {
				distance[j] = distance[queue[0]] + 1
				queue = append(queue, j)
			}
		}
	}
	return distance
}
