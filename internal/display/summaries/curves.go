package summaries

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/summary"
)

// curve holds the lines of one group.
type curve []summary.Step

func (v *View) showCurves(c *summary.Curves) {
	v.Title = "Survival"
	curves, end := make([]curve, len(c.Groups)), 0.0
	for _, step := range c.Table {
		g := slices.IndexFunc(c.Groups, func(g summary.Curve) bool { return g.Group == step.Group })
		if g >= 0 {
			curves[g], end = append(curves[g], step), max(end, step.Time)
		}
	}
	times := ticks(0, cmp.Or(end, 1), 8)
	v.Sections = []section{
		{Title: "Kaplan–Meier curves of " + c.Formula, Note: curvesNote(c), Plots: []*plot{plotCurves(c, curves, times, end)}, Wide: true},
		groupsTable(c), timesTable(c, curves, times),
	}
	if test := c.LogRank; test != nil {
		v.addFact("log-rank", "%s", describeTest(test))
	}
	steps := "at each time"
	if c.Every > 0 {
		steps = "in each step of " + tickText(c.Every)
		v.addFact("times", "rounded up to multiples of %s", tickText(c.Every))
	}
	v.showStudy(c.Study, "each group's events and censorings "+steps+". A fine --every shows the pooled event times")
}

func describeTest(test *summary.LogRank) string {
	p := fmt.Sprintf("= %.2g", test.PValue)
	if test.PValue < 1e-300 {
		p = "< 1e-300"
	}
	return fmt.Sprintf("χ² = %s on %d df, p %s", figure(summary.Number(test.Statistic)), test.DF, p)
}

// merged tells whether the curves may fall between their lines.
func merged(c *summary.Curves) bool { return c.MinCount > 1 }

func curvesNote(c *summary.Curves) string {
	note := "The bands are 95% intervals."
	if c.LogRank != nil {
		note += " Log-rank test: " + describeTest(c.LogRank) + "."
	}
	if f, err := formula.Parse(c.Formula); err == nil && f.Entry != nil {
		note += " Rows enter late, and a number at risk is that at the next time at which a row ends."
	}
	if merged(c) {
		note += fmt.Sprintf(" The corners are exact and at least %d events apart.", c.MinCount)
		note += " A number at risk is that at the corner before."
	}
	return note
}

func groupsTable(c *summary.Curves) section {
	s := section{Title: "Groups", Header: []string{"group", "rows", "events", "median", "95% interval"}}
	for _, g := range c.Groups {
		cells := []string{g.Group, count(g.Rows), count(g.Events), figure(g.Median), interval(figure, g.Lower, g.Upper)}
		s.Rows = append(s.Rows, row{Cells: cells})
	}
	return s
}

func timesTable(c *summary.Curves, curves []curve, times []float64) section {
	s := section{Title: "Survival, with its 95% interval", Header: []string{"time"}}
	for _, g := range c.Groups {
		s.Header = append(s.Header, g.Group)
	}
	for _, time := range times[1:] {
		cells := []string{tickText(time)}
		for _, steps := range curves {
			step := steps.at(time)
			cell := withInterval(percent, step.Survival, step.Lower, step.Upper)
			if merged(c) && step.Survival.Known() && step.Time != time {
				cell += " at " + tickText(step.Time)
			}
			cells = append(cells, cell)
		}
		s.Rows = append(s.Rows, row{Cells: cells})
	}
	return s
}

// next returns the place of the first line that is not before the time, and whether it is at it.
func (c curve) next(time float64) (int, bool) {
	return slices.BinarySearchFunc(c, time, func(s summary.Step, time float64) int { return cmp.Compare(s.Time, time) })
}

// at returns the estimate at a time. There is none beyond the follow-up.
func (c curve) at(time float64) summary.Step {
	none := summary.Number(nan)
	switch k, exact := c.next(time); {
	case exact:
		return c[k]
	case k == len(c):
		return summary.Step{Survival: none, Lower: none, Upper: none}
	case k == 0:
		return summary.Step{Survival: 1, Lower: none, Upper: none}
	default:
		return c[k-1]
	}
}

func (c curve) atRisk(time float64) string {
	k, _ := c.next(time)
	if k == len(c) {
		return "0"
	}
	return count(c[k].AtRisk)
}

func plotCurves(c *summary.Curves, curves []curve, times []float64, end float64) *plot {
	const width, bottom, lineHeight, longestName, mostBands = 900, 380, 18, 24, 6
	left := 70.0
	for _, g := range c.Groups {
		left = max(left, float64(40+7*min(utf8.RuneCountInString(g.Group), longestName)))
	}
	p := &plot{
		Label: "Survival over time, with the numbers at risk", Width: width, Height: bottom + 66 + lineHeight*float64(len(curves)),
		x: scale{0, cmp.Or(end, 1), left, width - 24}, y: scale{0, 1, bottom, 10},
	}
	p.axisX(times, "time")
	p.axisY(ticks(0, 1, 5), "survival", left-42)
	p.write("start name", 0, bottom+56, "At risk")
	for g, steps := range curves {
		colour, dash := seriesClass(g)
		if len(curves) <= mostBands {
			upper := p.trace(steps, merged(c), func(s summary.Step) summary.Number { return s.Upper })
			lower := p.trace(steps, merged(c), func(s summary.Step) summary.Number { return s.Lower })
			slices.Reverse(lower)
			p.draw("band "+colour, "M%sZ", strings.Join(append(upper, lower...), " "))
		}
		estimate := p.trace(steps, merged(c), func(s summary.Step) summary.Number { return s.Survival })
		p.draw("line "+colour+" "+dash, "M%s", strings.Join(estimate, " "))
		p.Legend = append(p.Legend, key{colour + " " + dash, c.Groups[g].Group})
		y := bottom + 56 + lineHeight*float64(g+1)
		p.write("start series "+colour, 0, y, shortened(c.Groups[g].Group, longestName))
		for _, time := range times {
			p.write("", p.x.at(time), y, steps.atRisk(time))
		}
	}
	return p
}

// trace returns the corners of a curve that begins at 1, and ends where its height is unknown. Unless it
// is sloped it is a step function, without the steps that are too small to see.
func (p *plot) trace(steps curve, sloped bool, height func(summary.Step) summary.Number) []string {
	x, y := p.x.at(0), p.y.at(1)
	corner := func(x, y float64) string { return fmt.Sprintf("%g,%g", x, y) }
	corners := []string{corner(x, y)}
	for _, step := range steps {
		x = p.x.at(step.Time)
		if !height(step).Known() {
			break
		}
		switch next := p.y.at(float64(height(step))); {
		case sloped:
			corners, y = append(corners, corner(x, next)), next
		case next != y:
			corners, y = append(corners, corner(x, y), corner(x, next)), next
		}
	}
	return append(corners, corner(x, y))
}
