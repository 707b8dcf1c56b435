// Package influence tells how few rows a sum really rests on. A sum over a thousand rows, of which one is a million
// times the others, is that one row to three digits.
package influence

import (
	"math"
	"slices"
)

const (
	// negligibleBits is how many powers of two below the largest a size may be, and still count.
	negligibleBits = 10
	// dominant is the share of a sum of squares above which one row stands for all.
	dominant = 0.9
)

// Sizes takes the size of each row's part in a sum. Its zero value has none.
type Sizes struct {
	largest float64
	// sum and squares are of the sizes divided by the largest, so that neither overflows.
	sum, squares float64
	// below[k] counts the sizes whose binary exponent is k less than the largest's.
	below [negligibleBits + 1]int
}

// Add passes over 0 and NaN.
func (s *Sizes) Add(size float64) {
	if !(size > 0) {
		return
	}
	size = min(size, math.MaxFloat64)
	if size > s.largest {
		s.rescale(size)
	}
	share := size / s.largest
	s.sum += share
	s.squares += share * share
	if k := math.Ilogb(s.largest) - math.Ilogb(size); k < len(s.below) {
		s.below[k]++
	}
}

func (s *Sizes) rescale(largest float64) {
	if s.largest > 0 {
		ratio := s.largest / largest
		s.sum *= ratio
		s.squares *= ratio * ratio
		shift := min(math.Ilogb(largest)-math.Ilogb(s.largest), len(s.below))
		copy(s.below[shift:], s.below[:])
		clear(s.below[:shift])
	}
	s.largest = largest
}

// Rows returns how many rows really weigh: those above about a thousandth of the largest, but fewer than twice Kish's
// effective number. So equal sizes all count, and so do those that differ as ordinary weights do.
func (s *Sizes) Rows() int {
	if s.largest == 0 {
		return 0
	}
	rows := 0
	for _, count := range s.below {
		rows += count
	}
	const rounding = 1e-9
	return min(rows, int(2*s.sum*s.sum/s.squares-1+rounding))
}

// Behind returns how many rows stand behind the sums of a column, in which NaN is missing. Whoever knows the column's
// usual value learns from a sum only about the rows that differ from it, so the sizes are the weighted distances from the median.
func Behind(column, weights []float64) (rows int, filled bool) {
	present := slices.DeleteFunc(slices.Clone(column), math.IsNaN)
	if len(present) == 0 {
		return 0, false
	}
	slices.Sort(present)
	var s Sizes
	for i, x := range column {
		s.Add(math.Abs(x-present[len(present)/2]) * weights[i])
	}
	switch {
	case s.largest == 0:
		return len(present), true
	case 1/s.squares > dominant:
		return 1, true
	}
	return s.Rows(), true
}
