package sample

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// DenseColumn returns the cells of column j, which must not be changed, and what has been subtracted from them.
func (r *Rows) DenseColumn(j int) (cells []float64, origin float64) {
	return r.Column(j), r.OriginOf(j)
}

// AddCentred adds a multiple of column j less its mean, which is 0 in a missing cell.
func (r *Rows) AddCentred(eta []float64, j int, coefficient, mean float64) {
	if r.Sparse == nil {
		mean -= r.OriginOf(j)
		for i, v := range r.Column(j) {
			if !math.IsNaN(v) {
				eta[i] += coefficient * (v - mean)
			}
		}
		return
	}
	floats.AddConst(-coefficient*mean, eta)
	for k := r.Sparse.Starts[j]; k < r.Sparse.Starts[j+1]; k++ {
		v := r.Sparse.Values[k]
		if math.IsNaN(v) {
			v = mean
		}
		eta[r.Sparse.Rows[k]] += coefficient * v
	}
}

// Only returns the rows with just the listed columns.
func (r *Rows) Only(columns []int) *Rows {
	if len(columns) == r.Columns {
		return r
	}
	few := *r
	few.Columns = len(columns)
	if r.Origin != nil {
		few.Origin = append(vec.Gather(r.Origin, columns), r.OriginOf(r.Columns))
	}
	if r.Sparse == nil {
		few.Dense = make([]float64, 0, len(columns)*len(r.Target))
		for _, j := range columns {
			few.Dense = append(few.Dense, r.Column(j)...)
		}
		return &few
	}
	s := &Sparse{Starts: []int{0}}
	for _, j := range columns {
		start, end := r.Sparse.Starts[j], r.Sparse.Starts[j+1]
		s.Rows, s.Values = append(s.Rows, r.Sparse.Rows[start:end]...), append(s.Values, r.Sparse.Values[start:end]...)
		s.Starts = append(s.Starts, len(s.Rows))
	}
	few.Sparse = s
	return &few
}

// Differs tells whether column j has another value in some row than in its peer.
// Sparse rows have no strata, so there all rows are peers.
func (r *Rows) Differs(j int, peers []int) bool {
	unlike := func(a, b float64) bool { return cmp.Compare(a, b) != 0 } // two missing cells are alike
	if r.Sparse == nil {
		column := r.Column(j)
		for i, peer := range peers {
			if unlike(column[i], column[peer]) {
				return true
			}
		}
		return false
	}
	stored, first := r.Sparse.Values[r.Sparse.Starts[j]:r.Sparse.Starts[j+1]], 0.0
	if len(stored) == len(peers) {
		first = stored[0]
	}
	return slices.ContainsFunc(stored, func(v float64) bool { return unlike(v, first) })
}
