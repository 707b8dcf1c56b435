package frame

import (
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/expression"
)

// input is how expressions read one of the file's columns.
type input struct {
	typ       expression.Type
	inspected bool
	// asNumber and asText tell what some expression needs, and asDays that the caller may read dates as numbers.
	asNumber, asText, asDays bool
	// kind is what the file's reader is asked for, and number the current cell's.
	kind   dataset.Kind
	number float64
}

// use notes that a column is read for an expression's sake.
func (r *Reader) use(column int) *input {
	if !slices.Contains(r.read, column) {
		r.read = append(r.read, column)
	}
	return &r.inputs[column]
}

// TypeAsRead is the type of a column that has been inspected, but Text if expressions need nothing else of it. A mixture
// of numbers and words is then no fault, and one site may have only the numbers.
func (r *Reader) TypeAsRead(column int) expression.Type {
	in := r.inputs[column]
	if in.asText && !in.asNumber && in.typ != expression.Unknown && in.typ != expression.Code {
		return expression.Text
	}
	return in.typ
}

// cells implements expression.Row.
type cells struct{ *Reader }

func (c cells) Type(name string) expression.Type { return c.inputs[c.found[name]].typ }

func (c cells) Number(name string) func() float64 {
	in := c.use(c.found[name])
	in.asNumber = true
	return func() float64 { return in.number }
}

func (c cells) Text(name string) func() string {
	j := c.found[name]
	in := c.use(j)
	in.asText = true
	return func() string {
		if in.kind == dataset.Number {
			return in.typ.Spell(c.row.Numbers[j])
		}
		return c.row.Texts[j]
	}
}

// chooseKind finds a way to read a column that serves both the caller and the expressions.
func (r *Reader) chooseKind(j int) error {
	in, callers := &r.inputs[j], r.kinds[j]
	switch {
	case in.typ == expression.Date && callers != dataset.Skip && callers != dataset.Value && !in.asDays:
		return &dataset.Error{Column: r.names[j], Problem: "its dates are in --where, and also in another role",
			Remedy: "leave it out with --drop, or give the model as a --formula"}
	case in.typ == expression.Date:
		in.kind = dataset.Value
	case callers != dataset.Skip:
		in.kind = callers
	case in.typ == expression.Code:
		in.kind = dataset.Code
	case in.asText:
		in.kind = dataset.Value
	default:
		in.kind = dataset.Number
	}
	return nil
}

// decode takes over the file's row, and finds the numbers that expressions need.
func (r *Reader) decode() {
	file, row := r.Reader.Row(), &r.row
	row.Line, row.Faults = file.Line, append(row.Faults[:0], file.Faults...)
	copy(row.Numbers, file.Numbers)
	copy(row.Texts, file.Texts)
	copy(row.Spellings, file.Spellings)
	for _, bad := range row.Faults {
		// The reader's advice is to make the column categorical or to drop it, and neither would help.
		j, isText := bad.Position-1, bad.Flaw == dataset.NotANumber || bad.Flaw == dataset.MixedTruth
		if isText && j >= 0 && r.kinds[j] == dataset.Skip {
			bad.Flaw, bad.Remedy = dataset.OtherFlaw, r.numberRemedy(j, bad.Value)
		}
	}
	for _, j := range r.read {
		in := &r.inputs[j]
		in.number = row.Numbers[j]
		if in.asNumber && in.kind != dataset.Number && row.Texts[j] != "" {
			r.parse(j, in)
		}
	}
}

// parse finds the number of a cell that was read as text.
func (r *Reader) parse(j int, in *input) {
	row := &r.row
	switch text := row.Texts[j]; {
	case in.typ == expression.Date:
		days, ok := expression.ParseDate(text)
		if !ok {
			days = math.NaN()
			const problem = "the cell is not a date that begins with the year, as others of its column are"
			row.Faults = append(row.Faults, r.Fault(j, text, problem, "write it as 2020-01-31, or name it in --missing-values"))
		}
		in.number, row.Numbers[j] = days, days
	case text == "TRUE":
		in.number = 1
	case text == "FALSE":
		in.number = 0
	case math.IsNaN(in.number):
		row.Faults = append(row.Faults, r.Fault(j, text, "text where a number should be", r.numberRemedy(j, text)))
	}
}

func (r *Reader) numberRemedy(j int, text string) string {
	if dataset.FormOf(text) == dataset.Bound {
		return dataset.BoundsRemedy
	}
	return fmt.Sprintf("correct the cell, or name it in --missing-values; if the values are categories, compare %s only with quoted text",
		expression.SpellName(r.names[j]))
}
