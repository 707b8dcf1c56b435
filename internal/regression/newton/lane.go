package newton

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// lane runs the fits of one set of rows. They share one Hessian a round.
type lane struct {
	problem *Problem
	index   int
	pooled  *objective.Pooled
	units   units
	// allowance is the violation in each coordinate that counts as an optimality
	// of at most 1, and strictest the least of them.
	allowance []float64
	strictest float64
	// usable lists the coordinates that are not left out. weights are those of
	// the penalty, and infinite for the others.
	usable  []int
	weights []float64
	// rough tells that the fits only have to be good enough to score.
	rough bool
	// largest is the order of the largest Hessian, and memory the most secants of a fit.
	largest, memory int

	// fits are unfinished, and in the order of the path.
	fits    []*fit
	hessian hessian
	// diagonal has the latest of each coordinate's own curvature, or 0. It is nil before the first narrow probe.
	diagonal []float64
	// headroom multiplies the range of the formats, and grows when they overflow.
	headroom float64
	// probes has the question about each fit in this round.
	probes []Probe
}

func (p *Problem) newLane(index, largest, memory int) *lane {
	l := &lane{problem: p, index: index, pooled: p.Lanes[index], units: p.units(index), largest: largest, memory: memory, headroom: 1}
	l.allowance = allowances(l.pooled)
	l.weights = l.pooled.Scaling.SearchWeights()
	l.usable = slices.DeleteFunc(vec.UpTo(len(l.weights)), func(j int) bool { return math.IsInf(l.weights[j], 1) })
	l.strictest = slices.Min(l.allowance)
	return l
}

func allowances(p *objective.Pooled) []float64 {
	onUnitColumns, onPenaltyScale := floats.Norm(p.Gradient, math.Inf(1)), p.NullGradient()
	allowance := slices.Repeat([]float64{cmp.Or(onUnitColumns, 1)}, len(p.Gradient))
	for j, w := range p.Scaling.PenaltyWeights {
		if onPenaltyScale > 0 {
			allowance[j] = min(allowance[j], onPenaltyScale*cmp.Or(w, 1))
		}
	}
	return allowance
}

// newFit starts from the last of the points. Without any, it needs a first trial.
func (l *lane) newFit(penalty objective.Penalty, goal float64, points []*Point) *fit {
	f := &fit{lane: l, penalty: penalty, points: points, progress: progress{Goal: goal, Fraction: 1}}
	if len(points) > 0 {
		f.certificate = f.certify(f.point())
		f.Record = f.certificate.Worst()
	}
	return f
}

// correctingSecants is how many secants correct a Hessian from another model.
const correctingSecants = 2

// prepare gives each fit a trial, and a probe that asks for its gradient.
func (l *lane) prepare() {
	l.probes = nil
	// A factor serves one round, so that a resumed run has the same bits.
	l.problem.factor.Reset()
	measured := quadratic.NewUpdating(l.hessian.matrix, len(l.hessian.columns), &l.problem.factor)
	for _, f := range l.fits {
		if f.Trial == nil {
			l.propose(f, measured)
		}
		probe := Probe{
			Lane: l.index, Loss: fixed.Within(min(0x1p100*l.units.loss, math.MaxFloat64), 256),
			Gradient: l.gradientFormat(f), Hessian: fixed.Within(1, 64),
		}
		size := support(f.Trial)
		probe.Support, probe.Values = make([]int, 0, size), make([]float64, 0, size)
		for j, z := range f.Trial {
			if z != 0 {
				probe.Support, probe.Values = append(probe.Support, j), append(probe.Values, z)
			}
		}
		l.probes = append(l.probes, probe)
	}
}

func (l *lane) propose(f *fit, measured *quadratic.Dense) {
	h, scratch := l.hessian, &l.problem.proposal
	scratch.Reset()
	switch {
	case !h.known():
		columns := l.workingSet(f, f.point().X, f.point().Gradient)
		b := quadratic.NewLimitedMemory(secantsOn(columns, f.points, scratch), l.diagonalOn(columns, scratch), scratch)
		f.propose(b, columns, 1e-13*l.units.curvature)
	case h.at == f.point() || l.problem.Family.Quadratic:
		f.propose(measured, h.columns, h.noise)
	default:
		recent := f.points[max(len(f.points)-1-correctingSecants, 0):]
		f.propose(measured.Corrected(secantsOn(h.columns, recent, scratch), scratch), h.columns, h.noise)
	}
}

// gradientFormat returns the narrowest format whose rounding is far below the
// goal. On a column of unit size, no site's share of the gradient exceeds the
// root mean square of the rows' slopes.
func (l *lane) gradientFormat(f *fit) fixed.Format {
	sites, harmless := l.problem.Sites, 1e-5*f.Goal*l.strictest
	if l.rough {
		harmless = 0.05 * f.tolerance() * l.strictest
	}
	for _, bits := range []int{32, 64} {
		format := fixed.Within(2*l.headroom*l.units.slope, bits)
		if float64(sites)*format.Resolution(sites) <= harmless {
			return format
		}
	}
	return fixed.Within(2*l.headroom*l.units.slope, 128)
}

// observe takes the totals of the probes.
func (l *lane) observe(readings []Reading) {
	for k, f := range l.fits {
		r, probe := readings[k], l.probes[k]
		if math.IsNaN(r.HeldOut) { // a held-out row far from all others
			r.HeldOut = math.Ldexp(1, probe.Loss.Exponent-1)
		}
		// Totals that overflow at a model that may be better are asked for again, in a wider range.
		if (len(f.points) == 0 || r.Loss <= f.point().Loss) && (fixed.Overflowed(r.Gradient) || fixed.Overflowed(r.Hessian)) &&
			l.headroom < 0x1p100 {
			l.headroom *= 0x1p10
			continue
		}
		switch accepted := f.observe(probe, r); {
		case !accepted || len(probe.Columns) == 0 || fixed.Overflowed(r.Hessian):
		case probe.Narrow:
			l.takeDiagonal(probe, r.Hessian)
		default:
			l.takeHessian(probe, r.Hessian, f.point())
		}
	}
}

// secantsOn returns the secants between successive points that show a curvature.
func secantsOn(columns []int, points []*Point, scratch *matrix.Scratch) (secants []quadratic.Secant) {
	for i := 1; i < len(points); i++ {
		from, to := points[i-1], points[i]
		s, y := scratch.Vector(len(columns)), scratch.Vector(len(columns))
		for k, j := range columns {
			s[k], y[k] = to.X[j]-from.X[j], to.Gradient[j]-from.Gradient[j]
		}
		if secant := (quadratic.Secant{S: s, Y: y}); secant.ShowsCurvature() {
			secants = append(secants, secant)
		}
	}
	return secants
}
