package loss

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
)

// Window is an interval of the target. A Radius of 0 stands for the whole line.
type Window struct{ Centre, Radius float64 }

// Clipped holds weighted sums of the target's differences from the centre of a
// window, each clipped to its radius.
type Clipped struct {
	Weight, Sum, Squares float64
	// Inside is the weight of the rows that were not clipped, and Above that of
	// those that were clipped from above.
	Inside, Above float64
}

// Clip returns the sums of the chosen rows.
func Clip(r *sample.Rows, chosen []int, window Window) Clipped {
	window.Centre -= r.OriginOf(r.Columns)
	return clip(r, chosen, window, func(_, i int) float64 { return r.Target[i] })
}

// clip takes the target of row i, which is the kth chosen one, from a function.
func clip(r *sample.Rows, chosen []int, window Window, target func(k, i int) float64) Clipped {
	var c Clipped
	for k, i := range chosen {
		d, w := target(k, i)-window.Centre, r.Weight[i]
		if window.Radius > 0 && math.Abs(d) > window.Radius {
			d = math.Copysign(window.Radius, d)
			if d > 0 {
				c.Above += w
			}
		} else {
			c.Inside += w
		}
		c.Weight += w
		c.Sum += w * d
		c.Squares += w * d * d
	}
	return c
}

// Null is the model without features.
type Null struct {
	// Weight is the total weight of the rows, the N of the pooled problem.
	Weight    float64
	Intercept float64
	// Delta is where a robust loss turns linear.
	Delta float64
	// MeanSlope is the mean derivative of the loss here, which an intercept makes 0.
	MeanSlope float64
	// Curvature and Slope are the typical sizes of the loss's derivatives here.
	Curvature, Slope float64
}

// NullSearch finds the null model from pooled sums alone. Until Done, pool the
// sums of Window and pass them to Observe.
type NullSearch struct {
	Window Window
	Done   bool
	Null   Null

	family    Family
	intercept bool
	next      func(Clipped)
	steps     int
	// spread is the standard deviation of the target.
	spread float64
	// low and high bracket an intercept that takes a search.
	low, high float64
}

const (
	// huberTuning × σ gives 95% efficiency on normal errors, where the clipped
	// residuals then have the variance huberVariance × σ².
	huberTuning   = 1.345
	huberVariance = 0.7101645
	// smallestDelta, relative to the spread, keeps a target that is mostly one
	// value from shrinking delta to 0.
	smallestDelta = 1e-4
	searchSteps   = 60
)

// NewNullSearch starts a search. A robust loss with delta 0 has it chosen.
func NewNullSearch(family Family, intercept bool, delta float64) *NullSearch {
	s := &NullSearch{family: family, intercept: intercept, Null: Null{Delta: delta}}
	s.next = s.roughMean
	return s
}

// Observe takes the pooled sums of Window.
func (s *NullSearch) Observe(c Clipped) {
	if !s.Done {
		s.steps++
		s.next(c)
	}
}

func (s *NullSearch) roughMean(c Clipped) {
	s.Null.Weight, s.Done = c.Weight, c.Weight == 0
	switch mean := c.Sum / c.Weight; {
	case s.Done:
	case s.family.Target == Survival:
		s.finishSurvival(mean)
	case s.family.Offsets && s.family.Link != nil && !s.family.SiteIntercepts:
		s.startBeyondOffsets(mean)
	default:
		s.Window.Centre, s.next = mean, s.exactMean
	}
}

// exactMean corrects the rounding error of the first pass, so that the mean of
// a constant target is that constant.
func (s *NullSearch) exactMean(c Clipped) {
	correction := c.Sum / c.Weight
	mean := s.Window.Centre + correction
	s.Window.Centre, s.spread = mean, math.Sqrt(max(c.Squares/c.Weight-correction*correction, 0))
	switch {
	case !s.family.Robust:
		s.finishAt(mean)
	case s.Null.Delta > 0:
		s.startLocation(s.Null.Delta)
	case s.spread == 0:
		s.startLocation(max(math.Abs(mean), 1))
	default:
		s.Window.Radius, s.next = huberTuning*s.spread, s.scale
	}
}

func (s *NullSearch) finishAt(mean float64) {
	if s.intercept {
		s.Null.Intercept = mean
		if s.family.Link != nil {
			s.Null.Intercept = s.family.Link(mean)
		}
	}
	// The slope of these losses is the predicted mean less the target.
	predicted, curvature := s.family.row(0).derivatives(0, s.Null.Intercept)
	s.Null.MeanSlope, s.Null.Curvature = predicted-mean, curvature
	s.Null.Slope, s.Done = math.Hypot(s.spread, s.Null.MeanSlope), true
}

// scale takes a step of Huber's proposal 2, which estimates location and scale
// together, so that outliers inflate neither.
func (s *NullSearch) scale(c Clipped) {
	shift := c.Sum / c.Weight
	radius := huberTuning * math.Sqrt(max(c.Squares/c.Weight-shift*shift, 0)/huberVariance)
	radius = max(radius, smallestDelta*s.spread)
	settled := math.Abs(radius-s.Window.Radius) <= 0.01*radius
	s.Window = Window{s.Window.Centre + shift, radius}
	if settled || s.steps >= searchSteps {
		s.startLocation(radius)
	}
}

func (s *NullSearch) startLocation(delta float64) {
	s.Null.Delta, s.Window.Radius, s.next, s.steps = delta, delta, s.location, 0
	// Both the centre and the answer lie within a few spreads of the mean.
	s.low, s.high = s.Window.Centre-4*s.spread, s.Window.Centre+4*s.spread
	if !s.intercept {
		s.Window.Centre, s.low, s.high = 0, 0, 0
	}
}

// location takes a Newton step towards the root of the clipped sum, and bisects
// when that would leave the bracket.
func (s *NullSearch) location(c Clipped) {
	centre := s.Window.Centre
	if c.Sum > 0 {
		s.low = centre
	} else {
		s.high = centre
	}
	next := centre + c.Sum/c.Inside
	if next != centre && !(next > s.low && next < s.high) {
		next = s.low + (s.high-s.low)/2
	}
	s.Null.Intercept, s.Null.MeanSlope, s.Null.Slope = centre, -c.Sum/c.Weight, math.Sqrt(c.Squares/c.Weight)
	// Beyond delta the loss is flat, but acts over a distance like a parabola
	// of this curvature.
	s.Null.Curvature = max(c.Inside/c.Weight, min(1, s.Null.Delta/s.spread))
	s.Done = next == centre || math.Abs(c.Sum) <= 1e-13*c.Weight*s.Null.Slope || s.steps >= searchSteps
	s.Window.Centre = next
}

// TypicalSlope returns Slope as a unit for gradients, or 1 if it cannot be one, as for a constant target.
func (n Null) TypicalSlope() float64 {
	if n.Slope > 0 && n.Slope <= math.MaxFloat64 {
		return n.Slope
	}
	return 1
}
