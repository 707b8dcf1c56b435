package scoring

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"
)

// Pool gives sums over some rows. Each call is one sum over the sites.
type Pool interface {
	Totals() (Totals, error)
	Spreads(Centre) (Spreads, error)
	// Histogram and Groups divide the rows at edges of the score, which ascend.
	Histogram(edges []float64) (*quality.Histogram, error)
	Groups(edges []float64, meanTarget float64) ([]Group, error)
	// Steps divides them in the same way, and counts them in the steps of time up to the horizon.
	Steps(edges []float64) ([]kaplanmeier.Counts, error)
	Derivatives([]Line) ([]Derivatives, error)
}

// The names of the measures.
const (
	AUC              = "auc"
	Concordance      = "concordance"
	RSquared         = "r_squared"
	Slope            = "calibration_slope"
	Intercept        = "calibration_intercept"
	ObservedExpected = "observed_expected"
	Brier            = "brier"
	RMSE             = "rmse"
	MAE              = "mae"
	MeanDeviance     = "mean_deviance"
)

// Measures names those of an outcome, with the one of discrimination first.
func (o Outcome) Measures() []string {
	return [][]string{
		Numbers: {RSquared, Slope, Intercept, RMSE, MAE},
		Classes: {AUC, Slope, Intercept, ObservedExpected, Brier},
		Counts:  {RSquared, Slope, Intercept, ObservedExpected, MeanDeviance},
		Times:   {Concordance, Slope},
		Risks:   {Concordance, Slope, Intercept, ObservedExpected},
	}[o]
}

// Assessment is all that is found of some rows.
type Assessment struct {
	// Observed sums the targets.
	Rows, Observed float64
	// Measures follow Outcome.Measures.
	Measures    []Interval
	Calibration []Point
}

// assessor keeps the sums that several measures need.
type assessor struct {
	Totals
	Spreads
	outcome Outcome
	centre  Centre
	// sd is that of the scores. It is 0 if they differ only by rounding.
	sd        float64
	histogram *quality.Histogram
	// everyone is the total of the groups.
	everyone         Group
	slope, intercept *fit
}

// Assess takes at most 19 sums. No point of its plot shows a count from 1 to minCount − 1.
func Assess(pool Pool, outcome Outcome, minCount int) (_ Assessment, err error) {
	a := &assessor{outcome: outcome}
	a.Totals, err = pool.Totals()
	if err != nil || a.Rows == 0 {
		return Assessment{Measures: slices.Repeat([]Interval{unknown}, len(outcome.Measures()))}, err
	}
	a.centre = Centre{a.Score / a.Rows, a.Target / a.Rows}
	if a.Spreads, err = pool.Spreads(a.centre); err != nil {
		return Assessment{}, err
	}
	if sd := math.Sqrt(a.XX / a.Rows); sd > 1e-10*math.Abs(a.centre.Score) {
		a.sd = sd
	}
	if err := a.countScores(pool); err != nil {
		return Assessment{}, err
	}
	groups, err := a.divide(pool)
	if err != nil {
		return Assessment{}, err
	}
	a.beginFits()
	if err := recalibrate(pool, a.slope, a.intercept); err != nil {
		return Assessment{}, err
	}
	found := Assessment{Rows: a.Rows, Observed: a.Target, Calibration: outcome.plot(groups, a.centre.Target, minCount)}
	for _, name := range outcome.Measures() {
		found.Measures = append(found.Measures, a.measure(name))
	}
	return found, nil
}

// countScores makes a histogram that is just fine enough for the AUC. One site's own needs no bins.
func (a *assessor) countScores(pool Pool) (err error) {
	const mostDoubt, mostRefinements = 5e-4, 2
	if own, ok := pool.(*Site); ok && a.outcome == Classes {
		a.histogram, err = own.Histogram(slices.Compact(slices.Clone(own.score)))
		return err
	}
	edges := quality.FirstEdges(0)
	for b, edge := range edges {
		edges[b] = a.centre.Score + 5*a.sd*edge // evenly spaced within half a deviation
	}
	a.histogram, err = pool.Histogram(slices.Compact(edges))
	for done := 0; err == nil && done < mostRefinements && a.histogram.Doubt() > mostDoubt; done++ {
		a.histogram, err = pool.Histogram(a.histogram.FinerEdges())
	}
	return err
}

// divide returns the groups of the calibration plot.
func (a *assessor) divide(pool Pool) ([]Group, error) {
	rows := a.Rows
	if a.outcome != Numbers {
		rows = min(rows, 4*a.Target) // so that the groups have a few events each
	}
	edges := a.histogram.GroupEdges(int(rows))
	groups, err := pool.Groups(edges, a.centre.Target)
	if err == nil && a.outcome == Risks {
		var steps []kaplanmeier.Counts
		steps, err = pool.Steps(edges)
		for g, counts := range steps {
			groups[g].steps, groups[g].Observed = counts, floats.Sum(counts.Events)
		}
	}
	for _, g := range groups {
		a.everyone.add(g)
	}
	return groups, err
}

// beginFits starts a line with a free slope from the null model, from which Newton's method is safest.
func (a *assessor) beginFits() {
	a.slope, a.intercept = &fit{done: true}, &fit{done: true}
	if a.outcome == Numbers || a.Target == 0 || a.outcome == Classes && a.Target == a.Rows {
		return
	}
	link := func(mean float64) float64 { return math.Log(mean / (1 - mean)) }
	if a.outcome == Counts {
		link = math.Log
	}
	if a.outcome.Timed() {
		a.slope = &fit{freeSlope: true, trial: Line{Slope: min(1, 1/a.sd)}, done: a.sd == 0}
		return
	}
	null := Line{Centre: a.centre.Score, Intercept: link(a.centre.Target)}
	a.slope = &fit{freeIntercept: true, freeSlope: true, trial: null, done: a.sd == 0}
	shifted := Line{Centre: null.Centre, Intercept: null.Intercept, Slope: 1}
	if predicted := link(a.Predicted / a.Rows); math.Abs(predicted) < 20 || a.outcome == Counts && a.Predicted > 0 {
		shifted.Intercept += null.Centre - predicted
	}
	a.intercept = &fit{freeIntercept: true, trial: shifted}
}

func (a *assessor) measure(name string) Interval {
	switch name {
	case AUC:
		return areaUnderCurve(a.histogram)
	case Concordance:
		return a.Pairs.concordance()
	case RSquared:
		return a.rSquared()
	case Slope:
		if a.outcome == Numbers {
			return a.leastSquaresSlope()
		}
		return a.slope.estimate()
	case Intercept:
		return a.calibrationIntercept()
	case ObservedExpected:
		return a.observedOverExpected()
	case Brier:
		return meanOf(a.RR, a.R4, a.Rows).within(0, 1)
	case RMSE:
		return meanOf(a.RR, a.R4, a.Rows).within(0, math.Inf(1)).through(math.Sqrt)
	case MAE:
		return meanOf(a.Absolute, a.RR, a.Rows).within(0, math.Inf(1))
	}
	return meanOf(a.Deviance, a.DevianceSquared, a.Rows).within(0, math.Inf(1))
}

// calibrationIntercept is, for Risks, the log ratio of the cumulative hazards that give the observed and the mean predicted risk.
func (a *assessor) calibrationIntercept() Interval {
	switch a.outcome {
	case Numbers:
		return meanOf(a.R, a.RR, a.Rows)
	case Risks:
		predicted := math.Log1p(-a.Predicted / a.Rows)
		return observedRisk(a.everyone.steps).through(func(risk float64) float64 { return math.Log(math.Log1p(-risk) / predicted) })
	}
	return a.intercept.estimate()
}

// rSquared has the interval of the delta method for a ratio of two means.
func (a *assessor) rSquared() Interval {
	if a.YY <= 1e-24*a.Rows*square(a.centre.Target) {
		return unknown
	}
	ratio := a.RR / a.YY
	spread := a.R4 - 2*ratio*a.RRYY + ratio*ratio*a.Y4
	return wald(1-ratio, math.Sqrt(max(0, spread))/a.YY).within(math.Inf(-1), 1)
}

func (a *assessor) leastSquaresSlope() Interval {
	if a.sd == 0 {
		return unknown
	}
	slope := a.XY / a.XX
	return student(slope, math.Sqrt(max(0, a.YY-slope*a.XY)/(a.Rows-2)/a.XX), a.Rows-2)
}

// observedOverExpected takes the predictions as given, so only the observed total varies.
func (a *assessor) observedOverExpected() Interval {
	observed := a.outcome.observed(a.everyone, a.centre.Target)
	return observed.through(func(mean float64) float64 { return mean * a.Rows / a.Predicted })
}
