package loss

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// entryCurvature multiplies with the Hessian of an [entryCox] at fixed predictors. The Hessian is a sum of covariances
// over the risk sets, and here each is weighed by a function g of its time.
type entryCurvature struct {
	*entryCox
	g        func(time float64) float64
	diagonal []float64
	centring groupCentring
	// survivorMeans and eventMeans are those of the last vector, weighted by risk, in each set. correction is scratch.
	survivorMeans, eventMeans, correction []float64
}

// at returns a copy of the loss that stays at eta.
func (c *entryCox) at(eta []float64) *entryCox {
	own := withEntrySets(c.entrySets, c.total)
	own.accumulate(eta)
	return own
}

func (c *entryCox) curvature(g func(time float64) float64) *entryCurvature {
	rows := func() []float64 { return make([]float64, len(c.group)) }
	h := &entryCurvature{
		entryCox: c, g: g, diagonal: rows(), correction: rows(),
		survivorMeans: make([]float64, len(c.sets)), eventMeans: make([]float64, len(c.sets)),
	}
	expected := rows()
	c.expected(expected, equally)
	c.expected(h.diagonal, g)
	h.centring = newGroupCentring(c.group, c.groups, expected)
	return h
}

// Hessian has no factor of the usual form, since the risk sets are not nested. By the law of total variance, the
// scatter about the mean of each group of overlapping sets bounds it.
func (c *entryCox) Hessian(eta, _ []float64) matrix.Hessian {
	h := c.at(eta).curvature(equally)
	return matrix.Hessian{Weights: h.diagonal, Contrasts: h.centring, Exact: h.multiply}
}

// takeMeans centres v, which spares the product a cancellation, and finds its means.
func (h *entryCurvature) takeMeans(v []float64) {
	h.centring.Apply(v)
	clear(h.atNodes)
	clear(h.eventMeans)
	events := h.eventCount()
	for k, m := range h.members {
		if k < events {
			h.eventMeans[m.node] += h.risk[k] * v[m.row]
		} else {
			h.atNodes[m.node] += h.risk[k] * v[m.row]
		}
	}
	h.spread(h.atNodes, h.factors)
	for t, s := range h.sums {
		h.survivorMeans[t] = 0
		if s.survivors > 0 {
			h.survivorMeans[t] = h.atNodes[t] / s.survivors
		}
		if s.events > 0 {
			h.eventMeans[t] /= s.events
		}
	}
}

// deviate replaces a vector whose means have been taken by its deviations from them, integrated over each row's hazard.
func (h *entryCurvature) deviate(v []float64) {
	h.integrate(h.correction, func(t int) (survivor, event float64) {
		s, mean, weight := &h.sums[t], h.survivorMeans[t], h.sets[t].weight*h.g(h.sets[t].time)
		gap := h.eventMeans[t] - mean
		return weight * (s.inverse*mean + s.mixed*gap), weight * (s.partial*mean + s.squared*gap)
	})
	for i, d := range h.diagonal {
		v[i] = d*v[i] - h.correction[i]
	}
}

func (h *entryCurvature) multiply(v []float64) {
	h.takeMeans(v)
	h.deviate(v)
}

// Scores gives the same residuals as those of [cox].
func (c *entryCox) Scores(eta []float64) func(column []float64) {
	h := c.at(eta).curvature(equally)
	events := h.members[:h.eventCount()]
	observed := make([]float64, len(events))
	return func(column []float64) {
		h.takeMeans(column)
		for k, m := range events {
			s, mean := &h.sums[m.node], h.survivorMeans[m.node]
			mean += s.events * s.partial * (h.eventMeans[m.node] - mean)
			observed[k] = m.weight * (column[m.row] - mean)
		}
		h.deviate(column)
		for k, m := range events {
			column[m.row] -= observed[k]
		}
	}
}

// Trend describes the Cox loss if each coefficient were β + θ·g(t), at θ = 0 (Grambsch and Therneau, 1994). All are in
// the predictors: the slope in θ, and the Hessians that weigh each time by 1, g and g².
type Trend struct {
	Slope    []float64
	Hessians [3]matrix.Hessian
}

// NewTrend returns that of all the rows at eta.
func NewTrend(r *sample.Rows, family Family, eta []float64, g func(time float64) float64) Trend {
	c := newEntryCox(r, vec.UpTo(len(eta)), family)
	c.accumulate(eta)
	trend := Trend{Slope: make([]float64, len(eta))}
	c.slopes(trend.Slope, g)
	squared := func(time float64) float64 { return g(time) * g(time) }
	for power, weigh := range []func(float64) float64{equally, g, squared} {
		trend.Hessians[power].Exact = c.curvature(weigh).multiply
	}
	return trend
}

// groupCentring takes from each row the weighted mean of its group.
type groupCentring struct {
	group []int32
	// share is each row's part of its group's weight, and example has a row of each group.
	share   []float64
	example []int
	sums    []float64
}

func newGroupCentring(group []int32, groups int, weights []float64) groupCentring {
	c := groupCentring{group: group, share: make([]float64, len(group)), example: make([]int, groups), sums: make([]float64, groups)}
	for i, g := range group {
		if g != noGroup {
			c.sums[g] += weights[i]
			c.example[g] = i
		}
	}
	for i, g := range group {
		if g != noGroup && weights[i] > 0 {
			c.share[i] = weights[i] / c.sums[g]
		}
	}
	return c
}

func (c groupCentring) Apply(v []float64) {
	// Measuring from one of its values leaves a constant vector exactly 0.
	for g, i := range c.example {
		c.sums[g] = v[i]
	}
	c.subtractSums(v)
	clear(c.sums)
	for i, g := range c.group {
		if g != noGroup {
			c.sums[g] += c.share[i] * v[i]
		}
	}
	c.subtractSums(v)
}

func (c groupCentring) subtractSums(v []float64) {
	for i, g := range c.group {
		if g != noGroup {
			v[i] -= c.sums[g]
		}
	}
}

func (c groupCentring) Transpose(v []float64) {
	clear(c.sums)
	for i, g := range c.group {
		if g != noGroup {
			c.sums[g] += v[i]
		}
	}
	for i, g := range c.group {
		if g != noGroup {
			v[i] -= c.share[i] * c.sums[g]
		}
	}
}
