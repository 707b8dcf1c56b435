package frame

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
)

// filter is the condition of --where, with the rows that it has left out.
type filter struct {
	*expression.Function
	columns []int
	// counts is the column of how many rows each stands for, or -1.
	counts              int
	filtered, undecided int64
}

func (r *Reader) setFilter(text string) error {
	n, err := formula.ParseFilter(text)
	if err != nil {
		return err
	}
	f := &filter{counts: -1}
	if f.Function, f.columns, err = r.compile(n); err != nil {
		return err
	}
	r.filter = f
	return formula.CheckFilter(n, f.Type)
}

// FilterColumns returns the file's columns that the filter reads. One may come several times.
func (r *Reader) FilterColumns() []int {
	if r.filter == nil {
		return nil
	}
	return r.filter.columns
}

// CountBy makes Filtered take a row for as many as a column says, which the caller reads as Number. A negative column is none.
func (r *Reader) CountBy(column int) {
	if r.filter != nil {
		r.filter.counts = column
	}
}

// Filtered returns the rows that the filter has left out so far, and those among them in which it was missing.
func (r *Reader) Filtered() (rows, undecided int64) {
	if r.filter == nil {
		return 0, 0
	}
	return r.filter.filtered, r.filter.undecided
}

// passes also lets a row through, with its fault, where the condition cannot be computed.
func (r *Reader) passes() bool {
	f, row := r.filter, &r.row
	if r.hasFaultIn(f.columns) {
		return true
	}
	x, problem := f.Number()
	if problem != "" {
		row.Faults = append(row.Faults, r.Fault(-1, "", "in --where, "+problem,
			"correct the row, or rule it out first, as in x > 0 & log(x) < 5"))
	}
	if x == 1 || problem != "" {
		return true
	}
	const mostCounted = 1e12
	rows := int64(1)
	if f.counts >= 0 && row.Numbers[f.counts] >= 0 {
		rows = int64(min(row.Numbers[f.counts], mostCounted))
	}
	f.filtered += rows
	if math.IsNaN(x) {
		f.undecided += rows
	}
	return false
}
