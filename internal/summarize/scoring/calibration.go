package scoring

import "github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"

// Group holds sums over rows of like scores. Squares is that of the target less its pooled mean.
type Group struct {
	Rows, Predicted, Observed, Squares float64
	// steps is for Risks, under which Observed counts the events by the horizon.
	steps kaplanmeier.Counts
}

// Fields lists the sums.
func (g *Group) Fields() []*float64 {
	return []*float64{&g.Rows, &g.Predicted, &g.Observed, &g.Squares}
}

func (g *Group) add(other Group) {
	g.Rows += other.Rows
	g.Predicted += other.Predicted
	g.Observed += other.Observed
	g.Squares += other.Squares
	g.steps = g.steps.Plus(other.steps)
}

// Point is one of a calibration plot.
type Point struct {
	Rows, Predicted float64
	Observed        Interval
}

// MostPoints bounds those of one plot.
const MostPoints = 10

// HasSmallCount tells whether rows with that total of their targets would show a count from 1 to minCount − 1.
func (o Outcome) HasSmallCount(rows, observed float64, minCount int) bool {
	small := func(count float64) bool { return 0 < count && count < float64(minCount) }
	return small(rows) || o != Numbers && small(observed) || o.Binary() && small(rows-observed)
}

// plot merges neighbouring groups until none shows a small count.
func (o Outcome) plot(groups []Group, centre float64, minCount int) (points []Point) {
	var merged []Group
	var open Group
	fit := func() bool { return open.Rows > 0 && !o.HasSmallCount(open.Rows, open.Observed, minCount) }
	for _, g := range groups {
		open.add(g)
		if fit() {
			merged, open = append(merged, open), Group{}
		}
	}
	for open.Rows > 0 && !fit() && len(merged) > 0 {
		open.add(merged[len(merged)-1])
		merged = merged[:len(merged)-1]
	}
	if fit() {
		merged = append(merged, open)
	}
	for _, g := range merged {
		points = append(points, Point{g.Rows, g.Predicted / g.Rows, o.observed(g, centre)})
	}
	return points
}

func (o Outcome) observed(g Group, centre float64) Interval {
	switch o {
	case Classes:
		return wilson(g.Observed, g.Rows)
	case Risks:
		return observedRisk(g.steps)
	case Numbers:
		return meanOf(g.Observed-g.Rows*centre, g.Squares, g.Rows).through(func(x float64) float64 { return x + centre })
	}
	return rate(g.Observed, g.Rows)
}
