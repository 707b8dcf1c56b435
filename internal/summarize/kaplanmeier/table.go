package kaplanmeier

import (
	"math"

	"github.com/kedge-opt/kedge/internal/summarize/conceal"
	"github.com/kedge-opt/kedge/summary"
)

// Group is a curve with its name.
type Group struct {
	Name  string
	Curve []Point
}

// counts are those of one group in the table.
type counts struct {
	points       []Point
	rows, events *conceal.Cell
	// These have one for each point.
	atRisk, ended, censored []*conceal.Cell
}

// mostLines bounds those of a table under a min-count, which keeps the search for what to conceal short.
const mostLines = 4000

// Table returns the curves without any count from 1 to minCount − 1. Concealing a few events would not
// do, since the curve's fall gives them away, so lines are merged until each has enough.
func Table(groups []Group, minCount int) (curves []summary.Curve, lines []summary.Step) {
	net := conceal.New(minCount)
	start, end := net.Node(), net.Node()
	all, rows := make([]counts, len(groups)), 0.0
	for g, group := range groups {
		all[g].points = group.Curve
		entered, events := totals(group.Curve)
		if minCount > 1 {
			all[g].points = Coarsen(group.Curve, max(float64(minCount), events*float64(len(groups))/mostLines))
		}
		all[g].addTo(net, start, end)
		rows += entered
	}
	net.Add(end, start, rows).Worth(math.Inf(1))
	net.Protect()
	for g, group := range groups {
		curves = append(curves, all[g].curve(group))
		lines = append(lines, all[g].lines(group.Name)...)
	}
	return curves, lines
}

func totals(curve []Point) (rows, events float64) {
	for _, p := range curve {
		rows += p.Entered
		events += p.Events
	}
	return rows, events
}

// addTo lets the group's rows flow from line to line, until each leaves as an event or as censored.
func (c *counts) addTo(net *conceal.Table, start, end conceal.Node) {
	group, allEvents, allCensored := net.Node(), net.Node(), net.Node()
	rows, events := totals(c.points)
	c.rows, c.events = net.Add(start, group, rows).Worth(20), net.Add(allEvents, end, events).Worth(20)
	net.Add(allCensored, end, rows-events).Unlisted()
	previous, carried := group, 0.0
	for k, p := range c.points {
		before, after := net.Node(), net.Node()
		net.Add(group, before, p.Entered).Unlisted()
		net.Add(previous, before, carried).Unlisted()
		c.atRisk = append(c.atRisk, net.Add(before, after, p.AtRisk))
		c.censored = append(c.censored, net.Add(after, allCensored, p.Censored))
		// Concealing events costs the rest of the curve.
		c.ended = append(c.ended, net.Add(after, allEvents, p.Events).Worth(100*float64(len(c.points)-k)))
		previous, carried = after, p.AtRisk-p.Events-p.Censored
	}
}

func (c *counts) curve(group Group) summary.Curve {
	median, lower, upper := Median(group.Curve)
	if c.events.Count().Below > 0 {
		median, lower, upper = math.NaN(), math.NaN(), math.NaN()
	}
	return summary.Curve{
		Group: group.Name, Rows: c.rows.Count(), Events: c.events.Count(),
		Median: summary.Number(median), Lower: summary.Number(lower), Upper: summary.Number(upper),
	}
}

func (c *counts) lines(name string) (lines []summary.Step) {
	known := true
	for k, p := range c.points {
		known = known && c.ended[k].Shown()
		if !known {
			p.Survival, p.Lower, p.Upper = math.NaN(), math.NaN(), math.NaN()
		}
		lines = append(lines, summary.Step{
			Group: name, Time: p.Time, AtRisk: c.atRisk[k].Count(), Events: c.ended[k].Count(), Censored: c.censored[k].Count(),
			Survival: summary.Number(p.Survival), Lower: summary.Number(p.Lower), Upper: summary.Number(p.Upper),
		})
	}
	return lines
}
