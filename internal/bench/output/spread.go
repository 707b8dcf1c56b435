package output

import "slices"

// A Spread sums up repeated measurements.
type Spread struct{ Median, Low, High float64 }

// SpreadOf returns the median and the extremes of f over at least one item. Of
// two middle values the median is the larger, so it is always one that was measured.
func SpreadOf[T any](items []T, f func(T) float64) Spread {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = f(item)
	}
	slices.Sort(values)
	return Spread{Median: values[len(values)/2], Low: values[0], High: values[len(values)-1]}
}
