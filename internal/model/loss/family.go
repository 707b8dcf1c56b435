package loss

import (
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/quality"
)

// TargetKind is what a loss needs of the target.
type TargetKind int

// The kinds of target.
const (
	AnyNumber TargetKind = iota
	Count
	TwoClasses
	// Survival is a time, with an event or censored.
	Survival
)

// Family describes a loss to the code that sets a problem up.
type Family struct {
	Name   string
	Target TargetKind
	// MaxCurvature bounds the second derivative. It is +Inf where no fixed
	// gradient step is safe.
	MaxCurvature float64
	// Link gives the η that predicts a mean. It is nil for a loss that depends
	// on y − η alone.
	Link func(mean float64) float64
	// Response turns a predictor into a prediction.
	Response func(eta float64) float64
	// Ratio names the exponential of a coefficient, where that has a meaning.
	Ratio string
	// Measures names those by which its predictions are judged.
	Measures []string
	// Quadratic tells that the second derivative is 1 everywhere.
	Quadratic bool
	// Robust tells that the slope is the residual clipped to ±delta.
	Robust bool
	// Recession gives the sign of the direction in which η can grow for ever
	// while the row's loss falls, or 0. It is nil when that never happens.
	Recession func(y float64) float64

	// SiteIntercepts has each site minimise its loss over an intercept of its own.
	SiteIntercepts bool
	// Offsets tells that the rows have them.
	Offsets bool
	// Breslow chooses his rule for tied events over Efron's.
	Breslow bool

	// row makes the loss of one row. Only a Robust family reads delta.
	row func(delta float64) rowLoss
	// whole takes the place of row for a loss that is not a sum over rows.
	whole func(r *sample.Rows, chosen []int, family Family) Loss
	// logLink tells that η is the logarithm of the mean μ. The second derivative is then μ, and the first μ − y.
	logLink bool
	// SelfConcordant tells that along a move whose entries span M, the
	// logarithm of the curvature changes by at most M (Bach, 2010).
	SelfConcordant bool
}

var families = []Family{SquaredFamily, logisticFamily, huberFamily, poissonFamily, coxFamily}

// These follow a loss's name in FullName.
const (
	withBreslow        = "+breslow"
	withSiteIntercepts = "+site-intercepts"
)

// FullName tells a site all that it needs of the family, such as "cox+breslow".
// A site that does not know the variant then refuses the name.
func (f Family) FullName() string {
	switch {
	case f.Breslow:
		return f.Name + withBreslow
	case f.SiteIntercepts:
		return f.Name + withSiteIntercepts
	}
	return f.Name
}

// Named looks a loss up by its name or its full name.
func Named(fullName string) (Family, bool) {
	name, _, varied := strings.Cut(fullName, "+")
	i := slices.IndexFunc(families, func(f Family) bool { return f.Name == name })
	if i < 0 {
		return Family{}, false
	}
	f := families[i]
	f.Breslow, f.SiteIntercepts = varied && f.Target == Survival, varied && f.row != nil
	return f, f.FullName() == fullName
}

// Names lists every loss.
func Names() []string {
	var names []string
	for _, f := range families {
		names = append(names, f.Name)
	}
	return names
}

// PlainNames lists the losses that need nothing but a target.
func PlainNames() []string {
	return slices.DeleteFunc(Names(), func(name string) bool { return name == coxFamily.Name })
}

// CouplesRows tells whether the loss is more than a sum over rows, so that its
// Hessian is not diagonal. Such a loss ignores a constant added to a site's predictors.
func (f Family) CouplesRows() bool { return f.SiteIntercepts || f.whole != nil }

// CanSeparate tells whether the loss can fall for ever, and so lack a minimiser.
func (f Family) CanSeparate() bool { return f.Recession != nil || f.Target == Survival }

// lastInterceptStep leaves an error of at most half its square, which is rounding error.
const lastInterceptStep = 1e-8

// interceptStep returns the move of an intercept towards its best value, from the
// summed derivatives of the rows. It is Newton's, or under a log link the exact one.
func (f Family) interceptStep(slope, curvature float64) float64 {
	if f.logLink {
		return math.Log1p(max(-slope/curvature, 1e-15-1))
	}
	return -slope / curvature
}

// identity is the response of a loss of y − η.
func identity(eta float64) float64 { return eta }

var errorMeasures = []string{quality.RMSE, quality.MAE, quality.RSquared}
