package frame

import (
	"math"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/expression"
)

// enoughCells decide a column's type. A later cell that does not suit it is a fault.
const enoughCells = 200

// Inspect finds the named columns and their types. One call for many columns reads the start of the file only once.
func (r *Reader) Inspect(names ...*expression.Node) (columns []int, err error) {
	columns = make([]int, len(names))
	for k, name := range names {
		if columns[k], err = r.Find(name); err != nil {
			return nil, err
		}
	}
	_, err = r.Types(columns)
	return columns, err
}

// Assume gives one of the file's columns a type, in place of what its cells would show.
func (r *Reader) Assume(column int, t expression.Type) {
	r.leavePlain()
	r.inputs[column].typ, r.inputs[column].inspected = t, true
}

func (r *Reader) leavePlain() {
	if !r.plain() {
		return
	}
	r.inputs = make([]input, len(r.names))
	for _, name := range r.spec.Codes {
		places := dataset.Find(r.names, name)
		if n, err := strconv.Atoi(name); len(places) == 0 && err == nil && 1 <= n && n <= len(r.names) {
			places = []int{n - 1}
		}
		if len(places) == 1 {
			r.Assume(places[0], expression.Code)
		}
	}
}

// Types returns what some of the file's columns hold, whatever the filter.
func (r *Reader) Types(columns []int) ([]expression.Type, error) {
	r.leavePlain()
	open := map[int]*evidence{}
	for _, j := range columns {
		if !r.inputs[j].inspected {
			open[j] = &evidence{}
		}
	}
	if len(open) > 0 {
		if err := r.gather(open); err != nil {
			return nil, err
		}
	}
	types := make([]expression.Type, len(columns))
	for k, j := range columns {
		types[k] = r.inputs[j].typ
	}
	return types, nil
}

// gather reads the file until it has settled the type of every open column.
func (r *Reader) gather(open map[int]*evidence) error {
	file, err := r.source.Open()
	if err != nil {
		return err
	}
	defer file.Close()
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(r.names))
	for j := range open {
		kinds[j] = dataset.Value
	}
	file.SetKinds(kinds)
	file.SetMissing(r.spec.MissingValues)
	file.ReadOn()
	for len(open) > 0 && file.Next() {
		row := file.Row()
		for j, e := range open {
			e.add(row.Numbers[j], row.Texts[j])
			if e.cells == enoughCells {
				r.Assume(j, e.verdict())
				delete(open, j)
			}
		}
	}
	for j, e := range open {
		r.Assume(j, e.verdict())
	}
	return file.Err()
}

// evidence counts the cells of a column that are not missing.
type evidence struct{ cells, numbers, truths, dates, localDates int }

func (e *evidence) add(x float64, text string) {
	if text == "" {
		return
	}
	e.cells++
	switch _, isDate := expression.ParseDate(text); {
	case !math.IsNaN(x):
		e.numbers++
	case text == "TRUE" || text == "FALSE":
		e.truths++
	case isDate:
		e.dates++
	case expression.IsLocalDate(text):
		e.localDates++
	}
}

// verdict takes words among numbers for slips, such as >90, which would otherwise turn a measurement into a factor in silence.
func (e *evidence) verdict() expression.Type {
	switch {
	case e.cells == 0:
		return expression.Unknown
	case 2*e.localDates >= e.cells:
		return expression.LocalDate
	case 2*(e.dates+e.localDates) >= e.cells, e.dates > 0 && e.numbers > 0:
		return expression.Date
	case e.numbers > 0:
		return expression.Number
	case e.truths == e.cells:
		return expression.Truth
	}
	return expression.Text
}
