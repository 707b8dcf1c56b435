package dataset

import (
	"bytes"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// EveryColumn is the column of a missing value that is not tied to one.
const EveryColumn = -1

// marker is a cell that a user has named as missing, besides NA and its like.
type marker struct {
	column int
	text   string
	// number is NaN unless the text is one.
	number float64
	// matched is shared with the readers that this one reads through.
	matched *bool
}

func (m marker) appliesTo(column int) bool { return m.column == EveryColumn || m.column == column }

type markers []marker

// SplitMissing divides an entry of the form COLUMN=A, where COLUMN is one of
// names. Any other entry is itself the value, in EveryColumn.
func SplitMissing(names []string, entry string) (column int, value string) {
	for at, c := range entry {
		if c != '=' {
			continue
		}
		if places := Find(names, entry[:at]); len(places) == 1 {
			return places[0], entry[at+1:]
		}
	}
	return EveryColumn, entry
}

// SetMissing names further cells that mean missing: A in every column, or
// COLUMN=A in one. Call it before the first Next.
func (r *Reader) SetMissing(entries []string) {
	r.missing = nil
	for _, entry := range entries {
		r.AddMissing(SplitMissing(r.columns, entry))
	}
}

// AddMissing names one more, in a column that counts from 0. A number stands for
// all its spellings, except in a Code column; text must match exactly.
func (r *Reader) AddMissing(column int, value string) {
	cell := bytes.TrimFunc([]byte(value), isPadding)
	number, isNumber := numeral.Point.Parse(cell)
	if !isNumber {
		number, isNumber = r.style.Parse(cell)
	}
	if !isNumber {
		number = math.NaN()
	}
	r.missing = append(r.missing, marker{column, tidy(cell), number, new(bool)})
}

// MatchedMissing tells, for each of those values in turn, whether a cell that was read has held it.
func (r *Reader) MatchedMissing() []bool {
	var matched []bool
	for _, m := range r.missing {
		matched = append(matched, *m.matched)
	}
	return matched
}

// match tells whether the text means missing in the column, and remembers which markers said so.
func (all markers) match(column int, text string) (found bool) {
	for _, m := range all {
		if m.text == text && m.appliesTo(column) {
			*m.matched, found = true, true
		}
	}
	return found
}

// movedTo returns the markers for a reader in which column first+k is at places[k].
func (all markers) movedTo(first int, places []int) (moved markers) {
	for _, m := range all {
		switch {
		case m.column == EveryColumn:
		case m.column < first:
			continue
		default:
			m.column = places[m.column-first]
		}
		moved = append(moved, m)
	}
	return moved
}

// blankMissingNumbers follows the parsing of a row, which so need not know of it.
func (r *Reader) blankMissingNumbers() {
	for _, m := range r.missing {
		if math.IsNaN(m.number) {
			continue
		}
		for j, x := range r.row.Numbers {
			if x == r.asStored(j, m.number) && m.appliesTo(j) {
				r.row.Numbers[j], r.row.Texts[j] = math.NaN(), ""
				r.missing.matchNumber(j, m.number)
			}
		}
		for m.column == EveryColumn {
			k := slices.Index(r.row.Values, m.number)
			if k < 0 {
				break
			}
			r.row.Values[k], *m.matched = math.NaN(), true
		}
	}
}

// matchNumber credits every marker of that number, since the first blanks the cell for the others.
func (all markers) matchNumber(column int, number float64) {
	for _, m := range all {
		if m.number == number && m.appliesTo(column) {
			*m.matched = true
		}
	}
}
