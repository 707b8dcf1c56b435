package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

var coxFamily = Family{
	Name:           "cox",
	Response:       math.Exp,
	Ratio:          "hazard ratio",
	Measures:       []string{quality.Concordance},
	Target:         Survival,
	MaxCurvature:   math.Inf(1),
	whole:          newCox,
	SelfConcordant: true,
}

// cox is the negative log partial likelihood, stratified by site and within it.
// Its vectors are in the order of its risk sets, not of the rows.
type cox struct {
	riskSets
	// total is the weight of all rows, also of those that were never at risk.
	total float64
	// predictor is η with the offset, less the top of the risk set that the row
	// joins, and risk is the weight times its exponential. So nothing overflows,
	// and every risk set holds a risk as large as a weight.
	predictor, risk []float64
	sums            []riskSums
	change          termChange
}

// riskSums describes one risk set at given predictors.
type riskSums struct {
	// top is the largest predictor, and decay is the unit of the previous
	// set's risks in this set's.
	top, decay float64
	// survivors and events are the summed risks of the two parts of the set.
	survivors, events float64
	tieMeans
	// earlier is the baseline hazard accumulated before this time.
	earlier float64
}

func newCox(r *sample.Rows, chosen []int, family Family) Loss {
	if r.Entry != nil {
		return newEntryCox(r, chosen, family)
	}
	c := &cox{riskSets: newRiskSets(r, chosen, family.Breslow), total: vec.Sum(vec.Gather(r.Weight, chosen))}
	c.predictor, c.risk, c.sums = make([]float64, len(c.order)), make([]float64, len(c.order)), make([]riskSums, len(c.sets))
	return c
}

// borrowScratch has c work in the memory of a loss whose rows include its own.
func (c *cox) borrowScratch(all *cox) {
	c.predictor, c.risk, c.sums = all.predictor[:len(c.order)], all.risk[:len(c.order)], all.sums[:len(c.sets)]
}

// accumulate sets the risks and their sums at eta.
func (c *cox) accumulate(eta []float64) {
	for k, i := range c.order {
		c.predictor[k] = eta[i]
	}
	if c.offset != nil {
		floats.Add(c.predictor, c.offset)
	}
	for t, set := range c.sets {
		s, joining := &c.sums[t], c.predictor[set.start:set.end]
		s.top, s.decay = floats.Max(joining), 0
		if !set.opens {
			previous := c.sums[t-1].top
			s.top, s.decay = max(s.top, previous), 1
			if s.top > previous {
				s.decay = math.Exp(previous - s.top)
			}
		}
		for k := range joining {
			joining[k] -= s.top
		}
	}
	kernel.Exp(c.risk, c.predictor)
	kernel.Multiply(c.risk, c.risk, c.weight)
	atRisk := 0.0
	for t, set := range c.sets {
		s := &c.sums[t]
		s.survivors = atRisk*s.decay + vec.Sum(c.risk[set.start:set.events])
		s.events = vec.Sum(c.risk[set.events:set.end])
		s.tieMeans = set.ties.means(s.survivors, s.events)
		atRisk = s.survivors + s.events
	}
	hazard := 0.0
	for t := len(c.sets) - 1; t >= 0; t-- {
		s := &c.sums[t]
		s.earlier = hazard
		hazard = (hazard + c.sets[t].weight*s.inverse) * s.decay
	}
}

// hazards returns the cumulative baseline hazard of the rows that are censored
// in risk set t, and of its events.
func (c *cox) hazards(t int) (censored, event float64) {
	s, weight := &c.sums[t], c.sets[t].weight
	return s.earlier + weight*s.inverse, s.earlier + weight*s.partial
}

// term returns what risk set t adds to the value.
func (c *cox) term(t int) float64 {
	set, s := &c.sets[t], &c.sums[t]
	value := set.weight * set.ties.meanLog(s.survivors, s.events)
	for k := set.events; k < set.end; k++ {
		value -= c.weight[k] * c.predictor[k]
	}
	return value
}

func (c *cox) Weight() float64 { return c.total }

func (c *cox) Evaluate(slope, curvature, eta []float64) float64 {
	c.Derivatives(slope, curvature, eta)
	total := 0.0
	for t := range c.sets {
		total += c.term(t)
	}
	return total
}

// Derivatives gives each row's expected events as its curvature, and those less
// its observed events as its slope.
func (c *cox) Derivatives(slope, curvature, eta []float64) {
	c.accumulate(eta)
	if slope == nil && curvature == nil {
		return
	}
	clear(slope)
	clear(curvature)
	for t, set := range c.sets {
		censored, event := c.hazards(t)
		for k := set.start; k < set.end; k++ {
			expected, observed := c.risk[k]*censored, 0.0
			if k >= set.events {
				expected, observed = c.risk[k]*event, c.weight[k]
			}
			if slope != nil {
				slope[c.order[k]] = expected - observed
			}
			if curvature != nil {
				curvature[c.order[k]] = expected
			}
		}
	}
}

func (c *cox) terms() int { return len(c.sets) }

func (c *cox) termSize(t int) float64 { return c.sets[t].weight * (1 + math.Abs(c.sums[t].top)) }

func (c *cox) Change(eta, _, move []float64, t float64) float64 {
	return c.change.along(c, eta, move, t)
}

// termwise is a loss with a term for each risk set. termSize is that of the numbers whose rounding enters a term.
type termwise interface {
	accumulate(eta []float64)
	terms() int
	term(t int) float64
	termSize(t int) float64
}

// termChange takes the difference of two values term by term, and holds the scratch for that.
type termChange struct{ moved, before []float64 }

func (c *termChange) along(l termwise, eta, move []float64, t float64) float64 {
	l.accumulate(eta)
	c.before = c.before[:0]
	for k := range l.terms() {
		c.before = append(c.before, l.term(k))
	}
	c.moved = append(c.moved[:0], eta...)
	kernel.Axpy(t, move, c.moved)
	l.accumulate(c.moved)
	total := 0.0
	for k, before := range c.before {
		noise := 1e-14 * (math.Abs(before) + l.termSize(k))
		total += l.term(k) - before - noise
	}
	return total
}

// Drift compares each event with its risk set. The loss falls for ever along a
// move in which every event leads its set, and some event leads by a margin.
func (c *cox) Drift(move []float64, _ bool) Drift {
	var d Drift
	var low, high float64
	for _, set := range c.sets {
		if set.opens {
			low, high = math.Inf(1), math.Inf(-1)
		}
		for _, i := range c.order[set.start:set.end] {
			low, high = min(low, move[i]), max(high, move[i])
		}
		for _, i := range c.order[set.events:set.end] {
			d = d.Merge(Drift{Gain: move[i] - low, Harm: high - move[i]})
		}
	}
	return d
}
