package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// entryCox is the loss of [cox] for rows that may enter late.
type entryCox struct {
	entrySets
	total float64
	// top is the largest predictor that is at risk throughout each node, and the unit of the risks there. So nothing
	// overflows. factors take a node's unit to those of its halves.
	top, factors []float64
	// predictor is each member's η with its offset, less the top of its node. risk is the weight times its exponential.
	predictor, risk []float64
	sums            []riskSums
	// atNodes is scratch.
	atNodes []float64
	change  termChange
}

func newEntryCox(r *sample.Rows, chosen []int, family Family) *entryCox {
	return withEntrySets(newEntrySets(r, chosen, family.Breslow), vec.Sum(vec.Gather(r.Weight, chosen)))
}

func withEntrySets(s entrySets, total float64) *entryCox {
	return &entryCox{
		entrySets: s, total: total, sums: make([]riskSums, len(s.sets)),
		top: make([]float64, s.nodes()), atNodes: make([]float64, s.nodes()), factors: make([]float64, 2*len(s.halves)),
		predictor: make([]float64, len(s.members)), risk: make([]float64, len(s.members)),
	}
}

// accumulate sets the risks and their sums at eta.
func (c *entryCox) accumulate(eta []float64) {
	c.largest(c.top, func(m *member) float64 { return eta[m.row] + m.offset })
	for k, halves := range c.halves {
		top := c.top[c.times+k]
		c.factors[2*k], c.factors[2*k+1] = top-c.top[halves[0]], top-c.top[halves[1]]
	}
	kernel.Exp(c.factors, c.factors)
	for k, m := range c.members {
		c.predictor[k] = eta[m.row] + m.offset - c.top[m.node]
	}
	kernel.Exp(c.risk, c.predictor)
	clear(c.atNodes)
	events := c.eventCount()
	for k, m := range c.members {
		c.risk[k] *= m.weight
		if k >= events {
			c.atNodes[m.node] += c.risk[k]
		}
	}
	c.spread(c.atNodes, c.factors)
	for t, set := range c.sets {
		s := &c.sums[t]
		s.survivors, s.events = c.atNodes[t], vec.Sum(c.risk[set.first:set.end])
		s.tieMeans = set.ties.means(s.survivors, s.events)
	}
}

func (c *entryCox) terms() int { return len(c.sets) }

// term returns what risk set t adds to the value.
func (c *entryCox) term(t int) float64 {
	set, s := &c.sets[t], &c.sums[t]
	value := set.weight * set.ties.meanLog(s.survivors, s.events)
	for k := set.first; k < set.end; k++ {
		value -= c.members[k].weight * c.predictor[k]
	}
	return value
}

func (c *entryCox) termSize(t int) float64 { return c.sets[t].weight * (1 + math.Abs(c.top[t])) }

// integrate sets dst to each row's risk times a sum over its risk sets. rate gives what a set adds for a row that
// survives it, and for one of its events.
func (c *entryCox) integrate(dst []float64, rate func(t int) (survivor, event float64)) {
	clear(dst)
	for t, set := range c.sets {
		survivor, event := rate(t)
		c.atNodes[t] = survivor
		for k := set.first; k < set.end; k++ {
			dst[c.members[k].row] = c.risk[k] * event
		}
	}
	c.collect(c.atNodes, c.factors)
	for k := c.eventCount(); k < len(c.members); k++ {
		m := &c.members[k]
		dst[m.row] += c.risk[k] * c.atNodes[m.node]
	}
}

// equally weighs every time alike.
func equally(float64) float64 { return 1 }

// expected sets each row's expected events, with those at each time weighed by g.
func (c *entryCox) expected(dst []float64, g func(time float64) float64) {
	c.integrate(dst, func(t int) (survivor, event float64) {
		weight := c.sets[t].weight * g(c.sets[t].time)
		return weight * c.sums[t].inverse, weight * c.sums[t].partial
	})
}

// slopes sets each row's expected less its observed events, weighed in the same way.
func (c *entryCox) slopes(dst []float64, g func(time float64) float64) {
	c.expected(dst, g)
	for _, m := range c.members[:c.eventCount()] {
		dst[m.row] -= m.weight * g(c.sets[m.node].time)
	}
}

func (c *entryCox) Weight() float64 { return c.total }

func (c *entryCox) Evaluate(slope, curvature, eta []float64) float64 {
	c.Derivatives(slope, curvature, eta)
	total := 0.0
	for t := range c.sets {
		total += c.term(t)
	}
	return total
}

func (c *entryCox) Derivatives(slope, curvature, eta []float64) {
	c.accumulate(eta)
	if slope != nil {
		c.slopes(slope, equally)
	}
	if curvature != nil {
		c.expected(curvature, equally)
	}
}

func (c *entryCox) Change(eta, _, move []float64, t float64) float64 {
	return c.change.along(c, eta, move, t)
}

// Drift compares each event with its risk set, as that of [cox] does.
func (c *entryCox) Drift(move []float64, _ bool) Drift {
	high, minusLow := make([]float64, c.nodes()), make([]float64, c.nodes())
	c.largest(high, func(m *member) float64 { return move[m.row] })
	c.largest(minusLow, func(m *member) float64 { return -move[m.row] })
	var d Drift
	for _, m := range c.members[:c.eventCount()] {
		d = d.Merge(Drift{Gain: move[m.row] + minusLow[m.node], Harm: high[m.node] - move[m.row]})
	}
	return d
}
