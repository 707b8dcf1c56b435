package matrix

import (
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// sparseCost is how many entries of a dense matrix are read in the time of one stored entry of a sparse one.
const sparseCost = 6

// GramPays tells whether a sweep over the columns in set is quicker on their Hessian than on the rows.
func GramPays(a Design, set []int) bool {
	m, entries := len(set), 0
	switch a := a.(type) {
	case *Dense:
		entries = m * a.Rows
	case *Sparse:
		for _, j := range set {
			entries += sparseCost * (a.Starts[j+1] - a.Starts[j])
		}
	}
	return 0 < m && m <= DirectLimit && m*m <= entries
}

// gramModel keeps H d, for a tall site.
type gramModel struct{ gram, product []float64 }

// NewGramModel takes a symmetric m × m matrix.
func NewGramModel(gram []float64, m int) CurvatureModel { return &gramModel{gram, make([]float64, m)} }

func (g *gramModel) At(k int) float64 { return g.product[k] }

func (g *gramModel) State() []float64 { return g.product }

func (g *gramModel) Another() CurvatureModel { return NewGramModel(g.gram, len(g.product)) }

func (g *gramModel) Add(k int, delta float64) {
	m := len(g.product)
	kernel.Axpy(delta, g.gram[k*m:][:m], g.product)
}

func (g *gramModel) Diagonal() []float64 {
	diagonal := make([]float64, len(g.product))
	for k := range diagonal {
		diagonal[k] = max(g.gram[k*(len(diagonal)+1)], 0)
	}
	return diagonal
}

// NewExactRowModel is newRowModel for any Hessian. One that couples rows needs a dense
// copy of the columns. Where that is too large, the diagonal curvature that bounds it stands in.
func NewExactRowModel(a Design, h Hessian, curvature []float64, set []int) CurvatureModel {
	if _, sparse := a.(*Sparse); h.Contrasts == nil || sparse && len(curvature)*len(set) > DirectCells {
		return newRowModel(a, curvature, set)
	}
	return newRowModel(Transformed(a, len(curvature), set, h.Contrast), h.Weights, vec.UpTo(len(set)))
}

// newRowModel returns the model of H = Aᵀ diag(weight) A that keeps a vector in the rows.
func newRowModel(a Design, weight []float64, set []int) CurvatureModel {
	if sparse, ok := a.(*Sparse); ok {
		return newSparseModel(sparse, weight, set)
	}
	return &denseModel{a.(*Dense), set, weight, make([]float64, len(weight))}
}

// denseModel keeps weight ∘ A d.
type denseModel struct {
	a                *Dense
	set              []int
	weight, residual []float64
}

func (d *denseModel) At(k int) float64 { return kernel.Dot(d.a.at(d.set[k]), d.residual) }

func (d *denseModel) State() []float64 { return d.residual }

func (d *denseModel) Another() CurvatureModel { return newRowModel(d.a, d.weight, d.set) }

func (d *denseModel) Add(k int, delta float64) {
	kernel.WeightedAxpy(delta, d.weight, d.a.at(d.set[k]), d.residual)
}

func (d *denseModel) Diagonal() []float64 {
	diagonal := make([]float64, len(d.set))
	for k, j := range d.set {
		diagonal[k] = kernel.WeightedDot(d.weight, d.a.at(j), d.a.at(j))
	}
	return diagonal
}

// sparseModel keeps weight ∘ S d for A = S − 1·shiftᵀ. Two sums stand in for the
// shift, so that a coordinate costs only its stored entries.
type sparseModel struct {
	columns []sparseColumn
	weight  []float64
	total   float64
	// kept holds residual and then sums, which are shiftᵀd and the total of weight ∘ A d.
	kept, residual []float64
	sums           *[2]float64
}

type sparseColumn struct {
	rows   []int32
	values []float64
	// weighted is the column of S times the weights, summed, and square its diagonal entry of H.
	shift, weighted, square float64
}

func newSparseModel(a *Sparse, weight []float64, set []int) CurvatureModel {
	s := sparseModel{columns: make([]sparseColumn, len(set)), weight: weight, total: vec.Sum(weight)}
	for k, j := range set {
		c := &s.columns[k]
		c.rows, c.values = a.entries(j)
		c.shift = a.shift[j]
		for e, i := range c.rows {
			weighted := weight[i] * c.values[e]
			c.weighted += weighted
			c.square += weighted * c.values[e]
		}
		c.square = max(c.square+c.shift*(c.shift*s.total-2*c.weighted), 0)
	}
	return s.Another()
}

func (s *sparseModel) Another() CurvatureModel {
	n := len(s.weight)
	kept := make([]float64, n+2)
	return &sparseModel{s.columns, s.weight, s.total, kept, kept[:n], (*[2]float64)(kept[n:])}
}

func (s *sparseModel) At(k int) float64 {
	c, residual := &s.columns[k], s.residual
	values := c.values[:len(c.rows)]
	var even, odd float64
	e := 1
	for ; e < len(values); e += 2 {
		even += values[e-1] * residual[c.rows[e-1]]
		odd += values[e] * residual[c.rows[e]]
	}
	if e == len(values) {
		even += values[e-1] * residual[c.rows[e-1]]
	}
	return even + odd - s.sums[0]*c.weighted - c.shift*s.sums[1]
}

func (s *sparseModel) Add(k int, delta float64) {
	c, residual := &s.columns[k], s.residual
	values, weight := c.values[:len(c.rows)], s.weight[:len(residual)]
	for e, i := range c.rows {
		residual[i] += delta * values[e] * weight[i]
	}
	s.sums[0] += delta * c.shift
	s.sums[1] += delta * (c.weighted - c.shift*s.total)
}

func (s *sparseModel) State() []float64 { return s.kept }

func (s *sparseModel) Diagonal() []float64 {
	diagonal := make([]float64, len(s.columns))
	for k, c := range s.columns {
		diagonal[k] = c.square
	}
	return diagonal
}

// CurvatureModel multiplies H with a vector d that changes one entry at a time.
type CurvatureModel interface {
	Diagonal() []float64
	// At returns entry k of H d, and add adds to entry k of d.
	At(k int) float64
	Add(k int, delta float64)
	// State is all that it knows of d, and is linear in d.
	State() []float64
	// Another returns the same H, for another d.
	Another() CurvatureModel
}
