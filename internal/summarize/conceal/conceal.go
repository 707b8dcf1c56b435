// Package conceal keeps the small counts of a table from its reader, also where
// they follow from the other counts by subtraction.
//
// A table's counts are the flows of a network, with a node for each of its
// sums: what flows in equals what flows out. A concealed count is safe if it lies
// on a cycle of concealed counts around which one more row could flow, since the
// reader then cannot tell the two tables apart. So each small count is given
// the cheapest such cycle.
package conceal

import (
	"container/heap"
	"math"

	"github.com/kedge-opt/kedge/summary"
)

// Table is a network of counts.
type Table struct {
	minCount float64
	cells    []*Cell
	// at lists the cells that begin or end at each node.
	at [][]*Cell
}

// New returns a table in which counts from 1 to minCount − 1 are small.
func New(minCount int) *Table { return &Table{minCount: float64(minCount)} }

// Small tells whether a count must be concealed.
func Small(count float64, minCount int) bool { return 0 < count && count < float64(minCount) }

// Node is one of a table's sums.
type Node int

// Node adds a sum.
func (t *Table) Node() Node {
	t.at = append(t.at, nil)
	return Node(len(t.at) - 1)
}

// Nodes adds so many.
func (t *Table) Nodes(count int) []Node {
	nodes := make([]Node, count)
	for i := range nodes {
		nodes[i] = t.Node()
	}
	return nodes
}

// Cell is a count that flows from one node to another.
type Cell struct {
	table    *Table
	from, to Node
	count    float64
	// worth is what the reader loses if the count is concealed.
	worth float64
	// A secret must be on a cycle, and is safe once it is. An unlisted count is not in the table, but follows from it.
	secret, safe, concealed, unlisted bool
}

// Add adds a count. A zero is always shown.
func (t *Table) Add(from, to Node, count float64) *Cell {
	small := Small(count, int(t.minCount))
	c := &Cell{table: t, from: from, to: to, count: count, worth: 1, secret: small, concealed: small}
	if count > 0 {
		t.cells = append(t.cells, c)
		t.at[from] = append(t.at[from], c)
		t.at[to] = append(t.at[to], c)
	}
	return c
}

// Worth makes the count as valuable as so many ordinary ones.
func (c *Cell) Worth(worth float64) *Cell {
	c.worth = worth
	return c
}

// Unlisted tells that the table does not print the count. If it is small, it still must not follow from the rest.
func (c *Cell) Unlisted() *Cell {
	c.concealed, c.unlisted = true, true
	return c
}

// As ties the count to the same one in another table, which has been protected:
// it stays shown if it is shown there, and is a secret if not.
func (c *Cell) As(other *Cell) *Cell {
	c.secret, c.concealed = other.concealed, other.concealed
	return c.Worth(math.Inf(1))
}

// Shown tells, after Protect, whether the reader gets the count.
func (c *Cell) Shown() bool { return !c.concealed }

// Count returns, after Protect, what the reader gets.
func (c *Cell) Count() summary.Count {
	switch {
	case !c.concealed:
		return summary.Count{Value: int64(c.count)}
	case c.count < c.table.minCount:
		return summary.Count{Below: int(c.table.minCount)}
	}
	return summary.Count{Hidden: true}
}

// Protect conceals what it must besides the small counts.
func (t *Table) Protect() {
	for _, c := range t.cells {
		if !c.secret || c.safe {
			continue
		}
		cycle := t.cheapestCycle(c, (*Cell).canChange)
		if cycle == nil {
			// The bounds alone give the count away, as "<2" does. It still must not be a plain difference.
			cycle = t.cheapestCycle(c, func(*Cell, float64) bool { return true })
		}
		for _, on := range cycle {
			on.concealed, on.safe = true, true
		}
	}
}

// canChange tells whether the count would be written the same way after a change, if it were concealed.
func (c *Cell) canChange(by float64) bool {
	changed, limit := c.count+by, c.table.minCount
	return c.unlisted || changed > 0 && (changed < limit) == (c.count < limit)
}

func (t *Table) cheapestCycle(through *Cell, canChange func(*Cell, float64) bool) []*Cell {
	var best route
	for _, by := range []float64{1, -1} {
		if !canChange(through, by) {
			continue
		}
		from, to := through.to, through.from
		if by < 0 {
			from, to = to, from
		}
		found := t.cheapestRoute(from, to, through, canChange)
		if found.last != nil && (best.last == nil || found.cost < best.cost) {
			best = found
		}
	}
	if best.last == nil {
		return nil
	}
	cycle := []*Cell{through}
	for r := &best; r.last != nil; r = r.before {
		cycle = append(cycle, r.last)
	}
	return cycle
}

// route is a way for one more row to flow, with or against the cells.
type route struct {
	end    Node
	cost   float64
	last   *Cell
	before *route
}

// cheapestRoute is Dijkstra's search. It returns the zero route if there is none.
func (t *Table) cheapestRoute(from, to Node, without *Cell, canChange func(*Cell, float64) bool) route {
	costs := map[Node]float64{from: 0}
	for open := (&routes{{end: from}}); open.Len() > 0; {
		r := heap.Pop(open).(*route)
		if r.end == to {
			return *r
		}
		if r.cost > costs[r.end] {
			continue
		}
		for _, c := range t.at[r.end] {
			next, by := c.to, 1.0
			if c.to == r.end {
				next, by = c.from, -1
			}
			cost := r.cost + c.cost()
			known, reached := costs[next]
			if c != without && canChange(c, by) && !math.IsInf(cost, 1) && (!reached || cost < known) {
				costs[next] = cost
				heap.Push(open, &route{next, cost, c, r})
			}
		}
	}
	return route{}
}

// cost prefers counts that are concealed already, and then lesser ones.
func (c *Cell) cost() float64 {
	if c.concealed {
		return 1e-6
	}
	return c.worth * (1 + math.Log(c.count)/100)
}

// routes is a heap, with the cheapest first.
type routes []*route

func (h routes) Len() int           { return len(h) }
func (h routes) Less(i, j int) bool { return h[i].cost < h[j].cost }
func (h routes) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *routes) Push(r any)        { *h = append(*h, r.(*route)) }

func (h *routes) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

// Parts protects counts and their total. The total is concealed only if it is small.
func Parts(counts []float64, minCount int) (total *Cell, parts []*Cell) {
	t := New(minCount)
	whole, split := t.Node(), t.Node()
	sum := 0.0
	for _, count := range counts {
		parts = append(parts, t.Add(split, whole, count))
		sum += count
	}
	total = t.Add(whole, split, sum).Worth(math.Inf(1))
	t.Protect()
	return total, parts
}

// Alone returns a count that is part of no sum.
func Alone(count float64, minCount int) summary.Count {
	total, _ := Parts([]float64{count}, minCount)
	return total.Count()
}
