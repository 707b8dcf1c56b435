package comparison

import (
	"math"
	"slices"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/peers/sim"
)

// A Link is the network that times are projected for.
type Link struct {
	RoundTrip time.Duration
	Megabits  float64
}

// DefaultLink joins sites on one continent.
var DefaultLink = Link{RoundTrip: 50 * time.Millisecond, Megabits: 100}

// project returns the seconds that a run would take with a machine for each
// participant: its trips, the busiest one's sending and the slowest one's arithmetic.
func (l Link) project(run Course) float64 {
	return float64(oneWayTrips(run))*l.RoundTrip.Seconds()/2 + 8*float64(run.MostBytes)/(1e6*l.Megabits) + run.MostBusy.Seconds()
}

func oneWayTrips(run Course) int {
	if run.MaskedSums != nil { // those are all in the ticks
		return run.Ticks()
	}
	// A tree sum goes out to the leaves, up the tree, and from the root to the coordinator.
	return run.Ticks() + run.TreeSums*(treeDepth(run.Graph)+2)
}

func treeDepth(graph *mixing.Graph) (deepest int) {
	parents := graph.SpanningTree()
	for node := range parents {
		depth := 0
		for ; parents[node] >= 0; node = parents[node] {
			depth++
		}
		deepest = max(deepest, depth)
	}
	return deepest
}

// keepTime sets the ticks of a run in lock step, and returns the copies that it sent of each
// message. On good links a round takes one tick, and two if it waits for the coordinator.
func (c *Course) keepTime(links sim.Links, directed bool) (copies float64) {
	c.Times = make([]int, c.Rounds())
	if c.Rounds() == 0 {
		return 1
	}
	receivers := make([][]int, c.Graph.Len())
	for i := range receivers {
		receivers[i] = c.Graph.Neighbours(i)
		if directed {
			receivers[i] = c.Graph.Receivers(i)
		}
	}
	clock := sim.NewLockStep(receivers, links, c.Seed)
	if c.MaskedSums != nil {
		c.timeMaskedSums(clock)
		return clock.CopiesPerMessage()
	}
	for k := range c.Times {
		if _, waits := slices.BinarySearch(c.Waits, k+1); waits {
			clock.AwaitCoordinator()
		}
		c.Times[k] = clock.Round()
	}
	return clock.CopiesPerMessage()
}

func (c *Course) timeMaskedSums(clock *sim.LockStep) {
	tree, straight := c.Graph.SpanningTree(), slices.Repeat([]int{-1}, c.Graph.Len())
	tick, sums := clock.Round(), c.MaskedSums // the keys cross each edge once
	for k := range c.Times {
		for ; len(sums) > 0 && sums[0].Round <= k+1; sums = sums[1:] {
			parents := tree
			if sums[0].Direct {
				parents = straight
			}
			tick = clock.Sum(tick, parents)
		}
		c.Times[k] = tick
	}
}

func (c *Course) chargeResends(copies float64) {
	for k, bytes := range c.Bytes {
		c.Bytes[k] = math.Round(copies * bytes)
	}
	c.MostBytes = int64(copies * float64(c.MostBytes))
}
