package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// profile is a sum over rows, minimised over an intercept that they share.
type profile struct {
	rows *rowSum
	// runaway is the sign of an intercept that is infinite, because every row
	// gains by it, or 0. The loss is then 0 whatever the predictors.
	runaway float64
	// level is a part of the intercept that has been taken from the targets.
	level float64
	// best is the rest of the intercept for the predictors in at, and shifted is their sum.
	best        float64
	at, shifted []float64
	// slope, curvature and moved are scratch.
	slope, curvature, moved []float64
}

func newProfile(rows *rowSum) *profile {
	vector := func() []float64 { return make([]float64, len(rows.target)) }
	p := &profile{rows: rows, shifted: vector(), slope: vector(), curvature: vector(), moved: vector()}
	if rows.family.Link == nil {
		p.level = rows.removeLevel()
	}
	if recession := rows.family.Recession; recession != nil && len(rows.target) > 0 {
		sign := recession(rows.target[0])
		if !slices.ContainsFunc(rows.target, func(y float64) bool { return recession(y) != sign }) {
			p.runaway = sign
		}
	}
	return p
}

// removeLevel takes the mean from the targets, or for a robust loss the median,
// and returns it. Sites then keep their digits however far apart they lie.
func (s *rowSum) removeLevel() (level float64) {
	if len(s.target) == 0 {
		return 0
	}
	if s.family.Robust {
		sorted, weights := slices.Clone(s.target), slices.Clone(s.weight)
		stat.SortWeighted(sorted, weights)
		rest := vec.Sum(weights) / 2
		for k := 0; rest > 0; k++ {
			level, rest = sorted[k], rest-weights[k]
		}
	} else {
		// Summing differences from the first value makes the mean of a constant exact.
		for i, y := range s.target {
			level += s.weight[i] * (y - s.target[0])
		}
		level = s.target[0] + level/s.Weight()
	}
	floats.AddConst(-level, s.target)
	return level
}

// flat tells whether the rows add nothing.
func (p *profile) flat() bool { return p.runaway != 0 || len(p.shifted) == 0 }

// shift returns eta plus its best intercept. The result is valid until the next call.
func (p *profile) shift(eta []float64) []float64 {
	if !slices.Equal(eta, p.at) {
		p.at = append(p.at[:0], eta...)
		p.solve(eta)
	}
	return p.shifted
}

// intercept returns the best one for eta. It is NaN without rows.
func (p *profile) intercept(eta []float64) float64 {
	if p.flat() {
		return p.runaway * math.Inf(1)
	}
	p.shift(eta)
	return p.level + p.best
}

func (p *profile) setIntercept(b float64, eta []float64) {
	p.best = b
	for i, v := range eta {
		p.shifted[i] = v + b
	}
}

// interceptSteps is enough to bisect any bracket that holds a sane predictor.
const interceptSteps = 200

// solve finds the root of the summed slopes by Newton's method, and bisects
// when that would leave the bracket or is slow. It starts afresh every time,
// so that a run resumed from a checkpoint gives the same bits.
func (p *profile) solve(eta []float64) {
	b, low, high := p.bracket(eta)
	previous, last := math.Inf(1), lastInterceptStep
	if !p.rows.family.SelfConcordant { // the slope is piecewise linear, so a step this short is rounding error
		last = 1e-15 * max(-low, high)
	}
	for range interceptSteps {
		p.setIntercept(b, eta)
		p.rows.Derivatives(p.slope, p.curvature, p.shifted)
		slope := vec.Sum(p.slope)
		if slope > 0 {
			high = b
		} else {
			low = b
		}
		step := p.rows.family.interceptStep(slope, vec.Sum(p.curvature))
		switch {
		case slope == 0:
			return
		case p.rows.family.Quadratic || math.Abs(step) < last:
			p.setIntercept(b+step, eta)
			return
		case math.Abs(slope) <= 1e-15*floats.Norm(p.slope, 1):
			return
		case !(b+step > low && b+step < high && math.Abs(step) < previous/2):
			step = low + (high-low)/2 - b
		}
		if b+step == b {
			return
		}
		b, previous = b+step, math.Abs(step)
	}
}

// bracket returns the mean and the extremes of the intercepts that would suit
// each row alone, if under a link every row had the mean target.
func (p *profile) bracket(eta []float64) (mean, low, high float64) {
	s, weight := p.rows, p.rows.Weight()
	goal := 0.0
	if s.family.Link != nil {
		goal = s.family.Link(kernel.Dot(s.weight, s.target) / weight)
	}
	low, high = math.Inf(1), math.Inf(-1)
	for i, v := range eta {
		if s.family.Link == nil {
			goal = s.target[i]
		}
		b := goal - s.predictor(i, v)
		mean, low, high = mean+s.weight[i]*b, min(low, b), max(high, b)
	}
	return mean / weight, low, high
}

func (p *profile) Weight() float64 { return p.rows.Weight() }

func (p *profile) Evaluate(slope, curvature, eta []float64) float64 {
	if p.flat() {
		p.Derivatives(slope, curvature, eta)
		return 0
	}
	return p.rows.Evaluate(slope, curvature, p.shift(eta))
}

func (p *profile) Derivatives(slope, curvature, eta []float64) {
	if p.flat() {
		clear(slope)
		clear(curvature)
		return
	}
	p.rows.Derivatives(slope, curvature, p.shift(eta))
}

func (p *profile) Hessian(_, curvature []float64) matrix.Hessian {
	return matrix.Centred(curvature)
}

func (p *profile) Change(eta, slope, move []float64, t float64) float64 {
	if p.flat() {
		return 0
	}
	from := slices.Clone(p.shift(eta))
	floats.AddScaledTo(p.moved, eta, t, move)
	floats.SubTo(p.moved, p.shift(p.moved), from)
	return p.rows.Change(from, slope, p.moved, 1)
}

// Scores gives the efficient scores, whose sandwich is that of a fit with a column for each site.
func (p *profile) Scores(eta []float64) func(column []float64) {
	slope, curvature := make([]float64, len(eta)), make([]float64, len(eta))
	p.Derivatives(slope, curvature, eta)
	h := p.Hessian(eta, curvature)
	return func(column []float64) {
		h.Contrast(column)
		floats.Mul(column, slope)
	}
}

// Drift lets the intercept move too, so as to do the least harm.
func (p *profile) Drift(move []float64, _ bool) Drift {
	if p.flat() {
		return Drift{}
	}
	// An intercept from low up to high would do none.
	low, high := math.Inf(-1), math.Inf(1)
	for i, m := range move {
		sign := p.rows.family.Recession(p.rows.target[i])
		if sign >= 0 {
			low = max(low, -m)
		}
		if sign <= 0 {
			high = min(high, -m)
		}
	}
	for i, m := range move {
		p.moved[i] = m + (low+high)/2
	}
	return p.rows.Drift(p.moved, false)
}

// SiteIntercept returns what all the site's rows add to the intercept that the
// scaling gives the model at x. It is infinite for a site of one class, and NaN
// for one without rows.
func SiteIntercept(r *sample.Rows, family Family, f matrix.Scaling, x []float64) float64 {
	all := vec.UpTo(len(r.Target))
	eta := make([]float64, len(all))
	matrix.NewDesign(r, all, f).Apply(eta, x)
	return newProfile(newRowSum(r, all, family, f)).intercept(eta)
}
