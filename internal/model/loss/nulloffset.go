package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// NullSums returns what the chosen rows add to a step of a NullSearch. These
// are the sums of Clip but in three cases. A survival time is never summed: its
// event is. A loss of y − η takes from the target the offsets, and under site
// intercepts the site's level. And under a link, a window with a radius asks for
// the residuals at the intercept in its centre, whole, with the summed curvature for Inside.
func NullSums(r *sample.Rows, chosen []int, family Family, window Window) Clipped {
	switch {
	case family.Target == Survival:
		return clip(r, chosen, window, func(_, i int) float64 { return r.Observed(i) })
	case family.Link == nil && (r.Offset != nil || family.SiteIntercepts):
		// Rows with offsets have no origin, and a site's level includes it.
		rows := newRowSum(r, chosen, family, matrix.Scaling{Offset: r.OriginOf(r.Columns)})
		if family.SiteIntercepts {
			rows.removeLevel()
		}
		return clip(r, chosen, window, func(k, _ int) float64 { return rows.target[k] })
	case family.Link == nil || window.Radius == 0:
		return Clip(r, chosen, window)
	}
	var c Clipped
	loss := newRowSum(r, chosen, family, matrix.Scaling{Offset: window.Centre})
	for i, w := range loss.weight {
		slope, curvature := loss.row.derivatives(loss.target[i], loss.predictor(i, 0))
		c = Clipped{Weight: c.Weight + w, Sum: c.Sum - w*slope, Squares: c.Squares + w*slope*slope, Inside: c.Inside + w*curvature}
	}
	return c
}

// finishSurvival needs only the rate of events. Without any, the intercept is −∞.
func (s *NullSearch) finishSurvival(rate float64) {
	s.Null.Curvature, s.Null.Slope, s.Done = rate, math.Sqrt(rate), true
	if rate == 0 {
		s.Null.Intercept = math.Inf(-1)
	}
}

// startBeyondOffsets starts from the intercept that would be right without offsets.
func (s *NullSearch) startBeyondOffsets(mean float64) {
	if s.intercept {
		s.Null.Intercept = s.family.Link(mean)
	}
	s.Done = math.IsInf(s.Null.Intercept, 0)
	s.Window, s.next, s.steps = Window{Centre: s.Null.Intercept, Radius: 1}, s.beyondOffsets, 0
	s.low, s.high = math.Inf(-1), math.Inf(1)
}

// beyondOffsets takes a Newton step for the intercept. Until the root is
// bracketed the longest step doubles, and afterwards a wild one bisects.
func (s *NullSearch) beyondOffsets(c Clipped) {
	centre, step := s.Window.Centre, s.family.interceptStep(-c.Sum, c.Inside)
	s.Null.Intercept, s.Null.MeanSlope = centre, -c.Sum/c.Weight
	s.Null.Curvature, s.Null.Slope = max(c.Inside/c.Weight, 1e-12), math.Sqrt(c.Squares/c.Weight)
	s.Done = !s.intercept || c.Sum == 0 || s.steps >= searchSteps
	if s.Done {
		return
	}
	s.Done = math.Abs(step) < lastInterceptStep
	if s.Done {
		s.Null.Intercept, s.Null.MeanSlope = centre+step, 0
		return
	}
	if c.Sum > 0 {
		s.low = centre
	} else {
		s.high = centre
	}
	if longest := math.Ldexp(2, s.steps); !s.family.logLink || math.IsInf(step, 0) {
		step = max(-longest, min(step, longest))
	}
	s.Window.Centre += step
	if !(s.Window.Centre > s.low && s.Window.Centre < s.high) {
		s.Window.Centre = s.low + (s.high-s.low)/2
	}
}
