package matrix

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Hessian is that of a loss in its predictors, as Cᵀ diag(weights) C. For a sum
// over rows C is the identity. A loss that couples rows compares each with a
// mean of others, and in this form its Hessian loses no digits to a subtraction.
type Hessian struct {
	Weights []float64
	// Contrasts is C, or nil for the identity.
	Contrasts Contrasts
	// Exact, unless nil, multiplies in place by a Hessian that has no such form. The
	// form is then only an upper bound, for the solvers that need a factor.
	Exact func(v []float64)
}

// Contrasts is a square matrix that multiplies in place, in time linear in its order.
type Contrasts interface {
	Apply(v []float64)
	Transpose(v []float64)
}

// Contrast replaces v by C v.
func (h Hessian) Contrast(v []float64) {
	if h.Contrasts != nil {
		h.Contrasts.Apply(v)
	}
}

// Uncontrast replaces v by Cᵀ v.
func (h Hessian) Uncontrast(v []float64) {
	if h.Contrasts != nil {
		h.Contrasts.Transpose(v)
	}
}

// Multiply replaces v by the Hessian times v.
func (h Hessian) Multiply(v []float64) {
	if h.Exact != nil {
		h.Exact(v)
		return
	}
	h.Contrast(v)
	floats.Mul(v, h.Weights)
	h.Uncontrast(v)
}

// OnColumns sets dst to Aᵀ H A for the listed columns of a, in their order.
func (h Hessian) OnColumns(dst []float64, a Design, columns []int) {
	sparse, isSparse := a.(*Sparse)
	_, centred := h.Contrasts.(Centring)
	switch {
	case h.Exact != nil && !isSparse:
		h.byProducts(dst, a.(*Dense), columns)
	case h.Contrasts == nil && h.Exact == nil:
		a.GramOn(dst, h.Weights, columns)
	case isSparse && centred:
		sparse.scatterOn(dst, h.Weights, columns)
	case isSparse:
		sparse.sandwichOn(dst, columns, h.Multiply)
	default:
		Transformed(a, len(h.Weights), columns, h.Contrast).Gram(dst, h.Weights)
	}
}

// byProducts is OnColumns for a dense design and a Hessian that can only multiply.
func (h Hessian) byProducts(dst []float64, a *Dense, columns []int) {
	m, product := len(columns), make([]float64, a.Rows)
	for k, j := range columns {
		copy(product, a.at(j))
		h.Multiply(product)
		for l, i := range columns[:k+1] {
			entry := kernel.Dot(a.at(i), product)
			dst[k*m+l], dst[l*m+k] = entry, entry
		}
	}
}

// Transformed returns a dense copy of the listed columns, each changed by f.
func Transformed(a Design, rows int, columns []int, f func(column []float64)) *Dense {
	d := emptyDenseDesign(rows, len(columns))
	for k, j := range columns {
		a.Column(d.at(k), j)
		f(d.at(k))
	}
	return d
}

// Centred returns the Hessian of a sum over rows, of the given curvatures, that is minimised over an intercept.
func Centred(curvature []float64) Hessian {
	return Hessian{Weights: curvature, Contrasts: Centring{curvature, vec.Sum(curvature)}}
}

// Centring takes its weighted mean from a vector.
type Centring struct {
	weights []float64
	total   float64
}

// Apply implements Contrasts.
func (c Centring) Apply(v []float64) {
	if c.total > 0 {
		// Measuring from one of its values leaves a constant vector exactly 0.
		floats.AddConst(-v[0], v)
		floats.AddConst(-kernel.Dot(c.weights, v)/c.total, v)
	}
}

// Transpose implements Contrasts.
func (c Centring) Transpose(v []float64) {
	if c.total > 0 {
		kernel.Axpy(-vec.Sum(v)/c.total, c.weights, v)
	}
}
