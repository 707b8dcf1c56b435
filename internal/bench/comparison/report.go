package comparison

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/kedge-opt/kedge/internal/bench/output"
)

// A Setup is a problem on one graph and one number of agents. Every method runs on it.
type Setup struct {
	Problem, Graph string
	Agents         int
}

func (u Setup) String() string {
	return fmt.Sprintf("%s, %s graph, %d agents", u.Problem, filepath.Base(u.Graph), u.Agents)
}

// A Cell is one method on one setup, with a run for each seed.
type Cell struct {
	Setup
	Method string
	Runs   []Course
	// ByLoss, if given, is for the first seed.
	ByLoss []LossPoint
}

// A Report is the findings of a comparison, and how it was made.
type Report struct {
	// Cells of one setup follow each other.
	Cells   []Cell
	Methods []string
	Rules
	Link Link
	// Family tells that the setups are many different problems, which geometric means sum up.
	Family bool
	// Yardstick says what the errors are measured against.
	Yardstick string
}

// Summary returns the table for a terminal.
func (r Report) Summary() output.Table {
	if r.Family {
		return r.geometricMeans()
	}
	return r.readable(r.Cells)
}

// Write writes the CSV files, the plots and the page.
func (r Report) Write(dir output.Dir) error {
	var byLoss error
	if r.Cells[0].ByLoss != nil {
		byLoss = dir.WriteCSV("loss.csv", r.byLoss())
	}
	return errors.Join(
		byLoss,
		dir.WriteCSV("rounds.csv", r.medians()),
		dir.WriteCSV("runs.csv", r.everyRun()),
		dir.StreamCSV("curves.csv", curveHeader, r.everyRound),
		dir.WritePage(r.page()),
	)
}

// Legend says what the tables count.
func (r Report) Legend() string {
	text := fmt.Sprintf("Rounds are counted until %s has an error of %g, up to %d", r.Goal.whose(), r.Goal.Error, r.MaxRounds)
	if seeds := len(r.Cells[0].Runs); seeds > 1 {
		text += fmt.Sprintf(": the median and range of %d seeds", seeds)
	}
	text += "."
	if !r.Links.Punctual() {
		text += fmt.Sprintf("\nIn each tick a message is lost with probability %g or is up to %d ticks late, "+
			"and an agent steps with probability %g."+
			"\nMethods in lock step resend and wait, so compare the ticks.", r.Links.Loss, r.Links.Delay, cmp.Or(r.Links.Awake, 1))
	}
	if r.Links.Bits != 0 {
		text += fmt.Sprintf("\nPeers send %d bits a number. The other methods send all 64.", r.Links.Bits)
	}
	if r.Family {
		return text
	}
	return text + fmt.Sprintf("\nProjected seconds are for a round trip of %s and %g Mbit/s.", r.Link.RoundTrip, r.Link.Megabits)
}

// notes say how the errors and the steps came about.
func (r Report) notes() string {
	text := "The error is the relative distance from " + r.Yardstick + ". "
	switch {
	case r.Tune:
		return text + "Each baseline has its best step from a grid, for each run anew. Methods that choose their own are not tuned."
	case r.Step > 0:
		return text + fmt.Sprintf("Every method that takes a step begins with %g.", r.Step)
	}
	return text + "Every method has its computed step; none is tuned."
}
