package comparison

import (
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

// A Link is the network that times are projected for.
type Link struct {
	RoundTrip time.Duration
	Megabits  float64
}

// project returns the seconds that a run would take with a machine for each
// participant: its trips, the busiest one's sending and the slowest one's arithmetic.
func (l Link) project(name string, run Course) float64 {
	return float64(oneWayTrips(name, run))*l.RoundTrip.Seconds()/2 + 8*float64(run.MostBytes)/(1e6*l.Megabits) + run.MostBusy.Seconds()
}

func oneWayTrips(name string, run Course) int {
	// A tree sum goes out to the leaves, up the tree, and from the root to the coordinator.
	climb := treeDepth(run.Graph) + 2
	if name == method.Newton { // its keys cross each edge once
		return 1 + 2*run.DirectSums + climb*run.ClimbingSums
	}
	return run.Ticks + run.TreeSums*climb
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

// CountTicks sets the ticks of a method that runs in lock step. A round takes one
// hop between neighbours. Where it waits for the coordinator it takes two, up and down.
func (c *Course) CountTicks(name string) {
	c.Ticks = c.Rounds() + len(c.Waits)
	if name == method.Newton {
		c.Ticks = oneWayTrips(name, *c)
	}
}
