package comparison

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/display/chart"
)

// MostPlotted bounds the setups that get plots of their own.
const MostPlotted = 6

func (r Report) page() output.Page {
	overview := output.Section{
		Paragraphs: []string{r.Legend(), r.notes()},
		Plots: []output.Plot{{Name: "rounds-gap", Figure: r.gapChart(),
			Caption: "A smaller gap is a graph that mixes more slowly. A method has no point where it did not arrive."}},
	}
	if r.Family {
		overview.Table = r.geometricMeans()
	}
	page := output.Page{Title: "Rounds and bytes to the solution", Sections: []output.Section{overview}}
	for i, group := range bySetup(r.Cells) {
		section := output.Section{Heading: group[0].String(), Table: r.readable(group)}
		if i < MostPlotted {
			section.Plots = r.plots(group, i)
		}
		page.Sections = append(page.Sections, section)
	}
	return page
}

func bySetup(cells []Cell) (groups [][]Cell) {
	for i, c := range cells {
		if i == 0 || c.Setup != cells[i-1].Setup {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], c)
	}
	return groups
}

func (r Report) plots(group []Cell, index int) []output.Plot {
	where := fmt.Sprintf("%d agents, %s graph", group[0].Agents, filepath.Base(group[0].Graph))
	// curves draws y against x, for each round of each method's first run.
	curves := func(xLabel string, x func(Course, int) float64, yAxis chart.Axis, y func(Course, int) float64) chart.Lines {
		lines := chart.Lines{Title: where, X: chart.Axis{Label: xLabel, Log: true}, Y: yAxis}
		for _, c := range group {
			series := chart.Series{Name: c.Method, Style: output.Style(c.Method, r.Methods...)}
			for k := range c.Runs[0].Rounds() {
				series.X = append(series.X, x(c.Runs[0], k))
				series.Y = append(series.Y, y(c.Runs[0], k))
			}
			lines.Series = append(lines.Series, series)
		}
		return lines
	}
	var (
		round        = func(_ Course, k int) float64 { return float64(k + 1) }
		tick         = func(run Course, k int) float64 { return float64(run.Times[k]) }
		sent         = func(run Course, k int) float64 { return run.Bytes[k] / (1 << 20) }
		judged       = func(run Course, k int) float64 { return run.Errors[k] }
		disagreement = func(run Course, k int) float64 { return run.Distances[k].Disagreement }

		errorAxis = chart.Axis{Label: "error of " + r.Goal.whose(), Log: true, Min: r.Goal.Error, Max: 10}
		apartAxis = chart.Axis{Label: "disagreement", Log: true, Min: r.Goal.Error / 10, Max: 10}
	)
	plots := []output.Plot{
		{Name: "error-rounds", Figure: curves("rounds", round, errorAxis, judged),
			Caption: "The error of " + r.Goal.whose() + " after each round, for the first seed."},
		{Name: "error-bytes", Figure: curves("MiB sent by all", sent, errorAxis, judged),
			Caption: "The same runs, against all that the agents and the coordinator sent."},
		{Name: "disagreement-rounds", Figure: curves("rounds", round, apartAxis, disagreement),
			Caption: "The largest distance of an agent from the agents' mean."},
		{Name: "graph", Figure: output.Drawing(where, group[0].Runs[0].Graph),
			Caption: fmt.Sprintf("The graph. Its spectral gap is %.3g.", gapOf(group[0].Runs[0]))},
	}
	if !r.Links.Punctual() {
		plots = slices.Insert(plots, 0,
			output.Plot{Name: "error-ticks", Figure: curves("ticks", tick, errorAxis, judged),
				Caption: "The error against time on the bad links. A message crosses a good link in one tick."},
			output.Plot{Name: "ticks-loss", Figure: r.lossChart(where, group),
				Caption: "The same steps, delays and sleep, at other losses. A method has no point where it did not arrive."})
	}
	for k := range plots {
		if index > 0 {
			plots[k].Name += fmt.Sprint("-", index+1)
		}
	}
	return plots
}

func (r Report) lossChart(title string, group []Cell) chart.Lines {
	lines := chart.Lines{
		Title: title, X: chart.Axis{Label: "share of messages lost"},
		Y: chart.Axis{Label: fmt.Sprintf("ticks to an error of %g", r.Goal.Error), Log: true},
	}
	for _, c := range group {
		series := chart.Series{Name: c.Method, Style: output.Style(c.Method, r.Methods...), Form: chart.LineAndMarkers}
		for _, point := range c.ByLoss {
			series.X = append(series.X, point.Loss)
			series.Y = append(series.Y, point.Ticks)
		}
		lines.Series = append(lines.Series, series)
	}
	return lines
}

func (r Report) gapChart() chart.Lines {
	lines := chart.Lines{Title: "Rounds against the spectral gap",
		X: chart.Axis{Label: "1 − λ₂(W)", Log: true},
		Y: chart.Axis{Label: fmt.Sprintf("rounds to an error of %g", r.Goal.Error), Log: true}}
	gaps := map[Setup]float64{}
	for _, group := range bySetup(r.Cells) {
		gaps[group[0].Setup] = group[0].spread(gapOf).Median
	}
	byGap := slices.SortedStableFunc(slices.Values(r.Cells), func(a, b Cell) int { return cmp.Compare(gaps[a.Setup], gaps[b.Setup]) })
	otherSize := func(c Cell) bool { return c.Agents != r.Cells[0].Agents }
	for _, name := range r.Methods {
		series := chart.Series{Name: name, Style: output.Style(name, r.Methods...), Form: chart.LineAndMarkers}
		if r.Family || slices.ContainsFunc(r.Cells, otherSize) { // then more than the gap changes from point to point
			series.Form = chart.Markers
		}
		for _, c := range byGap {
			if c.Method == name {
				series.X, series.Y = append(series.X, gaps[c.Setup]), append(series.Y, c.spread(roundsOf).Median)
			}
		}
		lines.Series = append(lines.Series, series)
	}
	return lines
}
