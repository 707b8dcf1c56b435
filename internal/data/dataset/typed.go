package dataset

import (
	"errors"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// typedRow is a row of a format that stores numbers as numbers.
type typedRow struct {
	line    int
	numbers []float64
	// texts is empty, or by column. A text beside NaN is the cell, and beside a
	// number it is that number's spelling, or dayNumber.
	texts []string
}

func newTypedRow(columns int) typedRow {
	return typedRow{numbers: make([]float64, columns), texts: make([]string, columns)}
}

// typedRows is a stream of such rows.
type typedRows interface {
	io.Closer
	// next returns a row that is valid until the next call, or io.EOF.
	next() (typedRow, error)
}

// A typedTable starts a stream at the first row of a file that is open.
type typedTable func() typedRows

// open returns a reader that closes file, unless that is nil.
func (t typedTable) open(s schema, file io.Closer) *Reader {
	r := newReader(s, &typedDecoder{rows: t(), file: file})
	r.again = func() (*Reader, error) { return t.open(s, nil), nil }
	return r
}

// typedDecoder applies the columns' kinds to typed rows.
type typedDecoder struct {
	rows typedRows
	file io.Closer

	current, ahead typedRow
	aheadErr       error
}

func (d *typedDecoder) Close() error {
	if d.file == nil {
		return d.rows.Close()
	}
	return errors.Join(d.rows.Close(), d.file.Close())
}

func (d *typedDecoder) advance() (last bool, err error) {
	if d.ahead.line == 0 && d.aheadErr == nil {
		d.ahead, d.aheadErr = d.rows.next()
	}
	if d.aheadErr != nil {
		return false, d.aheadErr
	}
	d.current = typedRow{d.ahead.line, append(d.current.numbers[:0], d.ahead.numbers...), append(d.current.texts[:0], d.ahead.texts...)}
	d.ahead, d.aheadErr = d.rows.next()
	return isEOF(d.aheadErr), nil
}

func (d *typedDecoder) fill(r *Reader) (err error) {
	row, hasTexts := d.current, len(d.current.texts) > 0
	r.row.Line = row.line
	if hasTexts && isTotal([]byte(row.texts[0])) {
		r.note(totalRead)
	}
	for j, x := range row.numbers {
		switch hasText := hasTexts && row.texts[j] != ""; {
		case r.kinds[j] == Skip:
		case hasText && row.texts[j] == dayNumber && !math.IsNaN(x):
			err = r.setDay(j, x)
		case hasText && (math.IsNaN(x) || r.kinds[j] == Code):
			err = r.setCell(j, []byte(row.texts[j]))
		case math.IsInf(x, 0):
			err = r.setCell(j, []byte(numeral.Format(x)))
		case r.kinds[j] == Number:
			r.row.Numbers[j] = x
		case hasText:
			r.row.Numbers[j], r.row.Texts[j], r.row.Spellings[j] = x, numeral.Format(x), row.texts[j]
		default:
			r.setStoredNumber(j, x)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// dayNumber marks a number that a workbook shows as a date.
const dayNumber = "(date)"

// setDay stores a date that is given by its day number.
func (r *Reader) setDay(column int, day float64) error {
	switch r.kinds[column] {
	case Value:
		return r.setCell(column, []byte(isoDate(day)))
	case Number:
		r.row.Numbers[column] = day
	default:
		r.setStoredNumber(column, day)
	}
	return nil
}

// setStoredNumber makes a level or a code of a number.
func (r *Reader) setStoredNumber(column int, x float64) {
	spelling := ""
	if !math.IsNaN(x) {
		spelling = numeral.Format(r.savedFrom(column, x))
	}
	r.row.Numbers[column], r.row.Texts[column], r.row.Spellings[column] = x, spelling, spelling
}

func (d *typedDecoder) index() (rowIndex, error) {
	rows, err := holdRows(d.rows)
	return rowIndex{len(rows), func(s schema, first, end int) Source { return heldTable{s, rows[first:end]} }}, err
}

// holdRows reads a stream into memory.
func holdRows(stream typedRows) (rows heldRows, err error) {
	if held, ok := stream.(*heldRows); ok {
		return *held, nil
	}
	for size := int64(0); size <= MaxHeldBytes; {
		row, err := stream.next()
		if isEOF(err) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		size += rows.keep(row)
	}
	return nil, tooLargeToHold()
}

// heldTable is a Source whose rows are in memory.
type heldTable struct {
	schema
	rows heldRows
}

func (t heldTable) Name() string { return t.name }

func (t heldTable) Open() (*Reader, error) {
	return newReader(t.schema, &typedDecoder{rows: &t.rows}), nil
}

type heldRows []typedRow

// keep adds a copy of row, and returns its size.
func (h *heldRows) keep(row typedRow) (bytes int64) {
	const rowBytes, numberBytes, textBytes = 56, 8, 16
	kept := typedRow{line: row.line, numbers: slices.Clone(row.numbers)}
	if slices.ContainsFunc(row.texts, func(text string) bool { return text != "" }) {
		kept.texts = slices.Clone(row.texts)
	}
	*h, bytes = append(*h, kept), int64(rowBytes+numberBytes*len(kept.numbers))
	for _, text := range kept.texts {
		bytes += int64(textBytes + len(text))
	}
	return bytes
}

func (h *heldRows) next() (typedRow, error) {
	if len(*h) == 0 {
		return typedRow{}, io.EOF
	}
	row := (*h)[0]
	*h = (*h)[1:]
	return row, nil
}

func (*heldRows) Close() error { return nil }

// largestExact bounds the integers that a float64 holds exactly. Larger ones
// travel as text, so that codes keep all their digits.
const largestExact = 1 << 53

func signedCell(n int64) (float64, string) {
	if n < -largestExact || n > largestExact {
		return math.NaN(), strconv.FormatInt(n, 10)
	}
	return float64(n), ""
}

func unsignedCell(n uint64) (float64, string) {
	if n > largestExact {
		return math.NaN(), strconv.FormatUint(n, 10)
	}
	return float64(n), ""
}
