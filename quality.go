package kedge

import (
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/regression/report"
)

// Quality tells how well each fold's penalised model, at the chosen λ, predicts the rows that it did not see.
type Quality struct {
	Measures []Measure `json:"measures,omitempty"`
	// Pairs counts the pairs of rows that a concordance compares, with the weights scaled to a mean of 1.
	Pairs float64 `json:"pairs,omitempty"`
	// Calibration is for the logistic loss.
	Calibration []CalibrationPoint `json:"calibration,omitempty"`
	// Sites is for a job in which each site is a fold.
	Sites []SiteQuality `json:"sites,omitempty"`
}

// SiteQuality is that at a site which was left out. It has no Measures if the
// site lets only masked numbers leave, or its rows define none.
type SiteQuality struct {
	Site     string    `json:"site"`
	Measures []Measure `json:"measures,omitempty"`
}

// CalibrationPoint describes rows of like predictions: their share of all, their
// mean predicted probability, and how often they were of the positive class.
type CalibrationPoint struct {
	Share     float64 `json:"share"`
	Predicted float64 `json:"predicted"`
	Observed  float64 `json:"observed"`
}

func qualityOf(q *report.Quality) *Quality {
	if q == nil {
		return nil
	}
	public := &Quality{Measures: measuresOf(q.Measures), Pairs: q.Pairs, Calibration: calibrationOf(q.Calibration)}
	for _, site := range q.Sites {
		public.Sites = append(public.Sites, SiteQuality{site.Site, measuresOf(site.Measures)})
	}
	return public
}

func measuresOf(measures []quality.Measure) (public []Measure) {
	for _, m := range measures {
		public = append(public, Measure(m))
	}
	return public
}

func calibrationOf(curve []quality.Point) (public []CalibrationPoint) {
	for _, point := range curve {
		public = append(public, CalibrationPoint(point))
	}
	return public
}
