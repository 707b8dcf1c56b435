package summaries

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/summary"
)

// ideals has the value of a perfect model for the measures that are compared across sites, or for discrimination that of chance.
var ideals = map[string]float64{"auc": 0.5, "concordance": 0.5, "r_squared": 0, "calibration_slope": 1, "calibration_intercept": 0}

func measureName(key string) string {
	names := map[string]string{
		"auc": "AUC", "r_squared": "R²", "rmse": "RMSE", "mae": "MAE", "brier": "Brier score", "observed_expected": "observed / expected",
	}
	if name, special := names[key]; special {
		return name
	}
	return strings.ReplaceAll(key, "_", " ")
}

// formatOf gives a measure in the target's units its significant digits.
func formatOf(key, loss string) func(summary.Number) string {
	if key == "rmse" || key == "mae" || key == "brier" || key == "calibration_intercept" && !hasEvents(loss) {
		return figure
	}
	return decimals
}

func hasEvents(loss string) bool { return loss != "squared" && loss != "huber" }

func (v *View) showValidation(r *summary.Validation) {
	v.Title = "Validation"
	var sites, compared []string
	bySite := map[string][]summary.Measure{}
	for _, m := range r.Table {
		if bySite[m.Site] == nil {
			sites = append(sites, m.Site)
		}
		bySite[m.Site] = append(bySite[m.Site], m)
	}
	pooled := section{
		Title:  fmt.Sprintf("How well the %s model of %s predicts", r.Loss, r.Target),
		Header: []string{"measure", "estimate", "95% interval"},
		Note:   "The plot has rows in groups of like predictions. On the diagonal, the predictions are right.",
	}
	for _, m := range bySite[summary.All] {
		format := formatOf(m.Measure, r.Loss)
		cells := []string{measureName(m.Measure), format(m.Estimate), interval(format, m.Lower, m.Upper)}
		pooled.Rows = append(pooled.Rows, row{Cells: cells})
		if _, known := ideals[m.Measure]; known {
			compared = append(compared, m.Measure)
		}
	}
	if p := plotCalibration(r, summary.All, 440); p != nil {
		pooled.Plots = []*plot{p}
	}
	v.Sections = []section{pooled, sitesTable(r, sites, bySite, compared)}
	if len(sites) > 1 {
		v.Sections = slices.Insert(v.Sections, 1, forests(r, compared))
		v.Sections = append(v.Sections, calibrationAtSites(r, sites[1:]))
	}
	if absent := len(r.Sites) + 1 - len(sites); absent > 0 {
		v.addFact("sites", "%d of %d give no measures of their own, because of their policy or their few rows", absent, len(r.Sites))
	}
	if r.RiskAt > 0 {
		v.addFact("risks", "by time %s, from the model's pooled baseline hazard, against the Kaplan–Meier estimate", tickText(r.RiskAt))
	} else if r.Loss == "cox" {
		v.addFact("risks", "only relative, within each site; a model fitted with --risk-at also gets a calibration intercept")
	}
	v.showStudy(r.Study, "the predictions' errors, their rows in ranges, and the measures of each site that gives its own")
}

func sitesTable(r *summary.Validation, sites []string, bySite map[string][]summary.Measure, compared []string) section {
	s := section{Title: "By site, with 95% intervals", Header: []string{"site", "rows"}}
	if hasEvents(r.Loss) {
		s.Header = append(s.Header, "events")
	}
	for _, key := range compared {
		s.Header = append(s.Header, measureName(key))
	}
	for _, site := range sites {
		cells := []string{site, count(bySite[site][0].Rows)}
		if hasEvents(r.Loss) {
			cells = append(cells, count(bySite[site][0].Events))
		}
		for _, m := range bySite[site] {
			if slices.Contains(compared, m.Measure) {
				cells = append(cells, withInterval(formatOf(m.Measure, r.Loss), m.Estimate, m.Lower, m.Upper))
			}
		}
		s.Rows = append(s.Rows, row{Cells: cells})
	}
	return s
}

func forests(r *summary.Validation, compared []string) section {
	s := section{
		Title: "Across the sites",
		Note:  "Estimates with their 95% intervals, cut off at the edges. The dashed line is a perfect calibration, or no discrimination.",
	}
	for _, key := range compared {
		measures := slices.DeleteFunc(slices.Clone(r.Table), func(m summary.Measure) bool { return m.Measure != key })
		s.Plots = append(s.Plots, plotForest(key, measures))
	}
	return s
}

// plotForest takes everyone's measure first. The wildest tenth of the sites on either side do not set the range.
func plotForest(key string, measures []summary.Measure) *plot {
	const width, left, lineHeight, longestName = 370, 84, 17, 11
	var lowers, uppers []float64
	for _, m := range measures {
		if m.Lower.Known() && m.Upper.Known() {
			lowers, uppers = append(lowers, float64(m.Lower)), append(uppers, float64(m.Upper))
		}
	}
	shown := []float64{ideals[key], float64(measures[0].Lower), float64(measures[0].Upper)}
	if n := len(lowers); n > 0 {
		slices.Sort(lowers)
		slices.Sort(uppers)
		shown = append(shown, lowers[n/10], uppers[n-1-n/10])
	}
	low, high := span(shown...)
	bottom := 8 + lineHeight*float64(len(measures))
	p := &plot{
		Label: measureName(key) + " by site", Width: width, Height: bottom + 42,
		x: scale{low, high, left, width - 14}, y: scale{0, 1, bottom, 4},
	}
	p.axisX(ticks(low, high, 6), measureName(key))
	p.draw("line thin dash4 soft", "M%g 4V%g", p.x.at(ideals[key]), bottom)
	for k, m := range measures {
		y, colour := 14+lineHeight*float64(k), "blue"
		if k == 0 {
			colour = "red"
		}
		p.write("end", left-8, y+4, shortened(m.Site, longestName))
		if m.Lower.Known() && m.Upper.Known() {
			p.draw("line "+colour, "M%g %gH%g", p.x.at(float64(m.Lower)), y, p.x.at(float64(m.Upper)))
		}
		if estimate := float64(m.Estimate); low <= estimate && estimate <= high {
			p.dot(colour, p.x.at(estimate), y)
		}
	}
	return p
}

func calibrationAtSites(r *summary.Validation, sites []string) section {
	s := section{Title: "Calibration at each site", Note: "Each groups its own rows, unless it has too few events.", Small: true}
	for _, site := range sites {
		if p := plotCalibration(r, site, 230); p != nil {
			p.write("start name", p.x.first+6, 24, shortened(site, 22))
			s.Plots = append(s.Plots, p)
		}
	}
	return s
}

// plotCalibration returns a square of that size, or nil if the site has nothing to draw.
func plotCalibration(r *summary.Validation, site string, size float64) *plot {
	points := slices.DeleteFunc(slices.Clone(r.Calibration), func(p summary.CalibrationPoint) bool {
		return p.Site != site || !p.Predicted.Known() || !p.Observed.Known()
	})
	if len(points) == 0 || len(points) == 1 && site != summary.All {
		return nil
	}
	var values []float64
	for _, point := range points {
		values = append(values, float64(point.Predicted), float64(point.Observed), float64(point.Lower), float64(point.Upper))
	}
	low, high := span(values...)
	if hasEvents(r.Loss) {
		low = 0
	}
	p := &plot{
		Label: "Calibration at " + site, Width: size, Height: size - 16,
		x: scale{low, high, 56, size - 12}, y: scale{low, high, size - 58, 10},
	}
	marks, unit := ticks(low, high, int(size/55)), ""
	if r.RiskAt > 0 {
		unit = " risk by " + tickText(r.RiskAt)
	} else if r.Loss == "cox" {
		unit = " events per row"
	}
	p.axisX(marks, "predicted"+unit)
	p.axisY(marks, "observed"+unit, 12)
	p.draw("line thin dash4 soft", "M%g %gL%g %g", p.x.first, p.y.first, p.x.last, p.y.last)
	for _, point := range points {
		x := p.x.at(float64(point.Predicted))
		if point.Lower.Known() && point.Upper.Known() {
			p.draw("line thin blue", "M%g %gV%g", x, p.y.at(float64(point.Lower)), p.y.at(float64(point.Upper)))
		}
		p.dot("blue", x, p.y.at(float64(point.Observed)))
	}
	return p
}
