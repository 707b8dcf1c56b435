package sim

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// quantise rounds a message in place to so many bits a number, and returns its bytes.
//
// The levels are spread evenly from the message's least number to its greatest. Each
// number goes up or down at random, so that it is right on average. Whole numbers are
// taken for counts, flags and exact zeros: they pass unchanged, and cost what a varint does.
func quantise(values []float64, width int, random *rand.Rand) (bytes int) {
	const full, exact, rangeBytes = 64, 53, 16
	if width == 0 || width == full {
		return 8 * len(values)
	}
	isWhole := func(v float64) bool { return v == math.Trunc(v) && math.Abs(v) < 1<<exact }
	low, high, count := math.Inf(1), math.Inf(-1), 0
	for _, v := range values {
		if isWhole(v) {
			bytes += 1 + bits.Len64(uint64(math.Abs(v)))/7
			continue
		}
		low, high = min(low, v), max(high, v)
		count++
	}
	if count == 0 {
		return bytes
	}
	spacing := (high - low) / (math.Ldexp(1, width) - 1)
	for k, v := range values {
		if !isWhole(v) && width < exact && spacing > 0 && spacing <= math.MaxFloat64 {
			values[k] = low + float64(spacing*math.Floor((v-low)/spacing+random.Float64()))
		}
	}
	return bytes + rangeBytes + (count*width+7)/8
}
