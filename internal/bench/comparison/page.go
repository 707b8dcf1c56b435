package comparison

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/display/chart"
)

// mostPlotted bounds the setups that get plots of their own.
const mostPlotted = 6

func (r Report) page() output.Page {
	overview := output.Section{
		Paragraphs: []string{r.Legend(), r.Notes},
		Plots: []output.Plot{{Name: "rounds-gap", Figure: r.gapChart(),
			Caption: "A smaller gap is a graph that mixes more slowly. A method has no point where it did not arrive."}},
	}
	if r.Family {
		overview.Table = r.geometricMeans()
	}
	page := output.Page{Title: "Rounds and bytes to the pooled solution", Sections: []output.Section{overview}}
	for i, group := range bySetup(r.Cells) {
		section := output.Section{Heading: group[0].String(), Table: r.readable(group)}
		if i < mostPlotted {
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
	suffix := ""
	if index > 0 {
		suffix = fmt.Sprint("-", index+1)
	}
	where := fmt.Sprintf("%d agents, %s graph", group[0].Agents, filepath.Base(group[0].Graph))
	errorAxis := chart.Axis{Label: "error of " + r.Goal.whose(), Log: true, Min: r.Goal.Error, Max: 10}
	byRounds := chart.Lines{Title: where, X: chart.Axis{Label: "rounds", Log: true}, Y: errorAxis}
	byBytes := chart.Lines{Title: where, X: chart.Axis{Label: "MiB sent by all", Log: true}, Y: errorAxis}
	apart := chart.Lines{Title: where, X: byRounds.X, Y: chart.Axis{Label: "disagreement", Log: true, Min: r.Goal.Error / 10, Max: 10}}
	for _, c := range group {
		run, style := c.Runs[0], output.Style(c.Method, r.Methods...)
		var rounds, sent, disagreements []float64
		for k, d := range run.Distances {
			rounds = append(rounds, float64(k+1))
			sent = append(sent, run.Bytes[k]/(1<<20))
			disagreements = append(disagreements, d.Disagreement)
		}
		byRounds.Series = append(byRounds.Series, chart.Series{Name: c.Method, X: rounds, Y: run.Errors, Style: style})
		byBytes.Series = append(byBytes.Series, chart.Series{Name: c.Method, X: sent, Y: run.Errors, Style: style})
		apart.Series = append(apart.Series, chart.Series{Name: c.Method, X: rounds, Y: disagreements, Style: style})
	}
	drawing := output.Drawing(where, group[0].Runs[0].Graph)
	return []output.Plot{
		{Name: "error-rounds" + suffix, Figure: byRounds, Caption: "The error of " + r.Goal.whose() + " after each round, for the first seed."},
		{Name: "error-bytes" + suffix, Figure: byBytes, Caption: "The same runs, against all that the agents and the coordinator sent."},
		{Name: "disagreement-rounds" + suffix, Figure: apart, Caption: "The largest distance of an agent from the agents' mean."},
		{Name: "graph" + suffix, Figure: drawing, Caption: fmt.Sprintf("The graph. Its spectral gap is %.3g.", gapOf(group[0].Runs[0]))},
	}
}

func (r Report) gapChart() chart.Lines {
	lines := chart.Lines{Title: "Rounds against the spectral gap",
		X: chart.Axis{Label: "1 − λ₂(W)", Log: true}, Y: chart.Axis{Label: fmt.Sprintf("rounds to an error of %g", r.Goal.Error), Log: true}}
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
