package objective

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// Moments holds five vectors with an entry for each column, taken over the rows
// in which the column is not missing. With w a row's weight and r the slope of
// its loss at the null model, they are Σw, the mean m, Σw(x−m)², Σwr and Σwr(x−m).
type Moments struct {
	Weight, Mean, Scatter, Slope, Cross []float64
}

// MomentVectors is the number of vectors in Moments.
const MomentVectors = 5

// MomentsOf is the inverse of Moments.Vectors.
func MomentsOf(v [][]float64) Moments { return Moments{v[0], v[1], v[2], v[3], v[4]} }

// Vectors lists the vectors in the order of their fields.
func (m Moments) Vectors() [][]float64 {
	return [][]float64{m.Weight, m.Mean, m.Scatter, m.Slope, m.Cross}
}

// Between returns the part for the columns from first up to end, in the same memory.
func (m Moments) Between(first, end int) Moments {
	return Moments{m.Weight[first:end], m.Mean[first:end], m.Scatter[first:end], m.Slope[first:end], m.Cross[first:end]}
}

// Merge adds the rows behind other, by the formula of Chan, Golub and LeVeque.
func (m Moments) Merge(other Moments) {
	for j := range m.Weight {
		m.set(j, m.at(j).merged(other.at(j)))
	}
}

type moment struct{ weight, mean, scatter, slope, cross float64 }

func (m Moments) at(j int) moment {
	return moment{m.Weight[j], m.Mean[j], m.Scatter[j], m.Slope[j], m.Cross[j]}
}

func (m Moments) set(j int, c moment) {
	m.Weight[j], m.Mean[j], m.Scatter[j], m.Slope[j], m.Cross[j] = c.weight, c.mean, c.scatter, c.slope, c.cross
}

func (a moment) merged(b moment) moment {
	if b.weight == 0 {
		return a
	}
	if a.weight == 0 {
		return b
	}
	weight, gap := a.weight+b.weight, b.mean-a.mean
	shareA, shareB := a.weight/weight, b.weight/weight
	return moment{
		weight:  weight,
		mean:    a.mean + shareB*gap,
		scatter: a.scatter + b.scatter + a.weight*shareB*square(gap),
		slope:   a.slope + b.slope,
		cross:   a.cross + b.cross + gap*(b.slope*shareA-a.slope*shareB),
	}
}

// square returns d², or NaN where that underflows: a column of such tiny values
// must be refused, not taken for a constant.
func square(d float64) float64 {
	if d != 0 && math.Abs(d) < 1e-150 {
		return math.NaN()
	}
	return d * d
}

// MomentsAt returns the moments of the chosen rows at the null model of intercept, for the columns from first up to end.
func MomentsAt(r *sample.Rows, first, end int, chosen []int, family loss.Family, intercept, delta float64) Moments {
	weight, slope := make([]float64, len(r.Target)), make([]float64, len(r.Target))
	slopes := make([]float64, len(chosen))
	loss.New(r, chosen, family, matrix.Scaling{Offset: intercept, Delta: delta}).Derivatives(slopes, nil, make([]float64, len(chosen)))
	var all moment
	weighed := make([]int, 0, len(chosen))
	for k, i := range chosen {
		if r.Weight[i] != 0 {
			weighed = append(weighed, i)
		}
		weight[i], slope[i] = r.Weight[i], slopes[k]
		all.weight += weight[i]
		all.slope += slope[i]
	}
	vectors := make([][]float64, MomentVectors)
	for k := range vectors {
		vectors[k] = make([]float64, end-first)
	}
	m := MomentsOf(vectors)
	for j := first; j < end; j++ {
		var c moment
		if r.Sparse == nil {
			c = columnMoment(r.Column(j), weight, slope, weighed)
		} else {
			c = sparseMoment(r.Sparse, j, weight, slope, all, len(chosen))
		}
		c.mean += r.OriginOf(j)
		m.set(j-first, c)
	}
	return m
}

// columnMoment takes two passes. Summing differences from the first value makes
// the mean of a constant column exact.
func columnMoment(values, weight, slope []float64, rows []int) moment {
	weight, slope = weight[:len(values)], slope[:len(values)]
	var total, slopes, first, sum float64
	for _, i := range rows {
		v := values[i]
		if math.IsNaN(v) {
			continue
		}
		if total == 0 {
			first = v
		}
		total += weight[i]
		slopes += slope[i]
		sum += weight[i] * (v - first)
	}
	if total == 0 {
		return moment{}
	}
	var scatter, cross, widest float64
	mean := first + sum/total
	for _, i := range rows {
		if math.IsNaN(values[i]) {
			continue
		}
		d := values[i] - mean
		scatter += weight[i] * d * d
		cross += slope[i] * d
		if !(math.Abs(d) <= widest) {
			widest = math.Abs(d)
		}
	}
	if math.IsNaN(square(widest)) {
		scatter = math.NaN()
	}
	return moment{weight: total, slope: slopes, mean: mean, scatter: scatter, cross: cross}
}

// sparseMoment merges a column's stored entries with its zeros, which are what
// remains of all the count chosen rows.
func sparseMoment(s *sample.Sparse, j int, weight, slope []float64, all moment, count int) moment {
	var stored moment
	zeros := all
	for k := s.Starts[j]; k < s.Starts[j+1]; k++ {
		i := s.Rows[k]
		if weight[i] == 0 {
			continue
		}
		count--
		zeros.weight -= weight[i]
		zeros.slope -= slope[i]
		if v := s.Values[k]; !math.IsNaN(v) {
			stored = stored.merged(moment{weight: weight[i], mean: v, slope: slope[i]})
		}
	}
	if count == 0 {
		return stored
	}
	return stored.merged(zeros)
}
