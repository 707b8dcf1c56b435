package predict

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/loss"
)

// Observation is a row's linear predictor beside what happened.
type Observation struct {
	Score float64
	// Target is 0 or 1 for a class or an event. Start, Stop and Stratum are those of a Cox model.
	Target, Start, Stop float64
	Stratum             int32
}

// Observer gives the observations of a file. Unlike a prediction, it needs the outcome and refuses one that it cannot use.
type Observer struct {
	*predictor
	// outcome lists the columns of the target and of the roles beside it.
	outcome []int
	// classes remembers the first few labels.
	classes []labelClass
}

type labelClass struct {
	label string
	class float64
}

// Observe sets the reader up for the model. It also reads the column counts as numbers, unless that is negative.
func (m *Model) Observe(reader *frame.Reader, counts int) (*Observer, error) {
	p, err := newPredictor(m, reader)
	if err != nil {
		return nil, err
	}
	o, kinds, timed := &Observer{predictor: p}, p.kinds(), p.scorer.family.Target == loss.Survival
	for _, role := range []struct {
		noun    string
		column  *Column
		place   int
		numbers bool
	}{
		{"target", &Column{Name: m.Target}, p.target, p.scorer.family.Target != loss.TwoClasses},
		{"event", m.Input.Event, p.event, false},
		{"start", m.Input.Entry, p.entry, true},
		{"strata", m.Input.Strata, p.strata, false},
	} {
		switch {
		case role.column == nil && timed && role.noun == "event":
			return nil, errors.New("the model does not name its event")
		case role.column == nil:
			continue
		case role.place < 0:
			return nil, fmt.Errorf("the model's %s is %q, which the file lacks; %s",
				role.noun, role.column.Name, table.Suggest(role.column.Name, reader.Columns()[:p.width]))
		case role.numbers:
			kinds[role.place] = dataset.Number
		}
		o.outcome = append(o.outcome, role.place)
	}
	if counts >= 0 && kinds[counts] != dataset.Skip {
		return nil, fmt.Errorf("the column %q is the model's, and is given to --counts too", reader.Columns()[counts])
	}
	if counts >= 0 {
		kinds[counts] = dataset.Number
	}
	reader.SetKinds(kinds)
	reader.ReadOn()
	return o, nil
}

// Columns names those of the file that the model reads, and its outcome.
func (o *Observer) Columns() (names []string) {
	all := o.reader.Columns()
	for _, j := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(o.columns, o.outcome)))) {
		names = append(names, all[j])
	}
	return names
}

// Row returns the reader's current row. If a cell is missing, it returns that as the gap instead.
func (o *Observer) Row() (seen Observation, gap *dataset.Error, err error) {
	row := o.reader.Row()
	if len(row.Faults) > 0 {
		bad := row.Faults[0]
		bad.Remedy = "correct the row, name the cell in --missing-values, or leave the row out with --where"
		return seen, nil, bad
	}
	offset, noOffset, bad := o.offsetOf(row)
	if bad != nil {
		return seen, nil, bad
	}
	if o.reader.Sparse() {
		seen.Score, gap = o.sumSparse(row)
	} else {
		seen.Score, gap = o.sumTable(row)
	}
	if gap = cmp.Or(gap, noOffset, o.missingOutcome(row)); gap != nil {
		return seen, gap, nil
	}
	seen.Score += offset
	const largestLogCount = 100 // so that a fourth power of the count is finite
	if !allFinite(seen.Score) || o.scorer.family.Target == loss.Count && seen.Score > largestLogCount {
		return seen, nil, o.reader.Fault(-1, "", "the prediction overflows", "check the row's values and their units")
	}
	return seen, nil, o.readOutcome(row, &seen)
}

func (o *Observer) missingOutcome(row *dataset.Row) *dataset.Error {
	for _, j := range o.outcome {
		if row.Texts[j] == "" && math.IsNaN(row.Numbers[j]) {
			return o.reader.Fault(j, "", "the value is missing", "")
		}
	}
	return nil
}

func (o *Observer) readOutcome(row *dataset.Row, seen *Observation) (err error) {
	kind, y := o.scorer.family.Target, row.Numbers[o.target]
	switch {
	case kind == loss.TwoClasses:
		seen.Target, err = o.classIn(row, o.target)
		return err
	case y < 0 && kind != loss.AnyNumber:
		return o.reader.Fault(o.target, "", "the value is negative, which no count or time is", "correct the row")
	case kind != loss.Survival:
		seen.Target = y
		return nil
	}
	seen.Stop = y
	if o.entry >= 0 {
		seen.Start = row.Numbers[o.entry]
	}
	if o.entry >= 0 && seen.Start >= seen.Stop {
		return o.reader.Fault(o.entry, "", "the start is at or after its stop", "correct the row, or leave it out with --where")
	}
	if o.strata >= 0 {
		seen.Stratum = o.scorer.stratum(row.Texts[o.strata])
	}
	seen.Target, err = o.classIn(row, o.event)
	return err
}

func (o *Observer) classIn(row *dataset.Row, column int) (float64, error) {
	const mostRemembered = 8
	label := row.Texts[column]
	for _, known := range o.classes {
		if known.label == label {
			return known.class, nil
		}
	}
	class, known := o.scorer.class(label)
	if !known {
		problem := fmt.Sprintf("the label is neither of the model's, %q and %q", o.scorer.labels[0], o.scorer.labels[1])
		return 0, o.reader.Fault(column, label, problem, "write it as in the fit, or name it in --missing-values")
	}
	if len(o.classes) < mostRemembered {
		o.classes = append(o.classes, labelClass{strings.Clone(label), float64(class)})
	}
	return float64(class), nil
}

// Doubts tell, without any cell's content or count, why the scores may be wrong. Ask after the last row.
func (o *Observer) Doubts() (doubts []string) {
	if o.assumed != "" {
		doubts = append(doubts, o.assumed)
	}
	for _, s := range o.sources {
		if s.unseen.count > 0 {
			doubts = append(doubts, fmt.Sprintf("rows with a level of %q that the fit did not see have all its indicators at 0", s.name))
		}
	}
	if o.zeroUnseen {
		doubts = append(doubts, "the file uses index 0 and the fitted files did not; if they count from 1, renumber it")
	}
	return doubts
}

// Computes tells whether the model evaluates an expression, rather than only reading columns.
func (m *Model) Computes() bool {
	if m.Input.Formula == nil {
		return false
	}
	f, variables, err := m.Input.Formula.parse()
	if err != nil {
		return true
	}
	computed := func(n *expression.Node) bool { return n != nil && n.Bare().Form != expression.Name }
	roles := []*expression.Node{f.Response, f.Event, f.Entry, f.Offset()}
	return slices.ContainsFunc(slices.Concat(variables, f.StrataValues(), roles), computed)
}
