package influence

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Span holds the combinations of some columns and the constant. Whoever has the sums of the columns has those of
// every combination: x and pmin(x, 92) each rest on all rows, but their difference rests on the rows above 92.
type Span struct {
	// basis is orthonormal. A row's leverage is its sum of squares in it, and is 1 if some combination is 0 in all other rows.
	basis    [][]float64
	leverage []float64
}

// NewSpan returns the span of the constant alone.
func NewSpan(rows int) *Span {
	s := &Span{leverage: make([]float64, rows)}
	constant := make([]float64, rows)
	floats.AddConst(1, constant)
	s.Add(constant)
	return s
}

// Add takes in a column, with its mean for NaN. What it adds to the span may be tiny, but not as tiny as rounding errors.
func (s *Span) Add(column []float64) {
	const rounding = 1e-11
	v := filled(column)
	size := floats.Norm(v, 2)
	for range 2 { // one pass of Gram and Schmidt leaves too much of a column that is nearly in the span
		for _, b := range s.basis {
			floats.AddScaled(v, -floats.Dot(b, v), b)
		}
	}
	rest := floats.Norm(v, 2)
	if !(rest > rounding*size) {
		return
	}
	floats.Scale(1/rest, v)
	s.basis = append(s.basis, v)
	for i, x := range v {
		s.leverage[i] += x * x
	}
}

func filled(column []float64) []float64 {
	sum, count := 0.0, 0.0
	for _, x := range column {
		if !math.IsNaN(x) {
			sum, count = sum+x, count+1
		}
	}
	v := make([]float64, len(column))
	for i, x := range column {
		v[i] = x
		if math.IsNaN(x) {
			v[i] = sum / max(count, 1)
		}
	}
	return v
}

// Isolated counts the rows that some combination singles out, to within a hundredth.
func (s *Span) Isolated() (rows int) {
	for _, h := range s.leverage {
		if h > 1-1e-4 {
			rows++
		}
	}
	return rows
}
