// Package nearties makes times equal that differ only by rounding.
//
// A follow-up that is computed as 63.4 − 63.2 is not the same double as
// 51.1 − 50.9, and a survival analysis would put one death before the other.
package nearties

import (
	"math"
	"slices"
)

const (
	// ofMean is the widest gap within a tie, as a share of the mean of the distinct times. R's survival package has the same.
	ofMean = 0x1p-26
	// ofOwnSize keeps short times apart where a few long ones dominate that mean.
	ofOwnSize = 1e-6
)

// Merge replaces each run of nearly equal times, over all the columns, by its
// least. Whole numbers are exact, and so two of them are never merged.
func Merge(columns ...[]float64) {
	fractional := func(column []float64) bool {
		return slices.ContainsFunc(column, func(t float64) bool { return !isWhole(t) })
	}
	if !slices.ContainsFunc(columns, fractional) {
		return
	}
	times := slices.Concat(columns...)
	slices.Sort(times)
	times = slices.Compact(times)
	mean := 0.0
	for _, t := range times {
		mean += math.Abs(t) / float64(len(times))
	}
	replacements := map[float64]float64{}
	for first, k := 0, 1; k < len(times); k++ {
		gap := times[k] - times[k-1]
		exact := isWhole(times[k]) && isWhole(times[k-1])
		if gap <= ofMean*mean && gap <= ofOwnSize*math.Abs(times[k]) && !exact {
			replacements[times[k]] = times[first]
		} else {
			first = k
		}
	}
	for _, column := range columns {
		for i, t := range column {
			if least, merged := replacements[t]; merged {
				column[i] = least
			}
		}
	}
}

func isWhole(t float64) bool { return t == math.Trunc(t) }
