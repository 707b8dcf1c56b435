package table

import (
	"slices"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Census tells how few lines of the file stand behind what a site may send. It
// stays at the site. A line counts once whatever its count or weight, since any
// column could be named as those.
type Census struct {
	// Columns are all that the file has, used or not.
	Columns []string
	Lines   int
	Usage   Usage
	// Listed names the file's columns whose values show in the survey, as levels or as folds.
	Listed []string
	// Rarest has the lines of the rarest value of each column whose values are listed, and of the target's or event's classes.
	Rarest []Rarity
	// SmallestFold is that of the drawn folds that have a line here, or 0.
	SmallestFold int
}

// Rarity is the number of lines that have a column's rarest value.
type Rarity struct {
	Column string
	Lines  int
}

// Census must not be changed. A refused table has none.
func (t *Table) Census() Census { return t.census }

// tally counts lines by a small code.
type tally []int

func (t *tally) add(code int) {
	for len(*t) <= code {
		*t = append(*t, 0)
	}
	(*t)[code]++
}

// tallies follow the rows that take part.
type tallies struct {
	lines          int
	usage          Usage
	classes, folds tally
	// listed holds the places of the categorical features, and levels matches it.
	listed []int
	levels []tally
}

func newTallies(features []*kedgev1.Column) (t tallies) {
	for k, c := range features {
		if c.Categorical {
			t.listed, t.levels = append(t.listed, k), append(t.levels, nil)
		}
	}
	return t
}

func (l *loader) countLine() {
	t, r := &l.tallies, &l.record
	t.lines++
	t.usage.Add(l.reader.Ordinal(), r.weight*r.count)
	for i, k := range t.listed {
		if code := r.cells[k]; code >= 0 { // not NaN
			t.levels[i].add(int(code))
		}
	}
	if l.roles.event != none {
		t.classes.add(int(r.event))
	} else if l.labels != nil {
		t.classes.add(int(r.cells[len(r.cells)-1]))
	}
	if l.roles.folds != none {
		t.folds.add(int(r.fold))
	}
}

func (l *loader) census() Census {
	t := &l.tallies
	c := Census{Columns: l.roles.names, Lines: t.lines, Usage: t.usage, Listed: l.listed()}
	note := func(column int, counts tally) {
		if counts = slices.DeleteFunc(counts, func(n int) bool { return n == 0 }); len(counts) > 0 {
			c.Rarest = append(c.Rarest, Rarity{l.roles.names[column], slices.Min(counts)})
		}
	}
	for i, k := range t.listed {
		note(l.roles.features[k], t.levels[i])
	}
	if l.labels != nil {
		labelled := l.roles.target
		if l.roles.event != none {
			labelled = l.roles.event
		}
		// The survey tells which of the named labels occur, so each of them counts as a value.
		note(labelled, slices.Concat(t.classes, l.labels.lines))
	}
	note(l.roles.folds, t.folds)
	if l.store.drawer != nil && t.lines > 0 {
		c.SmallestFold = max(1, t.lines/int(l.spec.Folds))
	}
	return c
}
