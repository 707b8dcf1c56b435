package speedbench

import (
	"fmt"
	"strconv"
	"time"

	"github.com/kedge-opt/kedge/internal/bench/output"
)

// A timeline holds the time from the start of the first round to the end of each.
type timeline []time.Duration

// rate returns the rounds a second between the end of round first and that of the last.
func (t timeline) rate(first int) float64 {
	return float64(len(t)-first) / (t.total() - t[first-1]).Seconds()
}

func (t timeline) total() time.Duration {
	if len(t) == 0 {
		return 0
	}
	return t[len(t)-1]
}

// The units of figures.
const (
	roundsPerSecond = "rounds/s"
	gigaflops       = "GFLOP/s"
	seconds         = "s"
	mebibytes       = "MiB"
	percent         = "%"
	rounds          = "rounds"
)

// A figure is one thing measured several times, perhaps in turn with a rival.
type figure struct {
	name, unit string
	ours       []float64
	// theirs pairs up with ours, unless there is no rival.
	rival  string
	theirs []float64
}

func single(name, unit string, value float64) figure {
	return figure{name: name, unit: unit, ours: []float64{value}}
}

func spread(values []float64) output.Spread {
	return output.SpreadOf(values, func(v float64) float64 { return v })
}

// ratio is taken pair by pair, and is above 1 where kedge is faster.
func (f figure) ratio() output.Spread {
	ratios := make([]float64, len(f.ours))
	for i, ours := range f.ours {
		if ratios[i] = ours / f.theirs[i]; f.unit == seconds {
			ratios[i] = 1 / ratios[i]
		}
	}
	return spread(ratios)
}

// interleave measures each contender in turn, repeats times over, so that a
// change in the machine's load falls on all alike.
func interleave(repeats int, contenders ...func() (float64, error)) ([][]float64, error) {
	samples := make([][]float64, len(contenders))
	for repeat := range repeats {
		for turn := range contenders {
			k := (repeat + turn) % len(contenders)
			sample, err := contenders[k]()
			if err != nil {
				return nil, err
			}
			samples[k] = append(samples[k], sample)
		}
	}
	return samples, nil
}

// csvTables puts the rates of rounds in one table and all else in another.
func csvTables(figures []figure) (rates, others output.Table) {
	common := []string{"ratio", "ratio_low", "ratio_high", "low", "high", "against", "samples"}
	rates.Header = append([]string{"case", "rounds_per_second", "floor_rounds_per_second"}, common...)
	others.Header = append(append([]string{"case", "value", "against_value"}, common...), "unit")
	for _, f := range figures {
		ours, versus := spread(f.ours), make([]string, 4)
		if f.rival != "" {
			r := f.ratio()
			versus = []string{output.Float(spread(f.theirs).Median), output.Float(r.Median), output.Float(r.Low), output.Float(r.High)}
		}
		row := append([]string{f.name, output.Float(ours.Median)}, versus...)
		row = append(row, output.Float(ours.Low), output.Float(ours.High), f.rival, strconv.Itoa(len(f.ours)))
		if f.unit == roundsPerSecond {
			rates.Add(row...)
		} else {
			others.Add(append(row, f.unit)...)
		}
	}
	return rates, others
}

func readable(figures []figure) output.Table {
	t := output.Table{Header: []string{"case", "median (range)", "unit", "against", "its median", "times as fast (range)"}}
	for _, f := range figures {
		theirs, ratio := "", ""
		if f.rival != "" {
			theirs, ratio = output.Short(spread(f.theirs).Median), ranged(f.ratio())
		}
		t.Add(f.name, ranged(spread(f.ours)), f.unit, f.rival, theirs, ratio)
	}
	return t
}

func ranged(s output.Spread) string {
	if s.Low == s.High {
		return output.Short(s.Median)
	}
	return fmt.Sprintf("%s (%s–%s)", output.Short(s.Median), output.Short(s.Low), output.Short(s.High))
}
