package oracle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// proximal minimises h = f + g + ‖· − v‖²/(2a) by proximal-gradient steps of
// Barzilai and Borwein's length, under a nonmonotone line search. Each step adapts
// to the curvature that the last one met, so f needs no Lipschitz constant, and f
// is asked only about results of the proximal map of g.
//
// In a metric Q the last term of h is (½xᵀQx − vᵀx)/a.
//
// g has no value to call. So the search works with an upper bound on the change
// of h, from the subgradient that the proximal map reveals.
type proximal struct {
	*Oracle
	step float64
	// metric is nil for the identity. Otherwise hereProduct and trialProduct are its products with those two points.
	metric, hereProduct, trialProduct []float64
	// solution is that of the last solve, and the start of the next.
	solution    []float64
	here, trial *sample
	landing     Landing
	descent     []float64
	// cornered counts the solves that failed against the edge of the domain of f.
	cornered int
}

const (
	// leastStiffness is below any metric's, and stands in where rounding has hidden it.
	leastStiffness = 1e-3
	// A step must end below the highest of the last searchMemory points.
	searchMemory   = 30
	sufficientFall = 1e-4
	// A step that is refused is shortened by a factor in this range.
	leastCut, mostCut = 2, 10
	// A solve ends after mostSteps, or when rounding has kept it from improving for a while.
	mostSteps     = 5000
	leastPatience = 50
	mostCornered  = 10
)

// Proximal implements node.Cost.
func (o *Oracle) Proximal() node.Proximal { return o.ProximalIn(nil) }

// ProximalIn implements node.Curved.
func (o *Oracle) ProximalIn(metric []float64) node.Proximal {
	p := &proximal{
		Oracle: o, solution: slices.Clone(o.Last.X), here: o.newSample(), trial: o.newSample(),
		landing: newLanding(o.Dimension()), descent: make([]float64, o.Dimension()), metric: metric,
	}
	p.hereProduct, p.trialProduct = p.here.x, p.trial.x
	if metric != nil {
		p.hereProduct, p.trialProduct = make([]float64, o.Dimension()), make([]float64, o.Dimension())
	}
	return p
}

// weigh sets product to Qx. Without a metric the two are the same slice.
func (p *proximal) weigh(product, x []float64) {
	if p.metric != nil {
		kernel.MulTransVec(product, p.metric, x)
	}
}

func (p *proximal) Tune(step float64, _ node.Tuning) { p.step = step }
func (p *proximal) WarmStart() node.WarmStart        { return node.WarmStart{Solution: p.solution} }
func (p *proximal) Resume(warm node.WarmStart)       { copy(p.solution, warm.Solution) }

func (p *proximal) Solve(v []float64) {
	if p.cost.Func == nil && p.metric == nil || !finite(v...) {
		p.Shrink(v, p.step, node.Tuning{})
		return
	}
	p.search(v)
	copy(p.solution, p.Last.X)
	if copy(v, p.solution); p.err != nil {
		spoil(v)
	}
}

// search leaves in Last the point at which it saw the least subgradient of h.
func (p *proximal) search(v []float64) {
	copy(p.here.x, p.solution)
	p.fail(p.evaluate(p.here))
	p.weigh(p.hereProduct, p.here.x)
	var (
		// slack holds how far above the current point each recent one lay.
		slack        [searchMemory]float64
		blocked      *Fault
		blockedAt    int
		accepted     int
		length       = p.step
		steepest     float64
		best, bestAt = math.Inf(1), 0
	)
	patience := func() int { return leastPatience + int(min(5*math.Sqrt(p.step*steepest), mostSteps)) }
	k := 0
	for ; k < mostSteps && k <= bestAt+patience() && p.err == nil; k++ {
		if flaw := p.descend(v, length); flaw != nil {
			blocked, blockedAt, length = flaw, k, length/mostCut
			continue
		}
		m := p.measure(v, length)
		if m.residual < best {
			best, bestAt = m.residual, k
			p.Last, p.landing = p.landing, p.Last
			if m.residual <= max(p.accuracy()*m.travelled/p.step, m.rounding+epsilon*steepest*m.size) {
				return
			}
		}
		if m.squaredMove == 0 {
			break
		}
		natural := 1 / (m.curvature + m.stiffness/p.step)
		if !(m.rise <= slices.Max(slack[:])-sufficientFall*m.squaredMove/length) {
			length = min(max(natural, length/mostCut), length/leastCut)
			continue
		}
		floats.AddConst(-m.rise, slack[:])
		slack[accepted%searchMemory] = 0
		accepted++
		p.here, p.trial, p.hereProduct, p.trialProduct = p.trial, p.here, p.trialProduct, p.hereProduct
		length, steepest = natural, max(steepest, m.curvature+(m.stiffness-1)/p.step)
	}
	if blocked != nil && k-blockedAt < leastPatience/2 {
		if p.cornered++; p.cornered > mostCornered || math.IsInf(best, 1) {
			p.fail(blocked)
		}
	}
}

// accuracy bounds a solve's error, as a share of its distance from the last solution. A
// metric has soft directions, in which the same subgradient means a larger error.
func (p *proximal) accuracy() float64 {
	if p.metric != nil {
		return 1e-6
	}
	return 1e-5
}

// descend takes one proximal-gradient step from here to trial.
func (p *proximal) descend(v []float64, length float64) *Fault {
	for j, x := range p.here.x {
		p.descent[j] = x - length*(p.here.gradient[j]+(p.hereProduct[j]-v[j])/p.step)
	}
	p.land(&p.landing, p.descent, length)
	copy(p.trial.x, p.landing.X)
	p.weigh(p.trialProduct, p.trial.x)
	return p.try(p.trial)
}

// move describes the step from here to trial.
type move struct {
	squaredMove float64
	// curvature is the mean of f's along it, stiffness that of the metric, and rise bounds the change of h.
	curvature, stiffness, rise float64
	// residual is the norm of a subgradient of h at trial, whose distance from the
	// minimiser is at most a times that. It cannot be told from 0 below rounding.
	residual, rounding float64
	// size is the norm of trial, and travelled its distance from the last solution.
	size, travelled float64
}

func (p *proximal) measure(v []float64, length float64) (m move) {
	from, to := p.here, p.trial
	var slope, bend, terms float64
	for j, x := range to.x {
		d, pull, way := x-from.x[j], (p.trialProduct[j]-v[j])/p.step, x-p.solution[j]
		subgradient, term := to.gradient[j]+pull+p.landing.Subgradient[j], math.Abs(to.gradient[j])+math.Abs(v[j])/p.step
		m.squaredMove += d * d
		m.stiffness += (p.trialProduct[j] - p.hereProduct[j]) * d
		slope += from.gradient[j] * d
		bend += (to.gradient[j] - from.gradient[j]) * d
		m.residual += subgradient * subgradient
		m.size += x * x
		m.travelled += way * way
		terms += term * term
	}
	m.size, m.travelled = math.Sqrt(m.size), math.Sqrt(m.travelled)
	m.residual, m.rounding = math.Sqrt(m.residual)+p.landing.Noise, 4*epsilon*(math.Sqrt(terms)+m.size/p.step)
	bend = max(bend, 0)
	m.curvature, m.stiffness = bend/m.squaredMove, max(m.stiffness/m.squaredMove, leastStiffness)
	// f lies above its tangent by at most bend, and by half of it if it is quadratic.
	// Its values say more only while rounding does not drown them.
	const resolution = 1e-10
	above := bend / 2
	if bend > resolution*math.Abs(from.value) {
		above = min(max(above, to.value-from.value-slope), bend)
	}
	m.rise = above + m.squaredMove*(0.5*m.stiffness/p.step-1/length)
	return m
}
