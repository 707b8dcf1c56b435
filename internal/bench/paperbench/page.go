package paperbench

import (
	"fmt"
	"strconv"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/display/chart"
)

func (in instance) introduction() output.Section {
	return output.Section{
		Paragraphs: []string{
			fmt.Sprintf("Figure 2 of Suh, Park and Ryu, “Continuous-time Analysis of Anchor Acceleration” (NeurIPS 2023), on generated data: "+
				"%d agents each hold %d noisy measurements of a sparse signal with %d entries, and fit the lasso with ρ = 0.01 from a Gaussian start.",
				len(in.data.Sites), len(in.data.Sites[0]), len(in.solution)),
			"All four methods apply the operator T of PG-EXTRA, and then move a fraction β of the way back to the start: " +
				"0 for pg-extra, 1/(k+1) for appm, 2/(k^1.5 + 2) for power, and the paper's rule for adaptive. " +
				"The residual is ¼‖Tz − z‖² in the norm of M. That norm depends on the step, so residuals at different steps do not compare.",
		},
		Plots: []output.Plot{{Name: "graph", Figure: output.Drawing("The network", in.graph), Caption: "Agent i is joined to i + 1 and i + 2."}},
	}
}

func (e experiment) section(name, title string) output.Section {
	return output.Section{
		Heading:    fmt.Sprintf("At %s, α = %.3g", title, e.step),
		Paragraphs: e.findings(),
		Plots: []output.Plot{
			{Name: name + "-residual", Figure: e.residualChart(),
				Caption: "The bound is the adaptive method's: the previous round's β², times the squared distance from the start to a fixed point."},
			{Name: name + "-beta", Figure: e.betaChart(), Caption: "The adaptive β never exceeds appm's 1/(k+1)."},
		},
		Table: e.milestones(),
	}
}

// milestones shows the residuals at each power of ten and in the last round.
func (e experiment) milestones() output.Table {
	t, last := output.Table{Header: append(append([]string{"round"}, methods...), "adaptive's bound")}, len(e.bounds())
	for round := 1; ; round = min(10*round, last) {
		row := []string{strconv.Itoa(round)}
		for _, name := range methods {
			row = append(row, fmt.Sprintf("%.2e", e.residual(name, round)))
		}
		if t.Add(append(row, fmt.Sprintf("%.2e", e.bounds()[round-1]))...); round == last {
			return t
		}
	}
}

func (e experiment) frame(title, label string) (lines chart.Lines, rounds []float64) {
	for k := range e.traces[adaptive].residuals {
		rounds = append(rounds, float64(k+1))
	}
	return chart.Lines{
		Title: fmt.Sprintf("%s at α = %.3g", title, e.step), X: chart.Axis{Label: "round k", Log: true}, Y: chart.Axis{Label: label, Log: true},
	}, rounds
}

func (e experiment) residualChart() chart.Lines {
	lines, rounds := e.frame("Residuals", "residual")
	lines.Y.Min = e.noise()
	for _, name := range methods {
		series := chart.Series{Name: name, X: rounds, Y: e.traces[name].residuals, Style: output.Style(name)}
		lines.Series = append(lines.Series, series)
	}
	resolved := e.resolved()
	lines.Series = append(lines.Series, chart.Series{Name: "proven bound", X: rounds[:resolved], Y: e.bounds()[:resolved], Form: chart.Guide})
	return lines
}

func (e experiment) betaChart() chart.Lines {
	lines, rounds := e.frame("Anchor coefficients", "β")
	labels, resolved := map[string]string{"appm": "appm: 1/(k+1)", "power": "power", adaptive: adaptive}, e.resolved()
	for _, name := range methods {
		if label, anchored := labels[name]; anchored {
			series := chart.Series{Name: label, X: rounds[:resolved], Y: e.traces[name].betas[:resolved], Style: output.Style(name)}
			lines.Series = append(lines.Series, series)
		}
	}
	return lines
}
