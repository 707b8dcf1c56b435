package sim

import (
	"math"
	"slices"
)

// LockStep tells the time that a method takes which needs every message. Bad links
// do not change what such a method computes, only when. It is given every advantage:
// a sender repeats a message in each tick until one copy has come, and is told so for free.
type LockStep struct {
	luck
	receivers [][]int
	// stepped holds the tick of each agent's last step, and ready the first in which it has all for the next.
	stepped, ready []int
	// messages counts those that were needed, and copies those that were sent.
	messages, copies int
}

// NewLockStep returns the clock of agents that send to the given receivers in every round.
func NewLockStep(receivers [][]int, links Links, seed uint64) *LockStep {
	n := len(receivers)
	return &LockStep{luck: luck{links, seed}, receivers: receivers, stepped: make([]int, n), ready: slices.Repeat([]int{1}, n)}
}

// Round has each agent step as soon as it can, and send. It returns the tick in which the last one stepped.
func (c *LockStep) Round() int {
	for i, tick := range c.ready {
		c.stepped[i] = c.wake(tick, i)
		c.ready[i] = c.stepped[i] + 1
	}
	for i, receivers := range c.receivers {
		for _, j := range receivers {
			c.ready[j] = max(c.ready[j], c.deliver(c.stepped[i], i, j))
		}
	}
	return slices.Max(c.stepped)
}

// AwaitCoordinator has the next round wait for the coordinator's answer to all agents' last step.
func (c *LockStep) AwaitCoordinator() {
	heard := 0
	for i, tick := range c.stepped {
		heard = max(heard, c.deliver(tick, i, coordinator))
	}
	for i := range c.ready {
		c.ready[i] = max(c.ready[i], c.deliver(heard, coordinator, i))
	}
}

// Sum returns the tick in which the coordinator has a total for which it asked in the
// given one. Each agent sends its part to its parent, which is −1 for the coordinator.
func (c *LockStep) Sum(asked int, parents []int) int {
	children := make(map[int][]int)
	for i, parent := range parents {
		children[parent] = append(children[parent], i)
	}
	var gather func(at, tick int) int
	gather = func(at, tick int) int {
		for _, child := range children[at] {
			whole := gather(child, c.deliver(asked, coordinator, child))
			tick = max(tick, c.deliver(whole, child, at))
		}
		return tick
	}
	return gather(coordinator, asked)
}

// CopiesPerMessage returns the factor by which resending has raised the bytes.
func (c *LockStep) CopiesPerMessage() float64 {
	if c.messages == 0 {
		return 1
	}
	return float64(c.copies) / float64(c.messages)
}

func (c *LockStep) wake(tick, agent int) int {
	for !c.awake(tick, agent) {
		tick++
	}
	return tick
}

// deliver returns the tick in which the first copy of a message comes.
func (c *LockStep) deliver(tick, from, to int) int {
	c.messages++
	first := math.MaxInt
	for tick = c.wake(tick, from); tick < first; tick = c.wake(tick+1, from) {
		c.copies++
		if due, arrives := c.arrival(tick, from, to); arrives {
			first = min(first, due)
		}
	}
	return first
}
