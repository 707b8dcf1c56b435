package minimize

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A maximum norm speaks for all coordinates only if they are in like units. A gradient that is
// small beside that of a pressure in pascals may be huge for a humidity. So where the axes show unlike
// units, the certificate also judges each coordinate by itself, and `auto` goes on in units of its own.

const (
	// likeUnits is the widest ratio of natural lengths that counts as alike. Later in a run, new
	// units also cost the history and the duals, so they must differ by driftedUnits.
	likeUnits, driftedUnits = 4, 32
	// widelyUnlike is the ratio at which a run that falls short blames the units.
	widelyUnlike    = 1e3
	mostUnitChanges = 4
	// widestExponent keeps the square of any unit, times a step, finite.
	widestExponent = 200
	// axisSlack is how far the test of single coordinates may exceed the tolerance. Its scales are only estimates.
	axisSlack = 10
)

// spread returns the ratio of the greatest of the positive values to the least, or 1 if there are none.
func spread(values []float64) float64 {
	least, greatest := math.Inf(1), 0.0
	for _, v := range values {
		if v > 0 {
			least, greatest = min(least, v), max(greatest, v)
		}
	}
	return max(greatest/least, 1)
}

// naturalUnits returns powers of 2 in which all coordinates have about the same curvature, or nil if they differ by
// less than the factor alike already. Their geometric mean is about 1, which a coordinate without curvature keeps.
func (a *axes) naturalUnits(alike float64) []float64 {
	if a == nil || a.entangled > 0 || spread(a.curvature) <= alike*alike {
		return nil
	}
	var mean, curved float64
	for _, h := range a.curvature {
		if h > 0 {
			mean, curved = mean+math.Log2(h), curved+1
		}
	}
	units := slices.Repeat([]float64{1}, len(a.curvature))
	for j, h := range a.curvature {
		if h > 0 {
			exponent := math.Round((mean/curved - math.Log2(h)) / 2)
			units[j] = math.Ldexp(1, int(min(max(exponent, -widestExponent), widestExponent)))
		}
	}
	return units
}

// judgeAxes judges a measure's coordinates one by one, unless that has been done.
func (a *attempt) judgeAxes(m *measure) (err error) {
	if m.axes != nil {
		return nil
	}
	if m.axes, err = a.axesAt(m.x); m.axes != nil && err == nil {
		m.axes.judge(m, a.startIn(a.sites.Graph().Names()[0]), a.sites.Len())
	}
	return err
}

// judge tightens a measure's certificate by that of each coordinate, which no change of units can alter.
//
// The largest hⱼxⱼ² is the energy that the point stands for. The force on a coordinate that would change the
// sum by as much is √(hⱼ·energy), and that is what its entry of the subgradient is compared with.
func (a *axes) judge(m *measure, start []float64, agents int) {
	const (
		// Terms that cancel count for a share of their size. A start counts only where the answer is next to 0.
		termsShare, startShare = 1e-2, 1e-9
		alike                  = 30
	)
	energy := 0.0
	for j, h := range a.curvature {
		size := max(math.Abs(m.x[j]), startShare*math.Abs(start[j]))
		if h > 0 {
			size = max(size, termsShare*termsShare*a.terms[j]/h)
		}
		energy = max(energy, h*size*size)
	}
	forces, work, weakest := make([]float64, len(m.x)), energy, math.Inf(1)
	for j, h := range a.curvature {
		if h > 0 || a.slope[j] > 0 { // otherwise only the proximal maps know of the coordinate
			forces[j] = math.Sqrt(h*energy) + termsShare*a.terms[j]
			work, weakest = max(work, forces[j]*math.Abs(m.x[j])), min(weakest, forces[j])
		}
	}
	m.unitSpread = spread(forces)
	if m.unitSpread <= alike {
		return
	}
	work = max(work, termsShare*weakest*m.size)
	for j, force := range forces {
		if force > 0 {
			m.optimality = max(m.optimality, math.Abs(m.subgradient[j])/force/axisSlack)
			m.disagreement = max(m.disagreement, ratio(a.distance[j]/float64(agents)*force, work)/axisSlack)
		}
	}
}

// followUnits changes them if the curvature has drifted since they were chosen. It looks at the
// axes when those have failed a measure, and at a review that finds slow progress.
func (a *attempt) followUnits(m measure, review bool) (changed bool, err error) {
	s, found := &a.state, m.axes
	if m.worst() <= a.problem.Tolerance || !a.problem.Method.Coasts() {
		return false, nil
	}
	if found == nil && review && s.slow(m) {
		if found, err = a.axesAt(m.x); err != nil {
			return false, err
		}
	}
	return a.changeUnits(found, driftedUnits, m.x)
}

// changeUnits poses the problem again in the natural units of the axes, unless those are alike or the
// caller has given a step in their own. The agents start from x, or from their own starts if it is nil.
func (a *attempt) changeUnits(found *axes, alike float64, x []float64) (changed bool, err error) {
	s, change := &a.state, found.naturalUnits(alike)
	if change == nil || a.problem.Step > 0 || s.UnitChanges == mostUnitChanges {
		return false, nil
	}
	if x != nil {
		x = a.ownPoint(x)
	}
	if s.Units != nil {
		floats.Mul(change, s.Units)
	}
	s.Units, s.UnitChanges, s.Origin = change, s.UnitChanges+1, x
	s.scales, s.Gauge.Round, s.Reviewed = scales{}, 0, 0
	s.Lanes[0].Opening = 0
	first, err := a.pose()
	if err != nil {
		return false, err
	}
	return true, a.suit(first, stay)
}

// ownPoint returns a point of the rounds in the caller's units.
func (a *attempt) ownPoint(x []float64) []float64 {
	own := slices.Clone(x)
	if a.state.Units != nil {
		floats.Mul(own, a.state.Units)
	}
	return own
}

// startIn returns where an agent starts, in the units of the rounds.
func (a *attempt) startIn(id string) []float64 {
	start := slices.Clone(a.startOf(id))
	copy(start, a.state.Origin)
	if a.state.Units != nil {
		floats.Div(start, a.state.Units)
	}
	return start
}
