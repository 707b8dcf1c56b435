package report

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askOwnFits has each site fit the model to its own rows, and weigh its estimate of one coefficient.
var askOwnFits = question.New(
	question.About{
		Name: "own-fits", Masked: true,
		Discloses: "whether the site alone can estimate one term, and weighted sums of that estimate; " +
			"also the estimate itself with its error, unless the site keeps it",
	},
	weighOwnFit,
)

// ownFitsRequest holds the pooled model. Estimates are measured from it, and in units of unit.
type ownFitsRequest struct {
	modelRequest
	coordinate int
	robust     bool
	unit       float64
	// weighed asks for the sums, at the variance tau2 between the sites. Without it the sites are only counted.
	weighed bool
	tau2    float64
	// sites is 0 unless each is to give its own estimate.
	sites int
}

func (r *ownFitsRequest) Fields(f *question.Fields) {
	r.modelRequest.Fields(f)
	f.Int(&r.coordinate, &r.sites)
	f.Bool(&r.robust, &r.weighed)
	f.Float(&r.unit, &r.tau2)
}

type ownFits struct {
	// counts has the sites that have an estimate, and those of them that keep it.
	counts []float64
	inference.EffectSums
	// estimates and errors have an entry for each site. The error is 0 where none is given.
	estimates, errors []float64
}

func (r *ownFitsRequest) zero() *ownFits {
	return &ownFits{counts: make([]float64, 2), estimates: make([]float64, r.sites), errors: make([]float64, r.sites)}
}

func (a *ownFits) Parts(p *question.Parts) {
	p.Sum(&a.W, &a.WTheta, &a.WThetaSquared, &a.WSquared)
	p.Fixed(study.YesOrNo, a.counts)
	if len(a.estimates) > 0 {
		p.Fixed(around(1), a.estimates, a.errors)
	}
}

func weighOwnFit(s *problem.Site, r *ownFitsRequest) (*ownFits, error) {
	giveBack, err := r.accept(s, 6)
	defer giveBack()
	switch {
	case err != nil:
		return nil, err
	case r.coordinate < 0 || r.coordinate >= len(r.columns) || r.unit <= 0 || r.tau2 < 0 || r.sites != 0 && !s.IsAmong(r.sites):
		return nil, question.ErrShape
	}
	a := r.zero()
	estimate, standardError, found := r.fitAlone(s)
	if !found {
		return a, nil
	}
	a.counts[0] = 1
	if r.weighed {
		a.EffectSums = inference.OneEffect(estimate, standardError*standardError, r.tau2)
	}
	switch {
	case s.KeepsItsOwn():
		a.counts[1] = 1
	case r.sites > 0:
		a.estimates[s.Start.Index], a.errors[s.Start.Index] = estimate, standardError
	}
	return a, nil
}

const (
	// An estimate that runs off to infinity takes its error with it, by far more than this factor.
	mostErrorGrowth = 1e3
	// An error below this share of the one that the Hessian alone gives is rounding error: the fit is exact, or the site is one cluster.
	leastErrorShare = 1e-7
)

// fitAlone returns the site's own estimate and its error. Other coefficients may be unidentified or run off, as those of
// levels that the site lacks or that have no event there.
func (r *ownFitsRequest) fitAlone(s *problem.Site) (estimate, standardError float64, found bool) {
	rows, order := s.Rows.Only(r.columns), len(r.point)
	at := func(scaling matrix.Scaling, x []float64, robust bool) *local.Information {
		return local.InformationAt(rows, vec.UpTo(rows.Columns), s.Family, scaling, x, robust)
	}
	// The site's own information needs no sum, so there is no error to handle.
	fit, _ := minimise(s.Family, r.scaling, r.unit, func(scaling matrix.Scaling, x []float64) (*local.Information, error) {
		return at(scaling, x, false), nil
	})
	coordinate := make([]float64, order)
	coordinate[r.coordinate] = 1
	plainError := func(in *local.Information) float64 {
		return inference.ModelBased(inference.Factorise(in.Hessian, order), 1).StandardError(coordinate)
	}
	size := sampleSize{rows: s.RowCount(), weight: vec.Sum(rows.Weight)}
	if s.Family.SiteIntercepts {
		size.ownIntercepts = 1
	}
	covariance, _, possible := size.covariance(s.Family, at(r.scaling, fit.X, r.robust), r.robust)
	if !possible {
		return 0, 0, false
	}
	plain := plainError(fit.Information)
	estimate, standardError = (fit.X[r.coordinate]-r.point[r.coordinate])/r.unit, covariance.StandardError(coordinate)/r.unit
	ranOff := s.Family.CanSeparate() && plain > mostErrorGrowth*plainError(at(r.scaling, make([]float64, order), false))
	return estimate, standardError, !ranOff && standardError > leastErrorShare*plain && !math.IsInf(standardError, 0)
}
