package summaries

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

var nan = math.NaN()

// plot is an SVG picture. Its coordinates are pixels at its natural size.
type plot struct {
	Label         string
	Width, Height float64
	Paths         []path
	Texts         []text
	Legend        []key
	x, y          scale
}

type path struct{ Class, Data string }

type text struct {
	Class, Text string
	X, Y        float64
	// Upright turns it to run up the page.
	Upright bool
}

type key struct{ Class, Name string }

// scale maps the values from low to high onto the pixels from first to last.
type scale struct{ low, high, first, last float64 }

func (s scale) at(value float64) float64 {
	share := (min(max(value, s.low), s.high) - s.low) / (s.high - s.low)
	return math.Round(10*(s.first+share*(s.last-s.first))) / 10
}

// ticks returns round values from low to high, about so many.
func ticks(low, high float64, about int) (values []float64) {
	least := (high - low) / float64(about)
	power := math.Pow(10, math.Floor(math.Log10(least)))
	step := 10 * power
	for _, factor := range []float64{5, 2, 1} {
		if factor*power >= least {
			step = factor * power
		}
	}
	for k := math.Ceil(low/step - 1e-9); k*step <= high+1e-9*step && len(values) <= about; k++ {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(k*step, 'g', 12, 64), 64)
		values = append(values, rounded+0)
	}
	return values
}

func tickText(value float64) string {
	if value == 0 {
		return "0"
	}
	return strconv.FormatFloat(value, 'g', 7, 64)
}

// span returns a range that holds the finite values with some room, and is never empty.
func span(values ...float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if math.Abs(v) < math.MaxFloat64/4 {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		return 0, 1
	}
	room := (high - low) / 20
	if room <= 1e-9*math.Abs(high) {
		room = max(math.Abs(high)/10, 0.1)
	}
	return low - room, high + room
}

func (p *plot) draw(class, format string, args ...any) {
	p.Paths = append(p.Paths, path{class, fmt.Sprintf(format, args...)})
}

func (p *plot) write(class string, x, y float64, words string) {
	p.Texts = append(p.Texts, text{Class: class, Text: words, X: x, Y: y})
}

func (p *plot) axisX(values []float64, label string) {
	for _, value := range values {
		p.draw("grid", "M%g %gV%g", p.x.at(value), p.y.first, p.y.last)
		p.write("", p.x.at(value), p.y.first+16, tickText(value))
	}
	p.write("name", (p.x.first+p.x.last)/2, p.y.first+34, label)
}

func (p *plot) axisY(values []float64, label string, labelAt float64) {
	for _, value := range values {
		p.draw("grid", "M%g %gH%g", p.x.first, p.y.at(value), p.x.last)
		p.write("end", p.x.first-6, p.y.at(value)+4, tickText(value))
	}
	p.Texts = append(p.Texts, text{Class: "name", Text: label, X: labelAt, Y: (p.y.first + p.y.last) / 2, Upright: true})
}

func (p *plot) dot(class string, x, y float64) {
	p.draw("site "+class, "M%g %gm-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0", x, y)
}

// seriesClass gives a series a colour and, since colour is never the only cue, a dash.
func seriesClass(k int) (colour, dash string) {
	colours := []string{"blue", "red", "green", "pink", "amber", "sky", "ink"}
	return colours[k%len(colours)], "dash" + strconv.Itoa(k%6)
}

// shortened keeps both ends of a long name, since names often differ only at one.
func shortened(name string, most int) string {
	runes := []rune(name)
	if len(runes) <= most {
		return name
	}
	return strings.TrimSpace(string(runes[:most/2])) + "…" + string(runes[len(runes)-(most-1)/2:])
}
