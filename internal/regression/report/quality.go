package report

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
)

// Quality tells how well the folds' models at the chosen λ predict the rows that they did not see.
type Quality struct {
	Measures    []quality.Measure `cbor:"measures"`
	Calibration []quality.Point   `cbor:"calibration"`
	Sites       []SiteQuality     `cbor:"sites"`
	// Pairs counts those behind a concordance.
	Pairs float64 `cbor:"pairs"`
}

// SiteQuality is that at a site which was left out. It has no measures if the site kept them, or its rows define none.
type SiteQuality struct {
	Site     string            `cbor:"site"`
	Measures []quality.Measure `cbor:"measures"`
}

const (
	// mostDoubt is the error that the AUC may have.
	mostDoubt = 0.001
	// Each pass divides the bins. What shares one after mostPasses is all but tied.
	mostPasses = 4
)

// heldOutQuality returns nil for a way of solving that keeps no fold's model.
func heldOutQuality(p *problem.Problem, lambda float64, path *path.Curve) (*Quality, error) {
	models := path.ModelsAt(lambda)
	if path.Cut || len(models) != len(p.Pooled) || !p.Sites.Can(askQuality.Name) {
		return nil, nil
	}
	null, names := p.Pooled[0].Null, heldOutMeasures(p.Family)
	request := &qualityRequest{weight: null.Weight, centre: null.Intercept}
	for k, model := range models[1:] {
		request.models = append(request.models, linear(model, p.Pooled[k+1].Scaling))
	}
	if p.Job.FoldsBySite {
		request.sites = len(p.Counts)
	}
	classes := p.Family.Target == loss.TwoClasses
	if classes {
		request.bins = quality.FirstEdges(null.Intercept)
	}
	total := request.zero(p.Family)
	if err := askQuality.Ask(p.Asker, request, total); err != nil {
		return nil, err
	}
	q := &Quality{Sites: siteQualities(p, total, names)}
	for pass := 1; classes && pass < mostPasses && (pass == 1 || total.histogram.Doubt() > mostDoubt); pass++ {
		request.bins, request.groups, request.sites = total.histogram.FinerEdges(), total.histogram.GroupEdges(p.Rows()), 0
		total = request.zero(p.Family)
		if err := askQuality.Ask(p.Asker, request, total); err != nil {
			return nil, err
		}
	}
	if total.Deviance >= hugeSum {
		p.Warn("some held-out predictions overflow, so their quality is not measured; look for a row with extreme values")
		return nil, nil
	}
	if classes {
		total.Pairs, total.Concordant = total.histogram.Pairs()
		q.Calibration = total.calibration.Curve()
	}
	if p.Family.Target == loss.Survival { // the sites weigh each row by its share of all
		q.Pairs = math.Round(total.Pairs * float64(p.Rows()) * float64(p.Rows()))
	}
	q.Measures = total.Measures(names)
	return q, nil
}

// linear adds to a fold's model what a site needs to apply it.
func linear(model path.Model, scaling matrix.Scaling) loss.Linear {
	m := loss.Linear{Columns: model.NonZero, Coefficients: model.Coefficients, AtMeans: model.Intercept, Delta: scaling.Delta}
	for k, j := range m.Columns {
		m.Means = append(m.Means, scaling.Means[j])
		m.AtMeans += m.Coefficients[k] * scaling.Means[j]
	}
	return m
}

func siteQualities(p *problem.Problem, total *qualitySums, names []string) (sites []SiteQuality) {
	for i, site := range p.Counts {
		if len(total.own) == 0 || site.Rows == 0 {
			continue
		}
		own := SiteQuality{Site: site.ID}
		for k, name := range names {
			if at := i*len(names) + k; total.given[at] > 0 {
				own.Measures = append(own.Measures, quality.Measure{Name: name, Value: total.own[at]})
			}
		}
		sites = append(sites, own)
	}
	return sites
}
