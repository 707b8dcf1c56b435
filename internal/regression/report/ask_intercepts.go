package report

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askIntercepts lists the sites' own intercepts. Each site fills its own entry
// of a sum, so that only the coordinator reads it.
var askIntercepts = question.New(
	question.About{
		Name: "intercepts", Masked: true,
		Discloses: "the site's own intercept, which the model lists, unless the site keeps it",
	},
	ownIntercept,
)

// interceptRequest holds the final model.
type interceptRequest struct {
	scaling matrix.Scaling
	point   []float64
	sites   int
}

func (r *interceptRequest) Fields(f *question.Fields) {
	f.Floats(&r.point, &r.scaling.Means, &r.scaling.Scales)
	f.Float(&r.scaling.Offset, &r.scaling.Delta)
	f.Int(&r.sites)
}

// intercepts has an entry for each site. An intercept travels as the two halves
// of its bits, which a sum with zeros leaves exact in any units.
type intercepts struct{ high, low, kept []float64 }

func newIntercepts(sites int) intercepts {
	return intercepts{make([]float64, sites), make([]float64, sites), make([]float64, sites)}
}

func (a intercepts) Parts(p *question.Parts) {
	p.Fixed(fixed.Within(math.MaxUint32, 64), a.high, a.low)
	p.Fixed(study.YesOrNo, a.kept)
}

func (a intercepts) set(site int, intercept float64) {
	bits := math.Float64bits(intercept)
	a.high[site], a.low[site] = float64(bits>>32), float64(uint32(bits))
}

func (a intercepts) at(site int) float64 {
	return math.Float64frombits(uint64(a.high[site])<<32 | uint64(a.low[site]))
}

func ownIntercept(s *problem.Site, r *interceptRequest) (intercepts, error) {
	if s.Rows == nil || !s.Family.SiteIntercepts {
		return intercepts{}, question.ErrTooEarly
	}
	width, own := s.Rows.Columns, int(s.Start.Index)
	if len(r.point) != width || len(r.scaling.Means) != width || len(r.scaling.Scales) != width ||
		own < 0 || own >= r.sites || r.sites > fixed.MostSites {
		return intercepts{}, question.ErrShape
	}
	r.scaling.Centred, r.scaling.PenaltyWeights = true, make([]float64, width)
	_, shared := r.scaling.Coefficients(r.point)
	answer, intercept := newIntercepts(r.sites), shared+loss.SiteIntercept(s.Rows, s.Family, r.scaling, r.point)
	if s.KeepIntercept != nil {
		s.KeepIntercept(intercept)
		answer.kept[own] = 1
	} else {
		answer.set(own, intercept)
	}
	return answer, nil
}

// SiteIntercept is a site's own. It is nil if the site kept it or has no finite one.
type SiteIntercept struct {
	Site      string   `cbor:"site"`
	Intercept *float64 `cbor:"intercept"`
	Kept      bool     `cbor:"kept"`
}

// siteIntercepts returns those of the model at point, for the sites that have rows.
func siteIntercepts(p *problem.Problem, point []float64) ([]SiteIntercept, error) {
	total := newIntercepts(len(p.Counts))
	request := &interceptRequest{scaling: p.Pooled[0].Scaling, point: point, sites: len(p.Counts)}
	if err := askIntercepts.Ask(p.Asker, request, total); err != nil {
		return nil, err
	}
	var listed []SiteIntercept
	var idle []string
	for i, site := range p.Counts {
		own := SiteIntercept{Site: site.ID, Kept: total.kept[i] > 0}
		switch {
		case site.Rows == 0:
			continue
		case math.IsInf(total.at(i), 0):
			idle = append(idle, site.ID)
		case !own.Kept:
			own.Intercept = new(total.at(i))
		}
		listed = append(listed, own)
	}
	if len(idle) > 0 {
		p.Warn("the target has one value in every row of " + words.Sites(idle) +
			": such a site has no finite intercept and adds nothing to the fit")
	}
	return listed, nil
}
