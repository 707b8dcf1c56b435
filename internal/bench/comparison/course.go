// Package comparison is what `kedge bench rounds` and kedge.Compare share: runs of
// methods and peers, the search for a baseline's step, and the files and pages.
package comparison

import (
	"math"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
)

// A Course is a run up to the round in which it first met its goal, or else up to its end.
type Course struct {
	Arrived, Diverged bool
	// Errors, Distances and Bytes have an entry for each round. Errors is the distance
	// that the goal judges. Bytes is the running total of all participants, with the set-up.
	Errors    []float64
	Distances []Distances
	Bytes     []float64
	// Times has the tick in which each round ended. A message crosses a good link in one.
	Times []int
	// Waits lists the rounds that begin only when the coordinator has answered, ascending.
	Waits []int
	// Gradients and Solves count the local work of the rounds, at all agents together.
	Gradients, Solves int
	TreeSums          int
	// MaskedSums is nil except under a method that consists of them.
	MaskedSums []MaskedSum
	// Elapsed counts from the start of the first round.
	Elapsed time.Duration
	// MostBytes is what the busiest participant sent, and MostBusy the longest
	// that a site spent on arithmetic.
	MostBytes int64
	MostBusy  time.Duration
	// Step is the first primal step.
	Step  float64
	Graph *mixing.Graph
	Seed  uint64
}

// Rounds returns the number of rounds done.
func (c Course) Rounds() int { return len(c.Errors) }

// Ticks returns the time that the rounds took.
func (c Course) Ticks() int {
	if len(c.Times) == 0 {
		return 0
	}
	return c.Times[len(c.Times)-1]
}

// A MaskedSum was taken in or before a round, straight to the coordinator or else up the spanning tree.
type MaskedSum struct {
	Round  int
	Direct bool
}

// Record adds a round, after which the participants have sent so many bytes in all.
func (c *Course) Record(goal Goal, d Distances, bytes float64) {
	judged := d.Worst
	if goal.OfMean {
		judged = d.Mean
	}
	c.Errors = append(c.Errors, judged)
	c.Distances = append(c.Distances, d)
	c.Bytes = append(c.Bytes, bytes)
	c.Arrived = judged <= goal.Error
}

// A Goal is the error at which a run has arrived.
type Goal struct {
	Error float64
	// OfMean judges the agents' mean and not the worst agent. That can rank methods
	// backwards: the mean may be right while the agents are still far apart.
	OfMean bool
}

func (g Goal) whose() string {
	if g.OfMean {
		return "the agents' mean"
	}
	return "the worst agent"
}

// Distances describe the agents' points after a round, relative to the size of the solution.
type Distances struct {
	// Worst is the largest distance of an agent from the solution, and Mean that of the agents' mean.
	Worst, Mean float64
	// Disagreement is the largest distance of an agent from the agents' mean.
	Disagreement float64
}

// A Yardstick is the solution that errors are measured against.
type Yardstick struct {
	Solution []float64
	// Scale weighs each coordinate. Those that it gives 0 do not count.
	Scale []float64
}

// Measure returns the distances of the agents' points. They are absolute if the solution is 0.
func (y Yardstick) Measure(points [][]float64) Distances {
	mean := make([]float64, len(y.Solution))
	size := y.distance(mean, y.Solution)
	if size == 0 {
		size = 1
	}
	for _, x := range points {
		for j := range mean {
			mean[j] += x[j] / float64(len(points))
		}
	}
	d := Distances{Mean: y.distance(mean, y.Solution) / size}
	for _, x := range points {
		d.Worst = max(d.Worst, y.distance(x, y.Solution)/size)
		d.Disagreement = max(d.Disagreement, y.distance(x, mean)/size)
	}
	return d
}

func (y Yardstick) distance(a, b []float64) float64 {
	sum := 0.0
	for j, scale := range y.Scale {
		gap := (a[j] - b[j]) * scale
		sum += gap * gap
	}
	return math.Sqrt(sum)
}
