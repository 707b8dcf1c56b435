package scoring

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"
)

// Horizon is a time by which a row with the score Centre has the cumulative Hazard.
type Horizon struct{ Time, Hazard, Centre float64 }

func (h Horizon) risks(scores []float64) []float64 {
	risks := make([]float64, len(scores))
	for k, score := range scores {
		risks[k] = -math.Expm1(-math.Exp(math.Log(h.Hazard) + score - h.Centre))
	}
	return risks
}

// lastStep is that of the horizon. Whole days up to a horizon of so many each have a step to themselves, and so give the exact estimate.
const lastStep = 2048

// NewSteps returns the counts of no rows in the ranges between the edges.
func NewSteps(edges []float64) []kaplanmeier.Counts {
	return kaplanmeier.NewGroups(len(edges)+1, lastStep+1)
}

// Steps implements Pool. A row that outlasts the horizon is censored at it.
func (s *Site) Steps(edges []float64) ([]kaplanmeier.Counts, error) {
	groups, rows, horizon := NewSteps(edges), s.rows, s.rows.Horizon.Time
	stepOf := func(time float64) int { return int(kaplanmeier.StepOf(min(max(time, 0), horizon), horizon/lastStep)) }
	for i, stop := range rows.Stop {
		first, last := 0, stepOf(stop)
		if rows.Start != nil && rows.Start[i] >= horizon {
			continue
		}
		if rows.Start != nil {
			first = min(stepOf(rows.Start[i])+1, last)
		}
		g, count := groups[sort.Search(len(edges), func(b int) bool { return edges[b] > rows.Score[i] })], rows.count(int32(i))
		g.Entered[first] += count
		if rows.Target[i] == 1 && stop <= horizon {
			g.Events[last] += count
		} else {
			g.Censored[last] += count
		}
	}
	return groups, nil
}

// observedRisk is unknown if the follow-up ends before the horizon.
func observedRisk(steps kaplanmeier.Counts) Interval {
	curve := kaplanmeier.Curve(floats.Span(make([]float64, lastStep+1), 0, lastStep), steps)
	if len(curve) == 0 {
		return unknown
	}
	last := curve[len(curve)-1]
	if last.Time < lastStep && last.Survival > 0 {
		return unknown
	}
	return Interval{1 - last.Survival, 1 - last.Upper, 1 - last.Lower}
}
