// Package kaplanmeier estimates and compares survival curves from counts in steps of time.
package kaplanmeier

import (
	"math"
	"slices"
	"strconv"
)

// z95 is the normal quantile of a 95% interval.
const z95 = 1.959963984540054

// StepOf returns the first multiple of every that is not before the time. A
// quotient that only rounding has lifted above a whole number, as in 1.1/0.1, is that number.
func StepOf(time, every float64) float64 {
	steps := time / every
	return math.Ceil(steps - 1e-12*math.Abs(steps))
}

// TimeOf returns the time of a step as one would write it: 0.3, not 0.30000000000000004.
func TimeOf(step, every float64) float64 {
	time, _ := strconv.ParseFloat(strconv.FormatFloat(step*every, 'g', 15, 64), 64)
	return time
}

// Counts holds a group's rows by step: those that are first at risk in it, and those that end in it.
type Counts struct{ Entered, Events, Censored []float64 }

// NewCounts returns those of no rows.
func NewCounts(steps int) Counts {
	return Counts{make([]float64, steps), make([]float64, steps), make([]float64, steps)}
}

// NewGroups returns so many of those.
func NewGroups(groups, steps int) []Counts {
	all := make([]Counts, groups)
	for g := range all {
		all[g] = NewCounts(steps)
	}
	return all
}

// Plus returns the counts of both groups, and changes neither. The zero Counts is a group without rows.
func (c Counts) Plus(other Counts) Counts {
	sum := NewCounts(max(len(c.Events), len(other.Events)))
	for _, part := range []Counts{c, other} {
		for step := range part.Events {
			sum.Entered[step] += part.Entered[step]
			sum.Events[step] += part.Events[step]
			sum.Censored[step] += part.Censored[step]
		}
	}
	return sum
}

// Point is the curve at a step in which a row ends.
type Point struct {
	Time float64
	// Entered counts the rows that have come under risk since the point before.
	Entered, AtRisk, Events, Censored float64
	Survival, Lower, Upper            float64
}

// Curve returns the product-limit estimate, given the time of each step. Its interval is Greenwood's for the
// logarithm, as in R's survfit, and is NaN once the curve has reached 0.
func Curve(times []float64, c Counts) (curve []Point) {
	atRisk, entered, survival, variance := 0.0, 0.0, 1.0, 0.0
	for step, events := range c.Events {
		atRisk += c.Entered[step]
		entered += c.Entered[step]
		if events+c.Censored[step] == 0 {
			continue
		}
		survival *= (atRisk - events) / atRisk
		variance += events / (atRisk * (atRisk - events))
		lower, upper := math.NaN(), math.NaN()
		if survival > 0 {
			factor := math.Exp(z95 * math.Sqrt(variance))
			lower, upper = survival/factor, min(1, survival*factor)
		}
		curve = append(curve, Point{times[step], entered, atRisk, events, c.Censored[step], survival, lower, upper})
		atRisk -= events + c.Censored[step]
		entered = 0
	}
	return curve
}

// Median returns the times at which the curve and the ends of its interval reach one half, or NaN.
func Median(curve []Point) (median, lower, upper float64) {
	return halfway(curve, func(p Point) float64 { return p.Survival }),
		halfway(curve, func(p Point) float64 { return p.Lower }),
		halfway(curve, func(p Point) float64 { return p.Upper })
}

// halfway takes the middle of a stretch that lies at exactly one half, as R does.
func halfway(curve []Point, height func(Point) float64) float64 {
	const tolerance = 0x1p-26
	first := slices.IndexFunc(curve, func(p Point) bool { return height(p) < 0.5+tolerance })
	if first < 0 {
		return math.NaN()
	}
	reached, time := height(curve[first]), curve[first].Time
	next := slices.IndexFunc(curve, func(p Point) bool { return height(p) < reached })
	if reached > 0.5-tolerance && next >= 0 {
		return (time + curve[next].Time) / 2
	}
	return time
}

// Coarsen merges points until each has either no event or at least so many. A
// merged point keeps the estimate of its last step, and its AtRisk counts the
// rows at risk at any time since the point before.
func Coarsen(curve []Point, least float64) (merged []Point) {
	eventsLeft := 0.0
	for _, p := range curve {
		eventsLeft += p.Events
	}
	var open Point
	for i, p := range curve {
		if open.AtRisk > 0 {
			p.AtRisk = open.AtRisk + p.Entered
		}
		eventsLeft -= p.Events
		p.Entered += open.Entered
		p.Events += open.Events
		p.Censored += open.Censored
		open = p
		full := p.Events >= least || p.Events == 0 && p.Censored >= least
		if i == len(curve)-1 || full && (eventsLeft == 0 || eventsLeft >= least || p.Events == 0) {
			merged = append(merged, p)
			open = Point{}
		}
	}
	return merged
}
