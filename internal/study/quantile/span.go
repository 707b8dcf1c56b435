package quantile

import (
	"math"
	"math/bits"
)

const signBit = 1 << 63

// keyOf maps numbers to integers in the same order. Both zeros have one key.
func keyOf(value float64) uint64 {
	raw := math.Float64bits(value + 0)
	if value < 0 {
		return ^raw
	}
	return raw | signBit
}

func valueOf(key uint64) float64 {
	if key&signBit == 0 {
		return math.Float64frombits(^key)
	}
	return math.Float64frombits(key &^ signBit)
}

// span holds the keys from low to high, both included.
type span struct {
	low, high uint64
	// whole tells that it is counted as one part.
	whole bool
}

var everything = span{high: math.MaxUint64}

// partBits is the logarithm of the most parts into which a span is cut.
const partBits = 8

// shift returns the logarithm of a part's width.
func (s span) shift() int {
	if s.whole {
		return 64
	}
	return max(0, bits.Len64(s.high-s.low)-partBits)
}

func (s span) parts() int { return int((s.high-s.low)>>s.shift()) + 1 }

func (s span) part(index int) span {
	low := s.low + uint64(index)<<s.shift()
	return span{low: low, high: low + min(s.high-low, 1<<s.shift()-1)}
}

// withTails adds what lies on either side, each to be counted whole.
func (s span) withTails() (spans []span) {
	if s.low > 0 {
		spans = append(spans, span{high: s.low - 1, whole: true})
	}
	spans = append(spans, s)
	if s.high < math.MaxUint64 {
		spans = append(spans, span{low: s.high + 1, high: math.MaxUint64, whole: true})
	}
	return spans
}

// partStarts returns the index of each span's first part, and then the number of all parts.
func partStarts(spans []span) []int {
	starts := make([]int, len(spans)+1)
	for k, s := range spans {
		starts[k+1] = starts[k] + s.parts()
	}
	return starts
}

// ascending tells whether spans are disjoint and in order.
func ascending(spans []span) bool {
	for k, s := range spans {
		if s.low > s.high || k > 0 && s.low <= spans[k-1].high {
			return false
		}
	}
	return true
}
