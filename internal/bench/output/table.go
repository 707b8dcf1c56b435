// Package output writes what a benchmark found: CSV files, a table for the
// terminal, figures, and one page that holds them all.
package output

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
)

// A Table is rows of text under a header.
type Table struct {
	Header []string
	Rows   [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Float formats x with the fewest digits that read back as x.
func Float(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// Short formats x for people: with three digits, or as a whole number from 1,000 to a million.
func Short(x float64) string {
	if 999.5 <= x && x < 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

// Print writes the table in aligned columns.
func (t Table) Print(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range t.lines() {
		if _, err := fmt.Fprintln(columns, strings.Join(row, "\t")); err != nil {
			return err
		}
	}
	return columns.Flush()
}

func (t Table) lines() [][]string { return append([][]string{t.Header}, t.Rows...) }

func (t Table) csv() ([]byte, error) {
	for i, row := range t.Rows {
		if len(row) != len(t.Header) {
			return nil, fmt.Errorf("row %d has %d cells under a header of %d", i+1, len(row), len(t.Header))
		}
	}
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(t.lines())
	return text.Bytes(), err
}
