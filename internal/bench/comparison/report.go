package comparison

import (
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
}

// A Report is the findings of a comparison, and how it was made.
type Report struct {
	// Cells of one setup follow each other.
	Cells     []Cell
	Methods   []string
	Goal      Goal
	MaxRounds int
	Link      Link
	// Family tells that the setups are many different problems, which geometric means sum up.
	Family bool
	// Notes say what the errors are measured against, and which steps the methods had.
	Notes string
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
	return errors.Join(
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
	if r.Family {
		return text + "."
	}
	return text + fmt.Sprintf(".\nProjected seconds are for a round trip of %s and %g Mbit/s.", r.Link.RoundTrip, r.Link.Megabits)
}
