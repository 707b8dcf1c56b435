package table

import (
	"math"
	"regexp"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/sample"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// extremes follows both ends of a numeric column. high holds the values negated.
type extremes struct{ low, high end }

// end holds the two least of the distinct values, and how often the least came.
type end struct {
	least, next float64
	times       int64
}

func newExtremes() extremes {
	unseen := end{least: math.Inf(1), next: math.Inf(1)}
	return extremes{unseen, unseen}
}

// add passes over NaN.
func (e *extremes) add(v float64) {
	if v < e.low.next {
		e.low.add(v)
	}
	if -v < e.high.next {
		e.high.add(-v)
	}
}

func (e *end) add(v float64) {
	switch {
	case v == e.least:
		e.times++
	case v < e.least:
		*e = end{least: v, next: e.least, times: 1}
	default:
		e.next = v
	}
}

func (e *extremes) blank() bool { return e.low.times == 0 }

// differByRounding tells whether the values are not all equal, but would be
// without rounding. Whole numbers are exact, however large.
func (e *extremes) differByRounding() bool {
	low, high := e.low.least, -e.high.least
	exact := low == math.Trunc(low) && high == math.Trunc(high) && math.Abs(high) < 1<<53
	return low < high && !exact && high-low <= 2*sample.RoundingOfDoubles*math.Abs(high)
}

// markerSyntax matches the numbers that files commonly have for "missing".
var markerSyntax = regexp.MustCompile(`^(-9|-?(99+(\.9+)?|99+[78]|888+|777+))$`)

// markers counts the cells at either end that probably mean "missing".
func (e *extremes) markers() int64 {
	return e.low.markers(1, -e.high.least) + e.high.markers(-1, -e.low.least)
}

// markers needs the sign that gives the values back, and the column's other end.
func (e *end) markers(sign, farthest float64) int64 {
	value := sign * e.least
	gap, spread := e.next-e.least, farthest-e.next
	var apart bool
	switch long := math.Abs(value) > 100; {
	case math.IsInf(e.next, 1): // the only value, which is counted at one end
		apart = long && sign > 0
	case value < 0 && sign > 0 && e.next >= 0:
		apart = true
	case long:
		apart = gap > spread/4
	default: // 99 is also an age or a percentage
		apart = e.times > 1 && gap > max(spread, math.Abs(value)/2)
	}
	if size := math.Abs(value); !apart || size < 9 || size > 1e10 || !markerSyntax.MatchString(decimal(value)) {
		return 0
	}
	return e.times
}

// decimal writes a float32 as the decimal that it was saved from.
func decimal(v float64) string {
	if v != math.Trunc(v) && float64(float32(v)) == v {
		return strconv.FormatFloat(v, 'f', -1, 32)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// reviewExtremes notes the dense columns that are blank or hold markers, and
// levels those that differ only by rounding.
func (l *loader) reviewExtremes(t *Table) {
	s := l.survey
	for k := range l.extremes {
		e, name, numeric := &l.extremes[k], s.Target, l.spec.TargetKind != kedgev1.TargetKind_TARGET_KIND_LABEL
		if k < len(s.Columns) {
			name, numeric, s.Columns[k].Blank = s.Columns[k].Name, !s.Columns[k].Categorical, e.blank()
		}
		if !numeric {
			continue
		}
		if cells := e.markers(); cells > 0 {
			s.Markers = append(s.Markers, &kedgev1.CellCount{Column: name, Cells: cells})
		}
		if e.differByRounding() {
			t.makeConstant(k, e.low.least)
		}
	}
}

// makeConstant gives the value to every cell of column k, or of the target after them.
func (t *Table) makeConstant(k int, value float64) {
	if t.origin != nil {
		t.origin[k], value = value, 0
	}
	if k == len(t.columns) {
		for i := range t.target {
			t.target[i] = value
		}
		return
	}
	t.grid.update(k, func(v float64) float64 {
		if math.IsNaN(v) {
			return v
		}
		return value
	})
}

// markers counts those of each column of a file with that many rows.
func (m *sparseColumns) markers(rows int) (counts []*kedgev1.CellCount) {
	for k, index := range m.indices {
		values, e := m.Values[m.Starts[k]:m.Starts[k+1]], newExtremes()
		if len(values) < rows {
			e.add(0)
		}
		for _, v := range values {
			e.add(v)
		}
		if cells := e.markers(); cells > 0 {
			counts = append(counts, &kedgev1.CellCount{Column: strconv.Itoa(int(index)), Cells: cells})
		}
	}
	return counts
}
