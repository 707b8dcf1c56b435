package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// percentages follows the columns in which cells such as 70% are read as 70.
// Beside those a plain 0.7 could mean either 70% or 0.7%, so it is refused.
type percentages struct {
	// possible lists the columns that have held no plain number but 0, ascending.
	possible []int
	// lastRow holds, by column, the last row with a per cent sign, from 1.
	lastRow map[int]int
}

// withoutPercent returns the cell less a per cent sign at its end, and whether it had one.
func withoutPercent(cell []byte) ([]byte, bool) {
	number, found := bytes.CutSuffix(cell, []byte("%"))
	return bytes.TrimFunc(number, isPadding), found
}

// parsePercent returns the points of a cell such as 70%.
func (r *Reader) parsePercent(cell []byte) (points float64, ok bool) {
	number, found := withoutPercent(cell)
	if !found || r.lenient {
		return 0, false
	}
	points, ok = r.style.Parse(number)
	return points, ok && !math.IsInf(points, 0)
}

func (r *Reader) setPercent(column int, cell []byte, points float64) error {
	p := &r.percentages
	if _, possible := slices.BinarySearch(p.possible, column); !possible {
		return r.mixedPercent(column, string(cell))
	}
	if p.lastRow[column] == 0 {
		r.note(fmt.Sprintf("column %q holds percentages, which were read as points: 5%% is 5", r.columns[column]))
	}
	p.lastRow[column], r.row.Numbers[column] = r.rows+1, points
	return nil
}

// trackPercentages follows the parsing of a row. Most columns leave the list in the first rows.
func (r *Reader) trackPercentages() error {
	p := &r.percentages
	kept := p.possible[:0]
	for _, j := range p.possible {
		x := r.row.Numbers[j]
		if x == 0 || math.IsNaN(x) || p.lastRow[j] == r.rows {
			kept = append(kept, j)
		} else if p.lastRow[j] > 0 {
			if err := r.mixedPercent(j, numeral.Format(x)); err != nil {
				return err
			}
		}
	}
	p.possible = kept
	return nil
}

func (r *Reader) mixedPercent(column int, value string) error {
	return r.reject(MixedPercent, r.Fault(column, value, "the column mixes numbers with and without a per cent sign",
		"write them all alike, since 0.5 could mean 0.5% or 50%"))
}
