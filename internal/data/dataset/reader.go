package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// schema is all that is known of a table before its first row. It is shared
// between readers and never changed.
type schema struct {
	name    string
	columns []string
	named   bool
	sparse  bool
	inRows  bool // places are rows rather than lines
	style   numeral.Style
	notes   []string
	advice  string
	// floatBytes is nil, or by column the size of a float narrower than float64.
	floatBytes []int
	// dates lists the columns in which a workbook has dates.
	dates []int
	// namesakes lists the pairs of columns that have one name. Such columns can only be skipped.
	namesakes [][2]int
	// abort, unless nil, ends a wait for the next row. It may be called from any goroutine.
	abort func()
	// headerLine is 0 where the names are on no line.
	headerLine int
}

// A decoder delivers one format's rows.
type decoder interface {
	io.Closer
	// advance moves to the next row and says if it is the last, or returns io.EOF.
	advance() (last bool, err error)
	// fill reads the current row into r's. It may be called more than once.
	fill(r *Reader) error
	// index consumes the rows, of which none has been read, and returns their places.
	index() (rowIndex, error)
	// newGroup returns an empty store for some of the rows.
	newGroup() rowGroup
}

// Reader streams a table's rows. It is not safe for concurrent use.
type Reader struct {
	schema
	decoder decoder
	kinds   []Kind
	row     Row
	rows    int   // read so far
	err     error // io.EOF after the last row
	// again reads the table from its start. It is nil where the last row cannot
	// be one of totals, as in a block.
	again func() (*Reader, error)

	binary      []int  // the columns that have held only 0, 1 and missing cells
	hasTruth    []bool // by column: has held TRUE or FALSE
	percentages percentages
	missing     markers
	readsOn     bool
	lenient     bool // a cell that is no number is missing
	// release, unless nil, undoes what Until has arranged.
	release func() bool
	closed  bool
}

func newReader(s schema, d decoder) *Reader {
	n := len(s.columns)
	r := &Reader{schema: s, decoder: d, kinds: make([]Kind, n), binary: make([]int, n), hasTruth: make([]bool, n)}
	r.row = Row{Numbers: make([]float64, n), Texts: make([]string, n), Spellings: make([]string, n)}
	for j := range n {
		r.binary[j], r.row.Numbers[j] = j, math.NaN()
	}
	r.percentages = percentages{possible: slices.Clone(r.binary), lastRow: map[int]int{}}
	return r
}

// Columns returns the columns' names, without any index column: V1 to Vn when
// there is no header, and only "label" for sparse input.
func (r *Reader) Columns() []string { return slices.Clone(r.columns) }

// Named reports whether the names come from the file.
func (r *Reader) Named() bool { return r.named }

// Sparse reports whether the features are in Row.Indices and Row.Values.
func (r *Reader) Sparse() bool { return r.sparse }

// Single reports whether the file stores a column as float32.
func (r *Reader) Single(column int) bool { return r.floatBytes != nil && r.floatBytes[column] == 4 }

// DayNumbers reports whether a column's numbers stand for a workbook's dates.
func (r *Reader) DayNumbers(column int) bool { return slices.Contains(r.dates, column) }

// Notes returns the choices that a user should hear about. They hold no cell's
// content. Reading can add one, so ask after the last row.
func (r *Reader) Notes() []string { return slices.Clone(r.notes) }

// Advice returns what to add to any complaint about the table's columns, since
// the wrong table may have been read. It is usually empty.
func (r *Reader) Advice() string { return r.advice }

// SetKinds says how each column is read; by default all are Number. Call it
// before the first Next, with one Kind for each column. Err then tells whether
// a column that is to be read shares its name with another.
func (r *Reader) SetKinds(kinds []Kind) {
	if len(kinds) != len(r.kinds) {
		r.err = fmt.Errorf("dataset: %d kinds for %d columns", len(kinds), len(r.kinds))
		return
	}
	copy(r.kinds, kinds)
	r.refuseNamesakes()
}

func (r *Reader) refuseNamesakes() {
	for _, pair := range r.namesakes {
		if r.err == nil && (r.kinds[pair[0]] != Skip || r.kinds[pair[1]] != Skip) {
			r.err = &Error{
				File: r.name, Line: r.headerLine, inRows: r.inRows, Value: r.columns[pair[0]],
				Problem: fmt.Sprintf("columns %d and %d have the same name", pair[0]+1, pair[1]+1),
				Remedy:  "rename one, leave both out with --drop or --features, or give --header no if the first row is data",
			}
		}
	}
}

// ReadOn makes Next list a row's bad cells in Row.Faults rather than stop at the
// first. A fault of a whole row or of the file still stops it.
func (r *Reader) ReadOn() { r.readsOn = true }

// Next moves to the next row. It returns false at the end or on an error.
func (r *Reader) Next() bool {
	if r.rows == 0 {
		r.refuseNamesakes()
	}
	if r.err != nil {
		return false
	}
	r.row.Faults = r.row.Faults[:0]
	err := r.readRow()
	if err != nil && !errors.Is(err, io.EOF) {
		err = inFile(r.name, err)
	}
	r.err = err
	return err == nil
}

func (r *Reader) readRow() error {
	last, err := r.decoder.advance()
	if err != nil {
		return err
	}
	if last && r.again != nil {
		if totals, err := r.endsInTotals(r.decoder, r.again, r.rows); totals || err != nil {
			return cmp.Or(err, io.EOF)
		}
	}
	if err := r.decoder.fill(r); err != nil {
		return err
	}
	r.rows++
	r.blankMissingNumbers()
	return cmp.Or(r.trackBinaryColumns(), r.trackPercentages())
}

// Row returns the current row, which is valid until the next call of Next.
func (r *Reader) Row() *Row { return &r.row }

// Err returns the error that stopped Next, if any.
func (r *Reader) Err() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.err
}

// Close releases the file. Calling it again does nothing.
func (r *Reader) Close() error {
	if r.closed {
		return nil
	}
	r.closed = true
	if r.release != nil {
		r.release()
	}
	if r.err == nil {
		r.err = io.EOF
	}
	return r.decoder.Close()
}

// Fault returns an error placed at the current row. The column counts from 0;
// a negative one means the whole row. Only value may hold a cell's content.
func (r *Reader) Fault(column int, value, problem, remedy string) *Error {
	e := &Error{File: r.name, Line: r.row.Line, Value: value, Problem: problem, Remedy: remedy, inRows: r.inRows}
	if column >= 0 && column < len(r.columns) {
		e.Column, e.Position = r.columns[column], column+1
	}
	return e
}

// reject returns a cell's fault or, for a reader that reads on, lists it.
func (r *Reader) reject(flaw Flaw, fault *Error) error {
	fault.Flaw = flaw
	if !r.readsOn {
		return fault
	}
	if j := fault.Position - 1; j >= 0 {
		r.row.Numbers[j], r.row.Texts[j], r.row.Spellings[j] = math.NaN(), "", ""
	}
	r.row.Faults = append(r.row.Faults, fault)
	return nil
}

// note adds a note once, leaving the shared schema's notes as they are.
func (s *schema) note(text string) {
	if !slices.Contains(s.notes, text) {
		s.notes = append(slices.Clip(s.notes), text)
	}
}

// setColumns gives the table n columns. Without names they are numbered.
func (s *schema) setColumns(names []string, n int) error {
	if n > MaxColumns {
		return tooManyColumns()
	}
	s.named, s.columns, s.namesakes = names != nil, make([]string, n), nil
	first := make(map[string]int, len(names))
	for j := range n {
		s.columns[j] = fmt.Sprintf("V%d", j+1)
		if !s.named {
			continue
		}
		if name := s.cleanName(names[j]); name != "" {
			s.columns[j] = name
		} else {
			s.note("columns without a name are called V and their number")
		}
		key := s.columns[j]
		if i, taken := first[key]; taken {
			s.namesakes = append(s.namesakes, [2]int{i, j})
		}
		first[key] = j
	}
	return nil
}
