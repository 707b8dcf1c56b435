// Package vec picks entries from vectors and puts them back.
package vec

// UpTo returns 0, 1, …, n − 1.
func UpTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// Gather returns the values at the given places.
func Gather[T any](values []T, places []int) []T {
	picked := make([]T, len(places))
	for k, i := range places {
		picked[k] = values[i]
	}
	return picked
}

// Put writes the values to those places of dst.
func Put(dst, values []float64, places []int) {
	for k, i := range places {
		dst[i] = values[k]
	}
}

// Scatter is the inverse of Gather: it returns a vector of that length which is 0 in all other places.
func Scatter(values []float64, places []int, length int) []float64 {
	all := make([]float64, length)
	Put(all, values, places)
	return all
}

// Fill sets every entry to v.
func Fill(dst []float64, v float64) {
	for i := range dst {
		dst[i] = v
	}
}

// Sum adds in order. Library sums vary with a slice's alignment in memory.
func Sum(values []float64) float64 {
	total := 0.0
	for _, v := range values {
		total += v
	}
	return total
}
