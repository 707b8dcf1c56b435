// Package losstest makes random rows for the tests of every loss.
package losstest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
)

// Family returns the loss of that name.
func Family(name string) loss.Family {
	family, _ := loss.Named(name)
	return family
}

// RandomRows returns the same rows, a third of whose cells are 0, dense and sparse.
func RandomRows(random *rand.Rand, family loss.Family, n, columns int) (dense, sparse *sample.Rows) {
	dense = &sample.Rows{Columns: columns, Dense: make([]float64, n*columns)}
	for range n {
		y := 3 * random.NormFloat64()
		if family.Target == loss.Survival {
			dense.Event, dense.Stratum = append(dense.Event, random.IntN(3) > 0), append(dense.Stratum, random.Int32N(2))
		}
		if family.Offsets {
			dense.Offset = append(dense.Offset, random.NormFloat64())
		}
		if dense.Fold = append(dense.Fold, uint16(len(dense.Fold)%3)); family.Target != loss.AnyNumber {
			y = float64(random.IntN(map[loss.TargetKind]int{loss.TwoClasses: 2, loss.Count: 6, loss.Survival: 3 + n/6}[family.Target]))
		}
		dense.Target, dense.Weight = append(dense.Target, y), append(dense.Weight, 0.5+random.Float64())
	}
	sparse = new(sample.Rows)
	*sparse = *dense
	sparse.Dense, sparse.Sparse = nil, &sample.Sparse{Starts: []int{0}}
	for j := range columns {
		for i := range n {
			if j > 0 && random.IntN(3) == 0 {
				continue
			}
			v := 1 + random.NormFloat64()
			if i > 0 && random.IntN(20) == 0 {
				v = math.NaN()
			}
			dense.Dense[j*n+i] = v
			sparse.Sparse.Rows, sparse.Sparse.Values = append(sparse.Sparse.Rows, int32(i)), append(sparse.Sparse.Values, v)
		}
		sparse.Sparse.Starts = append(sparse.Sparse.Starts, len(sparse.Sparse.Rows))
	}
	return dense, sparse
}

// NullOf returns the null model of all rows.
func NullOf(r *sample.Rows, family loss.Family, intercept bool, delta float64) loss.Null {
	all, _ := r.Partition(sample.NoFold)
	search := loss.NewNullSearch(family, intercept, delta)
	for !search.Done {
		search.Observe(loss.NullSums(r, all, family, search.Window))
	}
	return search.Null
}

// Variants returns every loss by name: plain, with offsets, and with site intercepts or Breslow's ties.
func Variants() (names []string, all []loss.Family) {
	for _, name := range loss.Names() {
		family := Family(name)
		offset := family
		offset.Offsets = true
		other := offset
		other.SiteIntercepts, other.Breslow = family.Target != loss.Survival, family.Target == loss.Survival
		names = append(names, family.Name, family.Name+"/offsets", family.Name+"/coupled")
		all = append(all, family, offset, other)
	}
	return names, all
}

// ForEachVariant runs a test on every loss, and on each of its variants.
func ForEachVariant(t *testing.T, test func(t *testing.T, random *rand.Rand, family loss.Family)) {
	names, all := Variants()
	for k, family := range all {
		t.Run(names[k], func(t *testing.T) { test(t, rand.New(rand.NewPCG(uint64(k), 6)), family) })
	}
}

// Gaussian returns normal numbers of that standard deviation.
func Gaussian(random *rand.Rand, n int, size float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = size * random.NormFloat64()
	}
	return v
}

// Along returns x + t·move.
func Along(x []float64, t float64, move []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, t, move)
}

// Near compares a with b, relative to 1 + |b|.
func Near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*(1+math.Abs(b)) }
