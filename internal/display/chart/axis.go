package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// An Axis is labelled, and linear unless Log is set.
type Axis struct {
	Label string
	Log   bool
	// Min and Max cut the axis short where the data go beyond them. Zero is no limit.
	Min, Max float64
}

// farthest bounds what is drawn, so that the range of a diverging curve stays finite.
const farthest = 1e150

func (a Axis) shows(value float64) bool {
	return math.Abs(value) < farthest && (!a.Log || value > 1/farthest)
}

func (a Axis) apply(to *plot.Axis, values []float64) {
	to.Tick.Label.Font, to.Tick.Label.Color = textStyle(textSize-1).Font, ink
	to.Color, to.Tick.Color = faint, faint
	to.Padding, to.Tick.Length = 0, 4

	low, high := a.limits(values)
	if a.Log {
		room := max(math.Pow(high/low, 0.03), 2/math.Sqrt(high/low))
		to.Min, to.Max, to.Scale, to.Tick.Marker = low/room, high*room, plot.LogScale{}, plot.TickerFunc(logTicks)
		return
	}
	room := 0.03 * (high - low)
	if room <= 1e-12*math.Abs(high) {
		room = max(0.1*math.Abs(high), 1e-3)
	}
	to.Min, to.Max, to.Tick.Marker = low-room, high+room, plot.TickerFunc(linearTicks)
}

func (a Axis) limits(values []float64) (low, high float64) {
	if len(values) == 0 {
		return 1, 10
	}
	low, high = slices.Min(values), slices.Max(values)
	if a.Min != 0 && a.Min < high {
		low = max(low, a.Min)
	}
	if a.Max != 0 && a.Max > low {
		high = min(high, a.Max)
	}
	return low, high
}

const mostTicks = 8

// roundStep returns the least of 1, 2, 5, 10, 20, … that is no less than rough.
func roundStep(rough float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, m := range []float64{1, 2, 5} {
		if m*decade >= rough {
			return m * decade
		}
	}
	return 10 * decade
}

func linearTicks(low, high float64) []plot.Tick {
	var ticks []float64
	step := roundStep((high - low) / mostTicks)
	for k := int64(math.Ceil(low / step)); float64(k)*step <= high; k++ {
		ticks = append(ticks, float64(k)*step)
	}
	return labelled(ticks)
}

func logTicks(low, high float64) []plot.Tick {
	decades := math.Log10(high / low)
	stride, mantissas := int(roundStep(max(1, decades/(mostTicks+1)))), []float64{1}
	if decades < 2.5 {
		mantissas = []float64{1, 2, 5}
	}
	var ticks []float64
	for e := int(math.Floor(math.Log10(low))); math.Pow10(e) <= high; e++ {
		for _, m := range mantissas {
			if value := m * math.Pow10(e); e%stride == 0 && low <= value && value <= high {
				ticks = append(ticks, value)
			}
		}
	}
	return labelled(ticks)
}

var tidy = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−")

// labelled writes all ticks of an axis in one notation: plainly if all are short that way, and else with exponents.
func labelled(values []float64) []plot.Tick {
	const leastPlain, mostPlain, digits = 1e-3, 1e5, 6
	format := byte('f')
	isLong := func(v float64) bool { return v != 0 && (math.Abs(v) < 0.99*leastPlain || math.Abs(v) > 1.01*mostPlain) }
	if slices.ContainsFunc(values, isLong) {
		format = 'e'
	}
	ticks := make([]plot.Tick, len(values))
	for k, value := range values {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
		ticks[k] = plot.Tick{Value: value, Label: tidy.Replace(strconv.FormatFloat(rounded, format, -1, 64))}
		if value == 0 {
			ticks[k].Label = "0"
		}
	}
	return ticks
}
