package scoring

import (
	"cmp"
	"math"
	"slices"
)

// entry is a row's value.
type entry struct {
	value float64
	row   int32
}

// ascending returns finite values in order, and equal ones in the order of their rows.
// Comparison sorts alone would take longer than reading the file.
func ascending(values []float64) []entry {
	entries := make([]entry, len(values))
	for i, v := range values {
		entries[i] = entry{v, int32(i)}
	}
	bucketSort(entries, make([]entry, len(entries)), 6)
	return entries
}

// bucketSort deals the entries into ranges of equal width, and sorts each, to a limited depth.
func bucketSort(entries, spare []entry, depth int) {
	const few, mostBuckets = 24, 2048
	if len(entries) <= few {
		insertionSort(entries)
		return
	}
	low, high := entries[0].value, entries[0].value
	for _, e := range entries {
		if e.value < low {
			low = e.value
		} else if e.value > high {
			high = e.value
		}
	}
	if low == high {
		return
	}
	buckets := min(len(entries), mostBuckets)
	scale := float64(buckets-1) / (high - low)
	if depth == 0 || scale == 0 || math.IsInf(scale, 0) {
		slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		return
	}
	var next [mostBuckets + 1]int32
	for _, e := range entries {
		next[int((e.value-low)*scale)+1]++
	}
	for b := range buckets {
		next[b+1] += next[b]
	}
	for _, e := range entries {
		b := int((e.value - low) * scale)
		spare[next[b]] = e
		next[b]++
	}
	copy(entries, spare)
	var start int32
	for _, end := range next[:buckets] {
		if end-start > few {
			bucketSort(entries[start:end], spare[start:end], depth-1)
		}
		start = end
	}
	insertionSort(entries) // which has only the small buckets left to do
}

func insertionSort(entries []entry) {
	for i := 1; i < len(entries); i++ {
		e, j := entries[i], i
		for ; j > 0 && e.value < entries[j-1].value; j-- {
			entries[j] = entries[j-1]
		}
		entries[j] = e
	}
}
