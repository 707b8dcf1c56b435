package quality

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// Histogram holds the weight of each class in ranges of the log odds. Bin b
// reaches from Edges[b−1] up to, but not including, Edges[b].
type Histogram struct {
	Edges              []float64
	Negative, Positive []float64
}

// NewHistogram takes edges that ascend.
func NewHistogram(edges []float64) *Histogram {
	return &Histogram{edges, make([]float64, len(edges)+1), make([]float64, len(edges)+1)}
}

// ExactHistogram has a bin for each of the scores, which it reorders.
func ExactHistogram(scores []float64) *Histogram {
	slices.Sort(scores)
	return NewHistogram(slices.Compact(scores))
}

func binOf(edges []float64, eta float64) int {
	return sort.Search(len(edges), func(b int) bool { return edges[b] > eta })
}

// Add takes a row.
func (h *Histogram) Add(eta float64, positive bool, weight float64) {
	if positive {
		h.Positive[binOf(h.Edges, eta)] += weight
	} else {
		h.Negative[binOf(h.Edges, eta)] += weight
	}
}

// Pairs counts those of a negative and a positive row. Two rows in one bin count as tied.
func (h *Histogram) Pairs() (pairs, concordant float64) {
	below := 0.0
	for b, negative := range h.Negative {
		concordant += h.Positive[b] * (below + negative/2)
		below += negative
	}
	return below * floats.Sum(h.Positive), concordant
}

// Doubt bounds the error that the bins leave in the AUC. It is NaN for one class.
func (h *Histogram) Doubt() float64 {
	return floats.Dot(h.Negative, h.Positive) / 2 / floats.Sum(h.Negative) / floats.Sum(h.Positive)
}

const (
	firstEdges = 256
	// The first edges are evenly spaced within about firstWidth of the centre, and then ever wider up to reach.
	firstWidth, reach = 0.1, 1e4
	addedEdges        = 1024
)

// FirstEdges returns a coarse grid for any scores about a centre.
func FirstEdges(centre float64) []float64 {
	end := math.Asinh(reach / firstWidth)
	edges := floats.Span(make([]float64, firstEdges), -end, end)
	for b, u := range edges {
		edges[b] = centre + firstWidth*math.Sinh(u)
	}
	return edges
}

// FinerEdges divides the bins that hold both classes, each by its part in the doubt.
func (h *Histogram) FinerEdges() (edges []float64) {
	mixed := make([]float64, len(h.Edges))
	for b := 1; b < len(mixed); b++ {
		mixed[b] = math.Sqrt(h.Negative[b] * h.Positive[b])
	}
	total, empty := floats.Sum(mixed), func(b int) bool { return h.Negative[b]+h.Positive[b] == 0 }
	for b, edge := range h.Edges {
		if mixed[b] > 0 {
			from, parts := h.Edges[b-1], math.Ceil(addedEdges*mixed[b]/total)
			for k := 1.0; k < parts; k++ {
				edges = append(edges, min(from+(edge-from)*k/parts, edge))
			}
		}
		if !empty(b) || !empty(b+1) {
			edges = append(edges, edge)
		}
	}
	return slices.Compact(edges)
}

// A calibration curve has up to mostGroups points, of about leastGroup rows or more.
const mostGroups, leastGroup = 10, 10

// GroupEdges cuts so many rows into groups of about equal weight.
func (h *Histogram) GroupEdges(rows int) (edges []float64) {
	groups := float64(min(max(rows/leastGroup, 1), mostGroups))
	total, below, last := floats.Sum(h.Negative)+floats.Sum(h.Positive), 0.0, 0.0
	for b, edge := range h.Edges {
		below += (h.Negative[b] + h.Positive[b]) / total * groups
		// Heavy bins leave fewer groups, and never a sliver.
		if below >= math.Round(last)+1-1e-9 && groups-below >= 0.5 {
			edges, last = append(edges, edge), below
		}
	}
	return edges
}

// Calibration holds, for ranges of the log odds as in a Histogram, the rows'
// weight, their predicted probability and their positive class.
type Calibration struct {
	Edges                       []float64
	Weight, Predicted, Observed []float64
}

// NewCalibration takes edges that ascend.
func NewCalibration(edges []float64) *Calibration {
	groups := len(edges) + 1
	return &Calibration{edges, make([]float64, groups), make([]float64, groups), make([]float64, groups)}
}

// Add takes a row.
func (c *Calibration) Add(eta float64, positive bool, weight float64) {
	g := binOf(c.Edges, eta)
	c.Weight[g] += weight
	c.Predicted[g] += weight / (1 + math.Exp(-eta))
	if positive {
		c.Observed[g] += weight
	}
}

// Point compares the mean predicted probability of a Share of the rows with how often they were positive.
type Point struct {
	Share     float64 `cbor:"share"`
	Predicted float64 `cbor:"predicted"`
	Observed  float64 `cbor:"observed"`
}

// Curve returns a point for each group that has rows.
func (c *Calibration) Curve() (curve []Point) {
	total := floats.Sum(c.Weight)
	for g, weight := range c.Weight {
		if weight > 0 {
			curve = append(curve, Point{weight / total, c.Predicted[g] / weight, c.Observed[g] / weight})
		}
	}
	return curve
}
