// Package frame reads a table through expressions. A [Reader] passes over the rows that a filter rejects, and has computed
// columns after the file's own. Those who read it need not know which is which.
package frame

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// Spec says how to read a table. All its fields may be empty.
type Spec struct {
	// Where is the condition that a row must meet.
	Where string
	// MissingValues are those of [dataset.Reader.SetMissing].
	MissingValues []string
	// Codes names the columns whose exact text counts.
	Codes []string
}

// Reader is a [dataset.Reader] with more columns and fewer rows. Add all columns, and then call SetKinds before the first Next.
type Reader struct {
	*dataset.Reader
	source dataset.Source
	spec   Spec

	// inputs has an entry for each of the file's columns, and read lists those that are read for an expression's sake.
	names  []string
	inputs []input
	read   []int
	found  map[string]int

	computed []computed
	filter   *filter
	// kinds are the caller's, for all columns.
	kinds   []dataset.Kind
	readsOn bool

	row     dataset.Row
	ordinal int
	err     error
}

// computed is a column after the file's.
type computed struct {
	name string
	// parts has several functions only where their texts make one together.
	parts []*expression.Function
	node  *expression.Node
	// inputs are the file's columns that it reads.
	inputs []int
}

// Open starts at the first row. The caller closes the Reader.
func Open(source dataset.Source, spec Spec) (*Reader, error) {
	file, err := source.Open()
	if err != nil {
		return nil, err
	}
	file.SetMissing(spec.MissingValues)
	r := &Reader{Reader: file, source: source, spec: spec, names: file.Columns(), found: map[string]int{}}
	if spec.Where == "" {
		return r, nil
	}
	if err := r.setFilter(spec.Where); err != nil {
		file.Close()
		return nil, err
	}
	return r, nil
}

// plain tells whether the reader only passes the file on.
func (r *Reader) plain() bool { return r.inputs == nil }

// Columns returns the names of the file's columns, and then of the computed ones.
func (r *Reader) Columns() []string {
	names := slices.Clone(r.names)
	for _, c := range r.computed {
		names = append(names, c.name)
	}
	return names
}

// Computed tells whether a column is not the file's.
func (r *Reader) Computed(column int) bool { return column >= len(r.names) }

// Single reports whether the file stores a column as float32.
func (r *Reader) Single(column int) bool { return !r.Computed(column) && r.Reader.Single(column) }

// DayNumbers reports whether a column's numbers are a workbook's own for its dates.
func (r *Reader) DayNumbers(column int) bool {
	return r.Reader.DayNumbers(column) && (r.plain() || !r.inputs[column].asDays)
}

// Find returns the file's column that a name means. As in flags, its case counts only among names that differ in nothing else.
func (r *Reader) Find(name *expression.Node) (int, error) {
	if j, known := r.found[name.Text]; known {
		return j, nil
	}
	switch places := dataset.Find(r.names, name.Text); {
	case r.Sparse():
		return 0, name.Errorf("a LIBSVM file has no named columns; give a table")
	case len(places) == 0:
		return 0, name.Errorf("there is no column %q; %s", name.Text, r.suggest(name.Text))
	case len(places) > 1:
		return 0, name.Errorf("%s could be column %d or column %d; write it in its own case, or rename one", name, places[0]+1, places[1]+1)
	default:
		r.found[name.Text] = places[0]
		return places[0], nil
	}
}

// Place says which column a name means, in place of Find.
func (r *Reader) Place(name string, column int) { r.found[name] = column }

func (r *Reader) suggest(name string) string {
	if truth := map[string]string{"T": "TRUE", "F": "FALSE", "true": "TRUE", "false": "FALSE"}[name]; truth != "" {
		return fmt.Sprintf("write %s in full, or text in quotes", truth)
	}
	if nearest, found := words.Nearest(name, r.names, dataset.Key); found {
		return words.DidYouMean(nearest)
	}
	return "put text in quotes; the columns are " + words.QuotedList(r.names)
}

// Add returns the column that holds an expression, and its type. For a bare name that is the file's own column. A
// date is read as Number by its days since 1970 began.
func (r *Reader) Add(n *expression.Node) (column int, t expression.Type, err error) {
	if n.Form != expression.Name {
		return r.AddNamed(formula.ColumnName(n), n)
	}
	columns, err := r.Inspect(n)
	if err != nil {
		return 0, t, err
	}
	in := &r.inputs[columns[0]]
	if in.typ == expression.Date {
		r.use(columns[0])
		in.asDays, in.asNumber = true, true
	}
	return columns[0], in.typ, nil
}

// AddNamed is Add for a computed column with a name of its own. Several expressions give the combinations of their texts.
func (r *Reader) AddNamed(name string, nodes ...*expression.Node) (column int, t expression.Type, err error) {
	if slices.Contains(r.names, name) {
		return 0, t, nodes[0].Errorf("the file has a column called %q; put that in `backticks`, or put I() around this", name)
	}
	at := slices.IndexFunc(r.computed, func(c computed) bool { return c.name == name })
	if at < 0 {
		c := computed{name: name, node: nodes[0], parts: make([]*expression.Function, len(nodes))}
		for k, n := range nodes {
			part, inputs, err := r.compile(n)
			if err != nil {
				return 0, t, err
			}
			c.parts[k], c.inputs = part, append(c.inputs, inputs...)
		}
		at, r.computed = len(r.computed), append(r.computed, c)
	}
	return len(r.names) + at, r.computed[at].typ(), nil
}

func (c *computed) typ() expression.Type {
	if len(c.parts) > 1 {
		return expression.Text
	}
	return c.parts[0].Type
}

func (r *Reader) compile(n *expression.Node) (f *expression.Function, inputs []int, err error) {
	if inputs, err = r.Inspect(slices.Collect(n.Names())...); err != nil {
		return nil, nil, err
	}
	f, err = expression.Compile(n, cells{r})
	return f, inputs, err
}

// hasFaultIn tells whether a cell of the current row could not be read in any of the columns.
func (r *Reader) hasFaultIn(columns []int) bool {
	return slices.ContainsFunc(r.row.Faults, func(bad *dataset.Error) bool { return slices.Contains(columns, bad.Position-1) })
}

// Lists returns the file's columns whose values show in a list of a column's own.
func (r *Reader) Lists(column int) (columns []int) {
	if !r.Computed(column) {
		return []int{column}
	}
	for _, part := range r.computed[column-len(r.names)].parts {
		for _, name := range part.Lists {
			columns = append(columns, r.found[name])
		}
	}
	return columns
}

// SetKinds says how the caller reads each column. Err then tells whether that can be done.
func (r *Reader) SetKinds(kinds []dataset.Kind) {
	if r.plain() {
		r.Reader.SetKinds(kinds)
		return
	}
	r.kinds = slices.Clone(kinds)
	own := slices.Clone(kinds[:len(r.names)])
	for _, j := range r.read {
		r.err = cmp.Or(r.err, r.chooseKind(j))
		own[j] = r.inputs[j].kind
	}
	for k, c := range r.computed {
		if kinds[len(r.names)+k] == dataset.Number && c.typ().IsText() {
			r.err = cmp.Or(r.err, c.node.Errorf("%s is text, and a number is needed here", c.node))
		}
	}
	r.Reader.SetKinds(own)
	r.Reader.ReadOn() // a bad cell is no fault in a row that the filter rejects
	if r.row.Numbers == nil {
		n := len(kinds)
		r.row = dataset.Row{Numbers: slices.Repeat([]float64{math.NaN()}, n), Texts: make([]string, n), Spellings: make([]string, n)}
	}
}

// ReadOn makes Next list a row's faults rather than stop at the first.
func (r *Reader) ReadOn() {
	r.readsOn = true
	r.Reader.ReadOn()
}

// Next moves to the next row that the filter lets through. It returns false at the end or on an error.
func (r *Reader) Next() bool {
	for r.err == nil && r.Reader.Next() {
		r.ordinal++
		if r.plain() {
			return true
		}
		r.decode()
		if r.filter != nil && !r.passes() {
			continue
		}
		r.compute()
		if len(r.row.Faults) > 0 && !r.readsOn {
			r.err = r.row.Faults[0]
		}
		return r.err == nil
	}
	return false
}

// Row returns the current row, which is valid until the next call of Next. A computed value that is undefined is
// missing, and has a fault with the flaw [dataset.Undefined].
func (r *Reader) Row() *dataset.Row {
	if r.plain() {
		return r.Reader.Row()
	}
	return &r.row
}

// Ordinal returns the place of the current row among all of the file's, from 0.
func (r *Reader) Ordinal() int { return r.ordinal - 1 }

// Err returns the error that stopped Next, if any.
func (r *Reader) Err() error { return cmp.Or(r.err, r.Reader.Err()) }

// Fault returns an error placed at the current row, and in a column of either sort.
func (r *Reader) Fault(column int, value, problem, remedy string) *dataset.Error {
	e := r.Reader.Fault(column, value, problem, remedy)
	if r.Computed(column) {
		e.Column, e.Position, e.Computed = r.computed[column-len(r.names)].name, column+1, true
	}
	return e
}

const undefinedRemedy = "correct the row, leave such rows out with --where, or give them a value with ifelse()"

func (r *Reader) compute() {
	row, unreadable := &r.row, len(r.row.Faults) > 0
	for k := range r.computed {
		j, problem := len(r.names)+k, ""
		switch r.kinds[j] {
		case dataset.Skip:
			continue
		case dataset.Number:
			row.Numbers[j], problem = r.computed[k].parts[0].Number()
		default:
			row.Numbers[j], row.Texts[j], problem = r.computed[k].text()
			row.Spellings[j] = row.Texts[j]
		}
		if unreadable && r.hasFaultIn(r.computed[k].inputs) {
			problem = "one of its cells cannot be read"
		}
		if problem != "" {
			bad := r.Fault(j, "", problem, undefinedRemedy)
			bad.Flaw = dataset.Undefined
			row.Numbers[j], row.Texts[j], row.Faults = math.NaN(), "", append(row.Faults, bad)
		}
	}
}

// text returns the column's text, and its number if it is one.
func (c *computed) text() (x float64, text, problem string) {
	if t := c.typ(); !t.IsText() {
		x, problem = c.parts[0].Number()
		return x, t.Spell(x), problem
	}
	x = math.NaN()
	for k, part := range c.parts {
		own, problem := part.Text()
		if own == "" {
			return x, "", problem
		}
		if k > 0 {
			own = text + "\x00" + own
		}
		text = own
	}
	return x, text, ""
}
