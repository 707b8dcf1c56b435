package report

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askQuality scores each row by the model of the fold that held it out.
var askQuality = question.New(
	question.About{
		Name: "quality", Masked: true,
		Discloses: "the held-out rows' summed errors, their concordant pairs, " +
			"or the weight of each class in ranges of the predicted probability; " +
			"under --folds sites also the site's own measures, unless it keeps them",
	},
	scoreFolds,
)

type qualityRequest struct {
	// models has one for each fold.
	models []loss.Linear
	// weight is that of all rows, and centre lies among the targets.
	weight, centre float64
	// bins and groups are the edges of a histogram and a calibration curve.
	bins, groups []float64
	// sites is 0 unless each is to give its own measures.
	sites int
}

func (r *qualityRequest) Fields(f *question.Fields) {
	question.List(f, &r.models, func(m *loss.Linear) {
		f.Ints(&m.Columns)
		f.Floats(&m.Coefficients, &m.Means)
		f.Float(&m.AtMeans, &m.Delta)
	})
	f.Float(&r.weight, &r.centre)
	f.Floats(&r.bins, &r.groups)
	f.Int(&r.sites)
}

// qualitySums count each row with its share of the pooled weight.
type qualitySums struct {
	quality.Sums
	histogram   *quality.Histogram
	calibration *quality.Calibration
	// own has each site's measures in turn, and given is 1 where there is one.
	own, given []float64
}

func (r *qualityRequest) zero(family loss.Family) *qualitySums {
	entries := r.sites * len(heldOutMeasures(family))
	return &qualitySums{
		histogram: quality.NewHistogram(r.bins), calibration: quality.NewCalibration(r.groups),
		own: make([]float64, entries), given: make([]float64, entries),
	}
}

func (a *qualitySums) Parts(p *question.Parts) {
	p.Sum(a.Fields()...)
	p.Fixed(fixed.Within(2, 64), a.histogram.Negative, a.histogram.Positive,
		a.calibration.Weight, a.calibration.Predicted, a.calibration.Observed)
	if len(a.own) > 0 {
		p.Vector(a.own)
		p.Fixed(fixed.Within(1, 32), a.given)
	}
}

// heldOutMeasures has no absolute error under the squared loss, for which a tall site keeps only moments.
func heldOutMeasures(family loss.Family) []string {
	return slices.DeleteFunc(slices.Clone(family.Measures), func(name string) bool { return family.Quadratic && name == quality.MAE })
}

func scoreFolds(s *problem.Site, r *qualityRequest) (*qualitySums, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	misfit := func(m loss.Linear) bool { return !s.HasColumns(m.Columns, m.Coefficients, m.Means) }
	if len(r.models) != s.LaneCount-1 || slices.ContainsFunc(r.models, misfit) || r.weight <= 0 ||
		!slices.IsSorted(r.bins) || !slices.IsSorted(r.groups) || r.sites != 0 && !s.IsAmong(r.sites) {
		return nil, question.ErrShape
	}
	a := r.zero(s.Family)
	for fold, model := range r.models {
		heldOut, eta := loss.HeldOutPredictors(s.Rows, fold, s.Family, model)
		a.add(s.Rows, s.Family, heldOut, eta, r)
		if r.sites > 0 && len(heldOut) > 0 && !s.KeepsItsOwn() {
			a.giveOwn(s, heldOut, eta)
		}
	}
	// A wild prediction costs its measures, and not the model.
	if slices.ContainsFunc(a.Fields(), func(sum *float64) bool { return !(math.Abs(*sum) < hugeSum) }) {
		a.Sums = quality.Sums{Deviance: hugeSum}
	}
	return a, nil
}

const hugeSum = 1e302

func (a *qualitySums) add(rows *sample.Rows, family loss.Family, heldOut []int, eta []float64, r *qualityRequest) {
	var survivors []quality.Survivor
	for _, i := range heldOut {
		switch y, share := rows.Target[i], rows.Weight[i]/r.weight; family.Target {
		case loss.AnyNumber:
			a.AddNumber(eta[i], y, r.centre-rows.TargetOrigin(), share)
		case loss.Count:
			a.AddCount(eta[i], y, share)
		case loss.TwoClasses:
			a.AddClass(eta[i], y == 1, share)
			a.histogram.Add(eta[i], y == 1, share)
			a.calibration.Add(eta[i], y == 1, share)
		case loss.Survival:
			survivor := quality.Survivor{Time: y, Score: eta[i], Weight: share, Event: rows.Event[i]}
			if rows.Stratum != nil {
				survivor.Stratum = rows.Stratum[i]
			}
			if rows.Entry != nil {
				survivor.Entry, survivor.Late = rows.Entry[i], true
			}
			survivors = append(survivors, survivor)
		}
	}
	a.AddSurvivors(survivors)
}

// giveOwn fills in the measures of a site that is one fold. Its AUC needs no bins.
func (a *qualitySums) giveOwn(s *problem.Site, heldOut []int, eta []float64) {
	sums, names := a.Sums, heldOutMeasures(s.Family)
	if s.Family.Target == loss.TwoClasses {
		exact := quality.ExactHistogram(slices.Clone(eta))
		for _, i := range heldOut {
			exact.Add(eta[i], s.Rows.Target[i] == 1, s.Rows.Weight[i])
		}
		sums.Pairs, sums.Concordant = exact.Pairs()
	}
	for _, m := range sums.Measures(names) {
		at := int(s.Start.Index)*len(names) + slices.Index(names, m.Name)
		a.own[at], a.given[at] = m.Value, 1
	}
}
