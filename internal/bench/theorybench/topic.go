package theorybench

import (
	"cmp"
	"strings"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/bench/theory"
	"github.com/kedge-opt/kedge/internal/display/chart"
)

// A topic is a section of the page.
type topic struct {
	heading     string
	paragraphs  []string
	experiments []experiment
}

// An experiment yields some claims and one plot.
type experiment struct {
	run           func(theory.Rules) theory.Finding
	name, caption string
	// frame is the chart without its series, and series is plain unless set.
	frame  chart.Lines
	series func([]theory.Curve) []chart.Series
}

func (t topic) study() (output.Section, []theory.Claim) {
	section := output.Section{Heading: t.heading, Paragraphs: t.paragraphs}
	var claims []theory.Claim
	for _, e := range t.experiments {
		found := e.run(theory.PaperRules())
		if e.series == nil {
			e.series = plain
		}
		e.frame.Series = e.series(found.Curves)
		section.Plots = append(section.Plots, output.Plot{Name: e.name, Caption: e.caption, Figure: e.frame})
		claims = append(claims, found.Claims...)
	}
	section.Table = readable(claims)
	return section, claims
}

// plain draws measurements as lines and predictions as guides.
func plain(curves []theory.Curve) []chart.Series {
	series := make([]chart.Series, len(curves))
	for i, c := range curves {
		series[i] = chart.Series{Name: c.Name, X: c.X, Y: c.Y, Style: cmp.Or(output.Style(strings.ToLower(c.Name)), i+1)}
		if c.Predicted {
			series[i].Form = chart.Guide
		}
	}
	return series
}

func marked(curves []theory.Curve) []chart.Series {
	series := plain(curves)
	for i := range series {
		series[i].Form = chart.LineAndMarkers
	}
	return series
}

// asInFigure1 adds the paper's markers, one every 0.8 units of time until 9.6.
func asInFigure1(curves []theory.Curve) []chart.Series {
	const every, markers = theory.Figure1Density * 8 / 10, 13
	series := plain(curves)
	for i, c := range curves {
		marks := chart.Series{Name: c.Name, Form: chart.Markers, Style: i + 1}
		for k := range markers {
			marks.X, marks.Y = append(marks.X, c.X[k*every]), append(marks.Y, c.Y[k*every])
		}
		series[i].Name, series[i].Form = "", chart.Trail
		series = append(series, marks)
	}
	return series
}
