package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askInformation serves the standard errors and the refit.
var askInformation = question.New(
	question.About{
		Name: "information", Masked: true, Matrix: true,
		Discloses: "on the model's columns, the loss with its gradient and Hessian, and for robust errors the cross-products of the rows' scores",
	},
	sumInformation,
)

// mostTerms bounds the order of those matrices.
const mostTerms = 2000

// informationRequest holds a model on a few columns. Its scaling covers just those.
type informationRequest struct {
	columns []int
	scaling matrix.Scaling
	point   []float64
	robust  bool

	gradient, hessian, scoreSquares fixed.Format
}

func (r *informationRequest) Fields(f *question.Fields) {
	f.Ints(&r.columns)
	f.Floats(&r.point, &r.scaling.Means, &r.scaling.Scales)
	f.Float(&r.scaling.Offset, &r.scaling.Delta)
	f.Bool(&r.scaling.Centred, &r.scaling.FreeIntercept, &r.robust)
	f.Format(&r.gradient, &r.hessian, &r.scoreSquares)
}

// around returns a format with all digits for numbers within a factor of 2⁶⁰ of a product.
func around(factors ...float64) fixed.Format {
	exponent := 60
	for _, factor := range factors {
		_, e := math.Frexp(cmp.Or(factor, 1))
		exponent += e
	}
	return fixed.Format{Bits: 192, Exponent: min(max(exponent, -1024), 1024)}
}

// information is a site's, or the total. Its scalars travel as a vector, so that one which overflows comes back as NaN.
type information struct {
	*local.Information
	scalars []float64
	request *informationRequest
}

func (r *informationRequest) answer(in *local.Information) information {
	return information{in, []float64{in.Loss, in.Pearson, in.Curvature}, r}
}

func (a information) Parts(p *question.Parts) {
	p.Fixed(fixed.Exact, a.scalars)
	p.Fixed(a.request.gradient, a.Gradient)
	p.Fixed(a.request.hessian, a.Hessian)
	if a.request.robust {
		p.Fixed(a.request.scoreSquares, a.ScoreSquares)
	}
}

// ask returns the information of all sites, or nil if it overflows.
func (r *informationRequest) ask(sites question.Asker) (*local.Information, error) {
	total := r.answer(local.NewInformation(len(r.point), r.robust))
	err := askInformation.Ask(sites, r, total)
	if err != nil || slices.ContainsFunc([][]float64{total.scalars, total.Gradient, total.Hessian, total.ScoreSquares}, fixed.Overflowed) {
		return nil, err
	}
	total.Loss, total.Pearson, total.Curvature = total.scalars[0], total.scalars[1], total.scalars[2]
	return total.Information, nil
}

func sumInformation(s *problem.Site, r *informationRequest) (information, error) {
	if s.Rows == nil {
		return information{}, question.ErrTooEarly
	}
	width, order := len(r.columns), len(r.point)
	if r.scaling.FreeIntercept {
		width++
	}
	if !s.HasColumns(r.columns, r.scaling.Means, r.scaling.Scales) || order != width || order == 0 || order > mostTerms+1 {
		return information{}, question.ErrShape
	}
	// The columns are copied up to three times, and the matrices are held both plain and encoded.
	giveBack, err := s.Borrow(order * (3*len(s.Rows.Target) + 9*order))
	defer giveBack()
	if err != nil {
		return information{}, err
	}
	r.scaling.PenaltyWeights = make([]float64, order)
	return r.answer(local.InformationAt(s.Rows, r.columns, s.Family, r.scaling, r.point, r.robust)), nil
}
