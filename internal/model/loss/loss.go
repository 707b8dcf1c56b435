// Package loss holds the losses. A [Family] describes one to the code that sets a problem up, and a [Loss] is
// its value on some rows. The model without features is found by a [NullSearch].
package loss

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// Loss is a site's cost: a convex function of the predictors η = A x of its
// rows. It holds the targets, weights and offsets itself. Every result is
// finite for finite η, and depends on no earlier call. A Loss is not safe for
// concurrent use.
type Loss interface {
	// Weight returns the total weight of the rows.
	Weight() float64
	// Evaluate returns the value, and does what Derivatives does in the same pass.
	Evaluate(slope, curvature, eta []float64) float64
	// Derivatives sets the gradient in η, and a diagonal that is at least the
	// Hessian, so that reweighted least squares may use it. Either may be nil.
	Derivatives(slope, curvature, eta []float64)
	// Hessian returns the exact Hessian at eta, given the curvature there,
	// which it may keep.
	Hessian(eta, curvature []float64) matrix.Hessian
	// Change returns how the value changes from eta, where the gradient is
	// slope, to eta + t·move, less the rounding error of that difference.
	Change(eta, slope, move []float64, t float64) float64
	// Scores returns the function that replaces a column of the design by each
	// row's weighted score residual at eta. They sum to the column's derivative.
	Scores(eta []float64) func(column []float64)
	// Drift measures a move of the predictors. A whole model includes the null model's.
	Drift(move []float64, model bool) Drift
}

// New returns the loss of the chosen rows, as a function of their
// predictors. Of the scaling it reads only Offset and Delta.
func New(r *sample.Rows, chosen []int, family Family, f matrix.Scaling) Loss {
	if family.whole != nil {
		return family.whole(r, chosen, family)
	}
	rows := newRowSum(r, chosen, family, f)
	if family.SiteIntercepts {
		return newProfile(rows)
	}
	return rows
}
