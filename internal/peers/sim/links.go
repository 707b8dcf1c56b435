// Package sim runs peers on bad links, on a virtual clock. A message crosses a good
// link in one tick. All luck is drawn from a seed, so a run repeats to the bit.
package sim

import (
	"cmp"
	"math"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Links say how bad the network is. The zero value is perfect.
type Links struct {
	// Loss is the probability that a message is lost. Any other is from 0 to Delay ticks late, all equally likely.
	Loss  float64
	Delay int
	// Awake is the probability that an agent steps in a tick; 0 stands for 1.
	Awake float64
	// Bits is the size of each number that peers send; 0 stands for 64.
	Bits int
}

// These bounds keep a resent message from taking all but for ever.
const mostLoss, leastAwake, mostDelay = 0.99, 0.001, 10_000

// Check refuses links on which nothing could be measured.
func (l Links) Check() error {
	switch {
	case !(l.Loss >= 0 && l.Loss <= mostLoss):
		return fault.Input("--link-loss is %v; give a probability from 0 to %g", l.Loss, mostLoss)
	case l.Delay < 0 || l.Delay > mostDelay:
		return fault.Input("--link-delay is %d; give a number of ticks from 0 to %d", l.Delay, mostDelay)
	case l.Awake != 0 && !(l.Awake >= leastAwake && l.Awake <= 1):
		return fault.Input("--awake is %v; give a probability from %g to 1", l.Awake, leastAwake)
	case l.Bits < 0 || l.Bits > 64:
		return fault.Input("--quantize is %d; give a number of bits from 1 to 64", l.Bits)
	}
	return nil
}

// Punctual tells that every agent steps in every tick, and that every message comes in the next.
func (l Links) Punctual() bool { return l.Loss == 0 && l.Delay == 0 && cmp.Or(l.Awake, 1) == 1 }

// luck decides each event from the seed, the tick and the agents concerned, and not
// from what was drawn before. So all methods meet the same bad ticks on the same links.
type luck struct {
	Links
	seed uint64
}

// The kinds of event.
const (
	sleeping = iota
	losing
	delaying
)

// draw returns a number in [0, 1), by the mixing function of SplitMix64.
func (l luck) draw(kind, tick, from, to int) float64 {
	state := l.seed
	for _, word := range [...]int{kind, tick, from, to} {
		state += 0x9e3779b97f4a7c15 * uint64(word+2)
		state = (state ^ state>>30) * 0xbf58476d1ce4e5b9
		state = (state ^ state>>27) * 0x94d049bb133111eb
		state ^= state >> 31
	}
	return math.Ldexp(float64(state>>11), -53)
}

// coordinator stands for it where an agent's index is expected. It never sleeps.
const coordinator = -1

func (l luck) awake(tick, agent int) bool {
	return l.Awake == 0 || agent == coordinator || l.draw(sleeping, tick, agent, agent) < l.Awake
}

// arrival returns the tick in which a message comes that is sent in the given one, unless it is lost.
func (l luck) arrival(tick, from, to int) (due int, arrives bool) {
	late := int(l.draw(delaying, tick, from, to) * float64(l.Delay+1))
	return tick + 1 + late, l.draw(losing, tick, from, to) >= l.Loss
}
