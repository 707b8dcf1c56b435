package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askInformation serves the standard errors and the refit.
var askInformation = question.New(
	question.About{
		Name: "information", Masked: true, Matrix: true,
		Discloses: "on the model's columns, the loss with its gradient and Hessian, " +
			"and for robust errors the cross-products of the rows' scores",
	},
	sumInformation,
)

type informationRequest struct {
	modelRequest
	robust bool

	gradient, hessian, scoreSquares fixed.Format
}

func (r *informationRequest) Fields(f *question.Fields) {
	r.modelRequest.Fields(f)
	f.Bool(&r.robust)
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
	giveBack, err := r.accept(s, 9) // the matrices are held both plain and encoded
	defer giveBack()
	if err != nil {
		return information{}, err
	}
	return r.answer(local.InformationAt(s.Rows, r.columns, s.Family, r.scaling, r.point, r.robust)), nil
}
