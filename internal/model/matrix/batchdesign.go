package matrix

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// BatchDesign is a design that multiplies several vectors at once.
type BatchDesign interface {
	ApplyAll(etas, xs [][]float64, s *Scratch)
	TransposeAll(gradients, slopes [][]float64)
	// Triangle sets the entries of Batch.Triangle.
	Triangle(entries []float64, h Hessian, columns []int, first int, s *Scratch)
}

// NewBatchDesign returns the matrix of the chosen rows.
func NewBatchDesign(r *sample.Rows, chosen []int, f Scaling) BatchDesign {
	return Batched(NewDesign(r, chosen, f))
}

// Batched multiplies in a's own coordinates, for which it needs no scratch.
func Batched(a Design) BatchDesign {
	if d, dense := a.(*Dense); dense && d.Rows > 0 {
		return DenseView{d: d}
	}
	return OneByOne{a}
}

// OneByOne serves any design.
type OneByOne struct{ Design }

// ApplyAll implements BatchDesign.
func (a OneByOne) ApplyAll(etas, xs [][]float64, _ *Scratch) {
	for k, x := range xs {
		a.Apply(etas[k], x)
	}
}

// TransposeAll implements BatchDesign.
func (a OneByOne) TransposeAll(gradients, slopes [][]float64) {
	for k, slope := range slopes {
		a.Transpose(gradients[k], slope)
	}
}

// Triangle implements BatchDesign.
func (a OneByOne) Triangle(entries []float64, h Hessian, columns []int, first int, s *Scratch) {
	m := len(columns)
	if d, sparse := a.Design.(*Sparse); sparse && h.Contrasts == nil && first == 0 {
		if starts, pairs := d.rowStarts(h.Weights, columns); !denseIsQuicker(pairs, len(h.Weights), m) {
			lines := make([][]float64, m)
			for k := range lines {
				lines[k], entries = entries[:k+1], entries[k+1:]
			}
			shiftGram(lines, d.storedGram(lines, h.Weights, columns, starts), vec.Gather(d.shift, columns), vec.Sum(h.Weights))
			return
		}
	}
	square := s.Vector(m * m)
	h.OnColumns(square, a.Design, columns)
	for i := first; i < m; i++ {
		entries = entries[copy(entries, square[i*m:][:i+1]):]
	}
}

// DenseView is a dense design in the coordinates of another scaling: its column j
// is ratio[j] times that of d, plus shift[j]. Both are nil in d's own scaling.
type DenseView struct {
	d            *Dense
	ratio, shift []float64
}

// SeenFrom returns the view in the scaling to, and tells whether that is near
// enough to d's own scaling to keep its digits.
func (v DenseView) SeenFrom(own, to Scaling) (_ DenseView, near bool) {
	const furthest = 100
	v.ratio, v.shift = make([]float64, to.Dimension()), make([]float64, to.Dimension())
	if to.FreeIntercept {
		v.ratio[len(to.Scales)] = 1
	}
	for j, scale := range to.Scales {
		if scale == 0 {
			continue
		}
		v.ratio[j], v.shift[j] = own.Scales[j]/scale, (own.centre(j)-to.centre(j))/scale
		if !(0 < v.ratio[j] && v.ratio[j] <= furthest && math.Abs(v.shift[j]) <= furthest) {
			return v, false
		}
	}
	return v, true
}

// ApplyAll implements BatchDesign.
func (v DenseView) ApplyAll(etas, xs [][]float64, s *Scratch) {
	if v.ratio == nil {
		kernel.CombineColumns(etas, v.d.Values, nil, xs)
		return
	}
	defer s.ReleaseTo(s.Mark)
	scaled := s.Vectors(len(xs), len(v.ratio))
	for k, x := range xs {
		kernel.Multiply(scaled[k], x, v.ratio)
	}
	kernel.CombineColumns(etas, v.d.Values, nil, scaled)
	for k, x := range xs {
		floats.AddConst(kernel.Dot(x, v.shift), etas[k])
	}
}

// TransposeAll implements BatchDesign.
func (v DenseView) TransposeAll(gradients, slopes [][]float64) {
	kernel.DotColumns(gradients, v.d.Values, nil, slopes)
	if v.ratio == nil {
		return
	}
	for k, gradient := range gradients {
		kernel.Multiply(gradient, gradient, v.ratio)
		kernel.Axpy(vec.Sum(slopes[k]), v.shift, gradient)
	}
}

// Triangle takes a band of rows at a time, so it needs no square matrix and no
// weighted copy of the design.
func (v DenseView) Triangle(entries []float64, h Hessian, columns []int, first int, s *Scratch) {
	const band = 12
	weighted, products := s.Vectors(band, v.d.Rows), s.Vectors(band, len(columns))
	var ratio, shift []float64
	if v.ratio != nil {
		ratio, shift = vec.Gather(v.ratio, columns), vec.Gather(v.shift, columns)
	}
	for top := first; top < len(columns); top += band {
		n := min(band, len(columns)-top)
		for k, j := range columns[top:][:n] {
			copy(weighted[k], v.d.at(j))
			if ratio != nil {
				floats.Scale(v.ratio[j], weighted[k])
				floats.AddConst(v.shift[j], weighted[k])
			}
			h.Multiply(weighted[k])
			products[k] = products[k][:top+n]
		}
		kernel.DotColumns(products[:n], v.d.Values, columns[:top+n], weighted[:n])
		for k := range n {
			length := top + k + 1
			row := entries[:length]
			entries = entries[length:]
			if ratio == nil {
				copy(row, products[k])
				continue
			}
			kernel.Multiply(row, products[k][:length], ratio[:length])
			kernel.Axpy(vec.Sum(weighted[k]), shift[:length], row)
		}
	}
}

// DerivativesOn sets gradient to Aᵀ slope and diagonal to that of Aᵀ diag(curvature) A, for the listed columns in their order.
func (d *Sparse) DerivativesOn(gradient, diagonal, slope, curvature []float64, columns []int) {
	slopes, curvatures := vec.Sum(slope), vec.Sum(curvature)
	for k, j := range columns {
		var product, weighted, square float64
		rows, values := d.entries(j)
		for e, i := range rows {
			v := values[e]
			product += slope[i] * v
			weighted += curvature[i] * v
			square += curvature[i] * v * v
		}
		shift := d.shift[j]
		gradient[k], diagonal[k] = product-shift*slopes, max(square+shift*(shift*curvatures-2*weighted), 0)
	}
}
