package chart

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lines is a line chart. Its legend lies under the axes, and so covers no data.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
	// EqualAspect widens one of two linear axes until a circle looks round.
	EqualAspect bool
}

// Render draws the chart. A chart with nothing to show has only its axes.
func (l Lines) Render() (Image, error) {
	curves := make([]curve, len(l.Series))
	for i, s := range l.Series {
		if err := s.check(); err != nil {
			return Image{}, fmt.Errorf("chart %q: %w", l.Title, err)
		}
		curves[i] = newCurve(s, i, l.X, l.Y)
	}
	key := legendOf(curves, l.plot(curves))
	return render(l.Title, height+key.height(), func(c draw.Canvas) {
		key.draw(c)
		c = draw.Crop(c, labelRoom, 0, key.height()+labelRoom, 0)
		p := l.plot(curves)
		if l.EqualAspect {
			equalise(p, c)
		}
		p.Draw(c)
		l.drawLabels(c, p.DataCanvas(c))
	})
}

const labelRoom = textSize + 6

// drawLabels writes the labels of the axes just outside c. Left to itself,
// gonum/plot makes room for a log axis' label at the top, which leaves a gap.
func (l Lines) drawLabels(c, data draw.Canvas) {
	style := textStyle(textSize)
	c.FillText(style, vg.Point{X: data.Center().X, Y: c.Min.Y - labelRoom/2}, l.X.Label)
	style.Rotation = math.Pi / 2
	c.FillText(style, vg.Point{X: c.Min.X - labelRoom + textSize/2, Y: data.Center().Y}, l.Y.Label)
}

func (l Lines) plot(curves []curve) *plot.Plot {
	p := plot.New()
	grid := draw.LineStyle{Color: rule, Width: 0.6}
	p.Add(&plotter.Grid{Vertical: grid, Horizontal: grid})
	var xs, ys []float64
	for _, c := range curves {
		p.Add(c)
		for i := range c.X {
			if !c.shows(i) {
				continue
			}
			xs, ys = append(xs, c.X[i]), append(ys, c.Y[i])
			if c.showsBand(i) {
				ys = append(ys, c.Low[i], c.High[i])
			}
		}
	}
	l.X.apply(&p.X, xs)
	l.Y.apply(&p.Y, ys)
	return p
}

func equalise(p *plot.Plot, c draw.Canvas) {
	// New limits bring new tick labels, which move the frame a little.
	for range 3 {
		size := p.DataCanvas(c).Size()
		unit := max((p.X.Max-p.X.Min)/size.X.Points(), (p.Y.Max-p.Y.Min)/size.Y.Points())
		widen := func(a *plot.Axis, length vg.Length) {
			middle, half := (a.Min+a.Max)/2, unit*length.Points()/2
			a.Min, a.Max = middle-half, middle+half
		}
		widen(&p.X, size.X)
		widen(&p.Y, size.Y)
	}
}

// A legend is rows of named curves.
type legend [][]curve

const keyWidth, keyGap, rowHeight = 28, 5, 15

func entryWidth(c curve) vg.Length {
	return keyWidth + 4*keyGap + textStyle(textSize-1).Width(c.Name)
}

// legendOf lists the named curves of which the plot shows something.
func legendOf(curves []curve, p *plot.Plot) legend {
	var rows legend
	var used vg.Length
	for _, c := range curves {
		if c.Name == "" || !c.appearsIn(p) {
			continue
		}
		used += entryWidth(c)
		if rows == nil || used > width-2*margin {
			rows, used = append(rows, nil), entryWidth(c)
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], c)
	}
	return rows
}

func (l legend) height() vg.Length { return vg.Length(len(l))*rowHeight + keyGap }

func (l legend) draw(c draw.Canvas) {
	style := textStyle(textSize - 1)
	style.XAlign = draw.XLeft
	for r, row := range l {
		at := vg.Point{X: c.Center().X + 1.5*keyGap, Y: c.Min.Y + (vg.Length(len(l)-r)-0.6)*rowHeight}
		for _, entry := range row {
			at.X -= entryWidth(entry) / 2
		}
		for _, entry := range row {
			entry.drawKey(c, at)
			c.FillText(style, at.Add(vg.Point{X: keyWidth + keyGap, Y: 1}), entry.Name)
			at.X += entryWidth(entry)
		}
	}
}
