package loss

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// The Hessian of the Cox loss is a sum of covariances over nested risk sets.
// By Welford's update, a row that joins a set adds the square of its difference
// from the set's mean to the scatter of that set and of all that extend it. So
// the Hessian is a weighted sum of one such square a row. Tied events first
// join one another, and then join the survivors as a group.

// riskContrasts takes those differences. The place of a set's first event holds
// that of the group.
type riskContrasts struct {
	*riskSets
	// share is the part of the joint risk that the joining row or group brings.
	share []float64
}

// shareOf returns part/(part + rest), or 0 where both have underflowed.
func shareOf(part, rest float64) float64 {
	if part == 0 {
		return 0
	}
	return part / (part + rest)
}

// contrasts returns them at the predictors that were last accumulated.
func (c *cox) contrasts() riskContrasts {
	share := make([]float64, len(c.order))
	join := func(risk float64, from, to int) {
		for k := from; k < to; k++ {
			share[k] = shareOf(c.risk[k], risk)
			risk += c.risk[k]
		}
	}
	atRisk := 0.0
	for t, set := range c.sets {
		s := &c.sums[t]
		join(atRisk*s.decay, set.start, set.events)
		join(c.risk[set.events], set.events+1, set.end)
		share[set.events], atRisk = shareOf(s.events, s.survivors), s.survivors+s.events
	}
	return riskContrasts{&c.riskSets, share}
}

func (c *cox) Hessian(eta, _ []float64) matrix.Hessian {
	c.accumulate(eta)
	contrasts, weights := c.contrasts(), make([]float64, len(eta))
	join := func(risk, hazard float64, from, to int) {
		for k := from; k < to; k++ {
			weights[c.order[k]] = risk * contrasts.share[k] * hazard
			risk += c.risk[k]
		}
	}
	atRisk := 0.0
	for t, set := range c.sets {
		s := &c.sums[t]
		censored, event := c.hazards(t)
		join(atRisk*s.decay, censored, set.start, set.events)
		join(c.risk[set.events], event, set.events+1, set.end)
		weights[c.order[set.events]] = s.survivors * (set.weight*s.mixed + contrasts.share[set.events]*s.earlier)
		atRisk = s.survivors + s.events
	}
	return matrix.Hessian{Weights: weights, Contrasts: contrasts}
}

// join replaces the entries from one place up to another by their differences
// from the running mean, and returns that mean with them.
func (c riskContrasts) join(v []float64, mean float64, from, to int) float64 {
	for k := from; k < to; k++ {
		i := c.order[k]
		v[i] -= mean
		mean += c.share[k] * v[i]
	}
	return mean
}

// unjoin is the transpose of join.
func (c riskContrasts) unjoin(v []float64, mean float64, from, to int) float64 {
	for k := to - 1; k >= from; k-- {
		i := c.order[k]
		v[i] += c.share[k] * mean
		mean -= v[i]
	}
	return mean
}

func (c riskContrasts) Apply(v []float64) {
	mean := 0.0
	for _, set := range c.sets {
		if set.opens {
			mean = 0
		}
		first := c.order[set.events]
		v[first] = c.join(v, v[first], set.events+1, set.end)
		mean = c.join(v, mean, set.start, set.events+1)
	}
}

func (c riskContrasts) Transpose(v []float64) {
	mean := 0.0
	for _, set := range slices.Backward(c.sets) {
		first := c.order[set.events]
		mean = c.unjoin(v, mean, set.start, set.events+1)
		v[first] = c.unjoin(v, v[first], set.events+1, set.end)
		if set.opens {
			mean = 0
		}
	}
}

// Scores gives the residuals of Lin and Wei (1989), with Efron's ties as in
// Therneau and Grambsch (2000), and with the sign of the loss.
func (c *cox) Scores(eta []float64) func(column []float64) {
	own := &cox{riskSets: c.riskSets, predictor: slices.Clone(c.predictor), risk: slices.Clone(c.risk), sums: slices.Clone(c.sums)}
	own.accumulate(eta)
	return own.scores
}

func (c *cox) scores(column []float64) {
	x := vec.Gather(column, c.order)
	survivors, events := c.meansOf(x)
	clear(column)
	// earlier is the integral of the risk sets' means over the baseline hazard.
	earlier := 0.0
	for t, set := range slices.Backward(c.sets) {
		s, gap := &c.sums[t], events[t]-survivors[t]
		censored, event := c.hazards(t)
		ofCensored := earlier + set.weight*(s.inverse*survivors[t]+s.mixed*gap)
		ofEvent := earlier + set.weight*(s.partial*survivors[t]+s.squared*gap)
		for k := set.start; k < set.events; k++ {
			column[c.order[k]] = c.risk[k] * (x[k]*censored - ofCensored)
		}
		mean := survivors[t] + s.events*s.partial*gap
		for k := set.events; k < set.end; k++ {
			column[c.order[k]] = c.risk[k]*(x[k]*event-ofEvent) - c.weight[k]*(x[k]-mean)
		}
		earlier = ofCensored * s.decay
	}
}

// meansOf returns the means of x, weighted by risk, over each set's survivors and events.
func (c *cox) meansOf(x []float64) (survivors, events []float64) {
	survivors, events = make([]float64, len(c.sets)), make([]float64, len(c.sets))
	add := func(total float64, from, to int) float64 {
		for k := from; k < to; k++ {
			total += c.risk[k] * x[k]
		}
		return total
	}
	total := 0.0
	for t, set := range c.sets {
		s := &c.sums[t]
		ofSurvivors, ofEvents := add(total*s.decay, set.start, set.events), add(0, set.events, set.end)
		if s.survivors > 0 {
			survivors[t] = ofSurvivors / s.survivors
		}
		if s.events > 0 {
			events[t] = ofEvents / s.events
		}
		total = ofSurvivors + ofEvents
	}
	return survivors, events
}
