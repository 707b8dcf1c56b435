package matrix

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// denseAdvantage is how many products the dense kernel takes in the time of one
// product of two stored entries.
const denseAdvantage = 16

func denseIsQuicker(pairs, rows, columns int) bool {
	return denseAdvantage*pairs > rows*columns*columns
}

// GramOn works row by row, so its time goes with the pairs of entries that share a row.
func (d *Sparse) GramOn(dst, weight []float64, columns []int) {
	starts, pairs := d.rowStarts(weight, columns)
	if denseIsQuicker(pairs, len(weight), len(columns)) {
		Transformed(d, len(weight), columns, func([]float64) {}).Gram(dst, weight)
		return
	}
	lines := lowerLines(dst, len(columns))
	shiftGram(lines, d.storedGram(lines, weight, columns, starts), vec.Gather(d.shift, columns), vec.Sum(weight))
	mirror(dst, len(columns))
}

// lowerLines returns the rows of a square matrix, each up to its diagonal.
func lowerLines(square []float64, m int) [][]float64 {
	lines := make([][]float64, m)
	for k := range lines {
		lines[k] = square[k*m:][:k+1]
	}
	return lines
}

// mirror copies the lower triangle to the upper.
func mirror(square []float64, m int) {
	for k := range m {
		for l, v := range square[k*m:][:k] {
			square[l*m+k] = v
		}
	}
}

// scatterOn is gramOn for columns that are centred at their weighted means.
func (d *Sparse) scatterOn(dst, weight []float64, columns []int) {
	starts, _ := d.rowStarts(weight, columns)
	lines := lowerLines(dst, len(columns))
	sums, total := d.storedGram(lines, weight, columns, starts), vec.Sum(weight)
	means := make([]float64, len(columns))
	if total > 0 {
		floats.ScaleTo(means, 1/total, sums)
	}
	shiftGram(lines, sums, means, total)
	mirror(dst, len(columns))
}

// rowStarts returns where each row's entries in the listed columns would begin
// if stored by rows, and the number of pairs that share a row.
func (d *Sparse) rowStarts(weight []float64, columns []int) (starts []int, pairs int) {
	starts = make([]int, len(weight)+1)
	for _, j := range columns {
		rows, _ := d.entries(j)
		for _, i := range rows {
			starts[i+1]++
		}
	}
	for i := range weight {
		pairs += starts[i+1] * starts[i+1]
		starts[i+1] += starts[i]
	}
	return starts, pairs
}

// storedGram sets lines to the lower triangle of Sᵀ diag(weight) S, and returns
// Sᵀ weight. It stores each column by rows as it goes, so that an entry meets
// just those of the earlier columns, and one line is written at a time.
func (d *Sparse) storedGram(lines [][]float64, weight []float64, columns, starts []int) (sums []float64) {
	m, entries := len(columns), starts[len(weight)]
	places, stored := make([]int32, entries), make([]float64, entries)
	ends := append([]int(nil), starts...)
	sums = make([]float64, m)
	for k, j := range columns {
		line := lines[k]
		clear(line)
		rows, values := d.entries(j)
		for e, i := range rows {
			if weight[i] == 0 {
				continue
			}
			start, end, weighted := starts[i], ends[i], weight[i]*values[e]
			places[end], stored[end], ends[i] = int32(k), values[e], end+1
			sums[k] += weighted
			earlier := stored[start : end+1]
			for at, place := range places[start : end+1] {
				line[place] += weighted * earlier[at]
			}
		}
	}
	return sums
}

// shiftGram turns the lower triangle of the Gram matrix of S into that of S − 1·shiftᵀ.
func shiftGram(lines [][]float64, sums, shift []float64, weight float64) {
	for k, line := range lines {
		kernel.Axpy(-shift[k], sums[:k+1], line)
		kernel.Axpy(weight*shift[k]-sums[k], shift[:k+1], line)
	}
}

// sandwichOn sets dst = Aᵀ M A on the listed columns, for the symmetric M that multiply applies.
func (d *Sparse) sandwichOn(dst []float64, columns []int, multiply func(v []float64)) {
	m := len(columns)
	for k, j := range columns {
		d.Column(d.weighted, j)
		multiply(d.weighted)
		total := vec.Sum(d.weighted)
		for l, i := range columns[:k+1] {
			product := d.dot(i, d.weighted, total)
			dst[k*m+l], dst[l*m+k] = product, product
		}
	}
}
