package comparison

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/support/memory"
)

func bytesOf(run Course) float64 {
	if run.Rounds() == 0 {
		return 0
	}
	return run.Bytes[run.Rounds()-1]
}

func secondsOf(run Course) float64   { return run.Elapsed.Seconds() }
func treeSumsOf(run Course) float64  { return float64(run.TreeSums) }
func stepOf(run Course) float64      { return run.Step }
func gradientsOf(run Course) float64 { return float64(run.Gradients) }
func solvesOf(run Course) float64    { return float64(run.Solves) }

// ticksOf is infinite for a run that did not arrive.
func ticksOf(run Course) float64 {
	if !run.Arrived {
		return math.Inf(1)
	}
	return float64(run.Ticks())
}

func lastDisagreement(run Course) float64 {
	if len(run.Distances) == 0 {
		return math.Inf(1)
	}
	return run.Distances[len(run.Distances)-1].Disagreement
}

// gapOf returns 1 − λ₂(W) for the Metropolis matrix W.
func gapOf(run Course) float64 {
	gap, _ := run.Graph.Spectrum(run.Graph.Metropolis)
	return gap
}

func (c Cell) spread(f func(Course) float64) output.Spread { return output.SpreadOf(c.Runs, f) }

func (c Cell) arrivals() (count int) {
	for _, run := range c.Runs {
		if run.Arrived {
			count++
		}
	}
	return count
}

func (r Report) projected(c Cell) float64 {
	return c.spread(func(run Course) float64 { return r.Link.project(run) }).Median
}

// number leaves an infinite value out.
func number(x float64) string {
	switch {
	case math.IsInf(x, 0):
		return ""
	case x == math.Trunc(x) && x < 1e18:
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return output.Float(x)
}

func commonHeader() []string {
	return []string{
		"method", "graph", "agents", "rounds", "bytes", "seconds", "tree_sums", "projected_seconds",
		"error", "step", "spectral_gap", "problem",
	}
}

func (r Report) commonCells(c Cell) []string {
	median := func(f func(Course) float64) string { return number(c.spread(f).Median) }
	return []string{
		c.Method, c.Graph, strconv.Itoa(c.Agents), median(roundsOf), median(bytesOf), median(secondsOf),
		median(treeSumsOf), number(r.projected(c)), median(lastError), median(stepOf), median(gapOf), c.Problem,
	}
}

// workCells returns the median ticks, gradients and solves.
func (c Cell) workCells() []string {
	return []string{number(c.spread(ticksOf).Median), number(c.spread(gradientsOf).Median), number(c.spread(solvesOf).Median)}
}

var curveHeader = []string{"method", "graph", "agents", "seed", "round", "error", "mean_error", "disagreement", "bytes", "tick", "problem"}

// everyRound yields the rows of curves.csv.
func (r Report) everyRound(yield func([]string) bool) {
	for _, c := range r.Cells {
		for _, run := range c.Runs {
			for k, d := range run.Distances {
				row := []string{
					c.Method, c.Graph, strconv.Itoa(c.Agents), strconv.FormatUint(run.Seed, 10), strconv.Itoa(k + 1),
					output.Float(d.Worst), output.Float(d.Mean), output.Float(d.Disagreement), number(run.Bytes[k]),
					strconv.Itoa(run.Times[k]), c.Problem,
				}
				if !yield(row) {
					return
				}
			}
		}
	}
}

func (r Report) byLoss() output.Table {
	t := output.Table{Header: []string{"method", "graph", "agents", "seed", "loss", "ticks", "problem"}}
	for _, c := range r.Cells {
		for _, point := range c.ByLoss {
			t.Add(c.Method, c.Graph, strconv.Itoa(c.Agents), fmt.Sprint(c.Runs[0].Seed), number(point.Loss), number(point.Ticks), c.Problem)
		}
	}
	return t
}

func (r Report) medians() output.Table {
	t := output.Table{Header: append(commonHeader(),
		"seeds", "arrived", "rounds_low", "rounds_high", "bytes_low", "bytes_high", "seconds_low", "seconds_high",
		"ticks", "gradients", "solves")}
	for _, c := range r.Cells {
		row := append(r.commonCells(c), strconv.Itoa(len(c.Runs)), strconv.Itoa(c.arrivals()))
		for _, spread := range []output.Spread{c.spread(roundsOf), c.spread(bytesOf), c.spread(secondsOf)} {
			row = append(row, number(spread.Low), number(spread.High))
		}
		t.Add(append(row, c.workCells()...)...)
	}
	return t
}

func (r Report) everyRun() output.Table {
	t := output.Table{Header: append(commonHeader(), "seed", "diverged", "ticks", "gradients", "solves")}
	for _, c := range r.Cells {
		for _, run := range c.Runs {
			alone := Cell{Setup: c.Setup, Method: c.Method, Runs: []Course{run}}
			row := append(r.commonCells(alone), fmt.Sprint(run.Seed), strconv.FormatBool(run.Diverged))
			t.Add(append(row, alone.workCells()...)...)
		}
	}
	return t
}

// RoundsText tells how many rounds a cell took, or why it has no such number.
func (r Report) RoundsText(c Cell) string {
	rounds := c.spread(roundsOf)
	count := func(x float64) string {
		if math.IsInf(x, 1) {
			return fmt.Sprint(">", r.MaxRounds)
		}
		return number(x)
	}
	switch distance := c.spread(lastError).Median; {
	case math.IsInf(distance, 1):
		return "diverged"
	case math.IsInf(rounds.Median, 1):
		return fmt.Sprintf("not reached (error %.0e)", distance)
	case rounds.Low == rounds.High:
		return count(rounds.Median)
	}
	return fmt.Sprintf("%s (%s–%s)", count(rounds.Median), count(rounds.Low), count(rounds.High))
}

// readable is medians for people. It shows no cost for a method that did not arrive.
func (r Report) readable(cells []Cell) output.Table {
	t := output.Table{Header: []string{
		"method", "graph", "agents", "rounds", "ticks", "gradients", "solves", "tree sums", "sent", "seconds",
		"projected", "disagreement", "step",
	}}
	for _, c := range cells {
		costs := slices.Repeat([]string{"–"}, 7)
		if !math.IsInf(c.spread(roundsOf).Median, 1) {
			costs = append(c.workCells(),
				number(c.spread(treeSumsOf).Median), memory.Format(int64(c.spread(bytesOf).Median)),
				output.Short(c.spread(secondsOf).Median), output.Short(r.projected(c)))
		}
		row := append([]string{c.Method, filepath.Base(c.Graph), strconv.Itoa(c.Agents), r.RoundsText(c)}, costs...)
		step := "–"
		if median := c.spread(stepOf).Median; median > 0 {
			step = output.Short(median)
		}
		t.Add(append(row, fmt.Sprintf("%.0e", c.spread(lastDisagreement).Median), step)...)
	}
	return t
}

// geometricMeans counts a run that did not arrive as one of the most rounds,
// which makes its method's mean a lower bound. On bad links it is of ticks.
func (r Report) geometricMeans() output.Table {
	unit, length := "rounds", roundsOf
	if !r.Links.Punctual() {
		unit, length = "ticks", ticksOf
	}
	t := output.Table{Header: []string{"method", "problems", "arrived", "geometric mean of " + unit}}
	for _, name := range r.Methods {
		problems, arrived, logs := 0, 0, 0.0
		for _, c := range r.Cells {
			if c.Method != name {
				continue
			}
			problems, arrived = problems+1, arrived+c.arrivals()
			if needed := c.spread(length).Median; math.IsInf(needed, 1) {
				logs += math.Log(float64(r.MaxRounds))
			} else {
				logs += math.Log(needed)
			}
		}
		mean := output.Short(math.Exp(logs / float64(problems)))
		if arrived < problems {
			mean = ">" + mean
		}
		if problems > 0 {
			t.Add(name, strconv.Itoa(problems), strconv.Itoa(arrived), mean)
		}
	}
	return t
}
