// Package matrix multiplies with a site's columns, dense or sparse, in the coordinates of a [Scaling].
package matrix

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Design is a site's matrix A in a scaling's coordinates.
type Design interface {
	// Apply sets eta = A x, and is quick where x is mostly zero.
	Apply(eta, x []float64)
	// Transpose sets g = Aᵀ r.
	Transpose(g, r []float64)
	// TransposeOn does so for the listed columns and leaves the rest of g alone.
	TransposeOn(g, r []float64, columns []int)
	// Column sets dst to column j.
	Column(dst []float64, j int)
	// AddSquares adds factor × the squares of column j to dst, or a cheap likeness of them.
	AddSquares(dst []float64, j int, factor float64)
	// Gram sets dst = Aᵀ diag(weight) A.
	Gram(dst, weight []float64)
	// GramOn does so for the listed columns, in their order.
	GramOn(dst, weight []float64, columns []int)
	// Leading returns the first so many columns, in the same memory.
	Leading(columns int) Design
	// Trace returns Σᵢ weightᵢ ‖row i‖².
	Trace(weight []float64) float64
}

// NewDesign returns the matrix of the chosen rows.
func NewDesign(r *sample.Rows, chosen []int, f Scaling) Design {
	if r.Sparse != nil {
		return newSparseDesign(r, chosen, f)
	}
	return newDenseDesign(r, chosen, f)
}

// Dense holds one column after another, centred and scaled.
type Dense struct {
	Rows   int
	Values []float64
	all    []int
	// The scratch of gram: a block of weighted rows, their roots and their product.
	block, roots, product []float64
	// scratch is that of addGram.
	scratch []float64
}

func emptyDenseDesign(rows, columns int) *Dense {
	return &Dense{Rows: rows, Values: make([]float64, rows*columns), all: vec.UpTo(columns)}
}

func newDenseDesign(r *sample.Rows, chosen []int, f Scaling) *Dense {
	d := emptyDenseDesign(len(chosen), f.Dimension())
	for j, scale := range f.Scales {
		if scale == 0 {
			continue
		}
		source, column := r.Column(j), d.at(j)
		mean, centre := f.Means[j]-r.OriginOf(j), f.centre(j)-r.OriginOf(j)
		for k, i := range chosen {
			v := source[i]
			if math.IsNaN(v) {
				v = mean
			}
			column[k] = (v - centre) / scale
		}
	}
	if f.FreeIntercept {
		vec.Fill(d.at(r.Columns), 1)
	}
	return d
}

func (d *Dense) at(j int) []float64 { return d.Values[j*d.Rows : (j+1)*d.Rows] }

// Apply implements Design.
func (d *Dense) Apply(eta, x []float64) { kernel.MulTransVec(eta, d.Values, x) }

// Transpose implements Design.
func (d *Dense) Transpose(g, r []float64) { kernel.MulVec(g, d.Values, r) }

// TransposeOn implements Design.
func (d *Dense) TransposeOn(g, r []float64, columns []int) {
	for _, j := range columns {
		g[j] = kernel.Dot(d.at(j), r)
	}
}

// Column implements Design.
func (d *Dense) Column(dst []float64, j int) { copy(dst, d.at(j)) }

// AddSquares implements Design.
func (d *Dense) AddSquares(dst []float64, j int, factor float64) {
	for i, v := range d.at(j) {
		dst[i] += factor * v * v
	}
}

// GramBlock is the number of rows that gram weighs at a time.
const GramBlock = 4096

// Gram implements Design.
func (d *Dense) Gram(dst, weight []float64) { d.GramOn(dst, weight, d.all) }

// GramOn implements Design.
func (d *Dense) GramOn(dst, weight []float64, columns []int) {
	m := len(columns)
	if len(d.product) < m*m || d.roots == nil {
		d.roots, d.product = make([]float64, min(d.Rows, GramBlock)), make([]float64, m*m)
		d.block = make([]float64, len(d.roots)*m)
	}
	clear(dst)
	for start := 0; start < d.Rows; start += GramBlock {
		n := min(GramBlock, d.Rows-start)
		for i := range n {
			d.roots[i] = math.Sqrt(weight[start+i])
		}
		for k, j := range columns {
			floats.MulTo(d.block[k*n:(k+1)*n], d.at(j)[start:start+n], d.roots[:n])
		}
		kernel.Gram(d.product[:m*m], d.block[:m*n], m, n)
		floats.Add(dst, d.product[:m*m])
	}
}

// Trace implements Design.
func (d *Dense) Trace(weight []float64) float64 {
	sum := 0.0
	for start := 0; start < len(d.Values); start += d.Rows {
		for i, w := range weight {
			sum += w * d.Values[start+i] * d.Values[start+i]
		}
	}
	return sum
}

// DirectLimit is the largest order of matrix that a site forms and factorises.
// Larger problems are solved matrix-free.
const DirectLimit = 1200

// DirectCells bounds the dense scratch copy of the support's columns.
const DirectCells = 1 << 21

// Leading implements Design.
func (d *Dense) Leading(columns int) Design {
	return &Dense{Rows: d.Rows, Values: d.Values[:columns*d.Rows], all: d.all[:columns]}
}
