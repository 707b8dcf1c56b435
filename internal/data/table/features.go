package table

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// arrangeDense makes the matrix of features. While a design is still learning, ComputeFeatures has yet to fill it.
func (t *Table) arrangeDense(rows *sample.Rows, layout *kedgev1.Layout) error {
	sources, err := t.sources(layout)
	if err != nil {
		return err
	}
	d, n := Design(layout), len(t.target)
	t.variables = make([]int, len(d.Variables))
	for v := range t.variables {
		t.variables[v] = sources[columnOfVariable(layout, v)]
	}
	held := rows.Columns
	if layout.Design != nil {
		held += len(t.columns)
	}
	if err := t.budget.check(int64(n)*rowBytes(held), int64(n), rows.Columns); err != nil {
		return err
	}
	t.arranged = nil
	rows.Dense = make([]float64, n*rows.Columns)
	// A column that is a feature as it stands lives in the matrix from now on, and any other beside it.
	homes := make([][]float64, len(t.columns))
	for k, span := range d.Spans() {
		v, copies := d.Copies(d.Terms[k])
		if copies {
			homes[t.variables[v]] = rows.Dense[span.First*n:][:n]
		}
		for w := 0; t.origin != nil && w < span.Width; w++ {
			rows.Origin = append(rows.Origin, t.origin[t.variables[v]])
		}
	}
	t.moveColumns(homes)
	if t.origin != nil {
		rows.Origin = append(rows.Origin, t.origin[len(t.columns)])
	}
	if layout.Design.GetLearning() {
		return nil
	}
	return t.fill(rows.Dense, d, false)
}

// moveColumns gives each column's cells a new home, or where that is nil, one of their own.
func (t *Table) moveColumns(homes [][]float64) {
	for j := range homes {
		if homes[j] == nil {
			homes[j] = make([]float64, len(t.target))
		}
	}
	if t.grid != nil {
		t.grid.moveTo(homes)
		t.grid = nil
	}
	for j, home := range homes {
		copy(home, t.columns[j].cells)
		t.columns[j].cells = home
	}
}

// sources finds the table's column for each column of the layout.
func (t *Table) sources(layout *kedgev1.Layout) ([]int, error) {
	have := t.survey.Columns
	if len(layout.Columns) != len(have) {
		return nil, t.misfit("it has %s, not %d", words.Count(len(layout.Columns), "column"), len(have))
	}
	sources := placesOf(layout.Columns, have)
	for k, want := range layout.Columns {
		j := sources[k]
		if !t.survey.Shape.Header {
			j = k
			if have[k].Position != want.Position {
				j = none
			}
		}
		// Under a formula the cells tell whether a column has levels, and a blank one cannot.
		if j < 0 || have[j].Categorical != want.Categorical && (layout.Design == nil || !have[j].Blank) {
			return nil, t.misfit("the file has no such column as %q", want.Name)
		}
		if _, ok := placesIn(want.Levels, have[j].Levels); !ok {
			return nil, t.misfit("it lacks a level of column %q", want.Name)
		}
		sources[k] = j
	}
	return sources, nil
}

// Layout returns the one in which the rows were last arranged.
func (t *Table) Layout() *kedgev1.Layout { return t.layout }

// Values returns the arranged rows' values of a variable of the design, which must not be changed. A factor's are the site's own codes.
func (t *Table) Values(variable int) []float64 { return t.columns[t.variables[variable]].cells }

// ComputeFeatures fills the arranged rows, given their design with all that it had to learn.
func (t *Table) ComputeFeatures(d design.Design) error { return t.fill(t.arranged.Dense, d, true) }

// fill computes the features that are not the columns themselves. Unless stale, the matrix has zeros in their places.
func (t *Table) fill(matrix []float64, d design.Design, stale bool) error {
	n, builder, columns := len(t.target), design.NewBuilder(d), make([]design.Column, len(d.Variables))
	for v, j := range t.variables {
		columns[v].Cells = t.columns[j].cells
		if own := t.columns[j].levels; own != nil {
			columns[v].Places, _ = placesIn(d.Variables[v].Levels, own.texts)
		}
	}
	for k, span := range d.Spans() {
		if _, copies := d.Copies(d.Terms[k]); copies {
			continue
		}
		features := matrix[span.First*n:][:span.Width*n]
		if stale {
			clear(features)
		}
		if !builder.Fill(features, k, columns) {
			return fault.Input("%s: the term %s overflows; divide its columns by a power of ten", t.budget.file, span.Name)
		}
	}
	return nil
}
