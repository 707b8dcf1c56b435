package chart

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Series is one curve. A point that the axes cannot show, such as NaN or zero
// on a log axis, leaves a gap.
type Series struct {
	// Name is the entry in the legend; without one there is none.
	Name string
	X, Y []float64
	// Low and High, if given, bound a shaded band around Y.
	Low, High []float64
	Form      Form
	// Style counts from 1 and picks the colour, dash and marker, so that a
	// method can look the same in every chart. Zero takes the series' position.
	Style int
}

// Form is how a series is drawn.
type Form int

// The forms. A Guide is a thin line for a bound or a slope to compare with; it
// is black unless it has a Style. A Trail is thin and has no dashes, for a curve
// that winds around itself.
const (
	Line Form = iota
	LineAndMarkers
	Markers
	Guide
	Trail
)

func (s Series) check() error {
	banded := s.Low != nil || s.High != nil
	if len(s.Y) != len(s.X) || banded && (len(s.Low) != len(s.X) || len(s.High) != len(s.X)) {
		return fmt.Errorf("series %q has %d x, %d y, %d low and %d high values", s.Name, len(s.X), len(s.Y), len(s.Low), len(s.High))
	}
	return nil
}

// The three lists have different lengths, so styles repeat only after dozens.
var (
	dashes = [][]vg.Length{nil, {7, 3}, {2, 2}, {8, 2.5, 2, 2.5}, {4, 3}, {13, 3}, {6, 2, 1.5, 2, 1.5, 2}, {1.5, 4}}
	glyphs = []draw.GlyphDrawer{
		draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}, draw.TriangleGlyph{},
	}
)

// A curve is a series that gonum/plot can draw.
type curve struct {
	Series
	xAxis, yAxis Axis
	line         draw.LineStyle
	glyph        draw.GlyphStyle
	shade        color.NRGBA
}

func newCurve(s Series, position int, x, y Axis) curve {
	if s.Style > 0 {
		position = s.Style - 1
	}
	colour := colours[position%len(colours)]
	c := curve{
		Series: s, xAxis: x, yAxis: y,
		line:  draw.LineStyle{Color: colour, Width: 1.6, Dashes: dashes[position%len(dashes)]},
		glyph: draw.GlyphStyle{Color: colour, Radius: 3, Shape: glyphs[position%len(glyphs)]},
		shade: color.NRGBA{colour.R, colour.G, colour.B, 0x30},
	}
	if s.Form == Guide || s.Form == Trail {
		c.line.Width = 0.8
	}
	if s.Form == Trail {
		c.line.Dashes = nil
	}
	if s.Form == Guide && s.Style == 0 {
		c.line.Color, c.line.Dashes = ink, nil
	}
	return c
}

func (c curve) shows(i int) bool { return c.xAxis.shows(c.X[i]) && c.yAxis.shows(c.Y[i]) }

func (c curve) showsBand(i int) bool {
	return c.Low != nil && c.xAxis.shows(c.X[i]) && c.yAxis.shows(c.Low[i]) && c.yAxis.shows(c.High[i])
}

// appearsIn tells whether a point lies within the axes, or a line joins one above them to one below.
func (c curve) appearsIn(p *plot.Plot) bool {
	for i, y := range c.Y {
		if !c.shows(i) || c.X[i] < p.X.Min || c.X[i] > p.X.Max {
			continue
		}
		before := y
		if i > 0 && c.shows(i-1) && c.Form != Markers {
			before = c.Y[i-1]
		}
		if min(y, before) <= p.Y.Max && max(y, before) >= p.Y.Min {
			return true
		}
	}
	return false
}

// Plot implements plot.Plotter.
func (c curve) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	place := func(ys []float64, keep func(i int) bool) [][]vg.Point {
		return stretches(len(ys), keep, func(i int) vg.Point { return vg.Point{X: toX(c.X[i]), Y: toY(ys[i])} })
	}
	highs := place(c.High, c.showsBand)
	for i, low := range place(c.Low, c.showsBand) {
		slices.Reverse(low)
		canvas.FillPolygon(c.shade, canvas.ClipPolygonXY(append(highs[i], low...)))
	}
	for _, points := range place(c.Y, c.shows) {
		if c.Form != Markers {
			canvas.StrokeLines(c.line, canvas.ClipLinesXY(points)...)
		}
		switch {
		case c.marked():
			for _, point := range points {
				canvas.DrawGlyph(c.glyph, point)
			}
		case len(points) == 1:
			canvas.DrawGlyph(draw.GlyphStyle{Color: c.line.Color, Radius: c.line.Width / 2, Shape: glyphs[0]}, points[0])
		}
	}
}

func (c curve) marked() bool { return c.Form == Markers || c.Form == LineAndMarkers }

func (c curve) drawKey(canvas draw.Canvas, at vg.Point) {
	if c.Form != Markers {
		canvas.StrokeLine2(c.line, at.X, at.Y, at.X+keyWidth, at.Y)
	}
	if c.marked() {
		canvas.DrawGlyph(c.glyph, at.Add(vg.Point{X: keyWidth / 2}))
	}
}

// stretches returns the unbroken runs of the points to keep. It skips points
// too close to the last to be seen, which keeps a long run's SVG small.
func stretches(n int, keep func(i int) bool, place func(i int) vg.Point) [][]vg.Point {
	const unseen = 0.4
	var all [][]vg.Point
	for i := range n {
		if !keep(i) {
			continue
		}
		point := place(i)
		if i == 0 || !keep(i-1) {
			all = append(all, []vg.Point{point})
			continue
		}
		run := &all[len(all)-1]
		if step := point.Sub((*run)[len(*run)-1]); math.Hypot(step.X.Points(), step.Y.Points()) > unseen {
			*run = append(*run, point)
		}
	}
	return all
}
