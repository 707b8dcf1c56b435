// Package objective describes the pooled problem: the columns' moments, the penalty, and the certificate of a model.
package objective

import (
	"cmp"
	"math"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// Conventions are the choices about the problem's form.
type Conventions struct {
	Intercept bool
	// Standardize applies the penalty to columns of unit variance.
	Standardize bool
	// Precondition iterates on such columns even when the penalty does not
	// apply to them. It changes the rounds and not the answer.
	Precondition bool
	// Unpenalised lists the columns that bear no penalty, and LeftOut those
	// whose coefficient is fixed at 0.
	Unpenalised, LeftOut []int
	// Rounding, unless nil, takes the place of RoundingOfDoubles for each column.
	Rounding []float64
}

// levelled returns the moment of column j without a spread that is only rounding.
func (c Conventions) levelled(m moment, j int) moment {
	rounding := sample.RoundingOfDoubles
	if c.Rounding != nil {
		rounding = c.Rounding[j]
	}
	if math.Sqrt(m.scatter/m.weight) <= rounding*math.Abs(m.mean) {
		m.scatter, m.cross = 0, 0
	}
	return m
}

// Pooled is what the coordinator knows of the problem on all rows.
type Pooled struct {
	Scaling matrix.Scaling
	Null    loss.Null
	// Gradient is that of the mean loss at the null model.
	Gradient []float64
	// Sizes holds the root mean square of each coordinate's column.
	Sizes []float64
}

// NewPooled settles the coordinates from the pooled moments.
func NewPooled(m Moments, null loss.Null, family loss.Family, c Conventions) *Pooled {
	p := &Pooled{Null: null, Scaling: matrix.Scaling{
		Means: m.Mean, Centred: c.Intercept, FreeIntercept: c.Intercept && !family.Quadratic && !family.CouplesRows(),
		Offset: null.Intercept, Delta: null.Delta,
	}}
	for j := range m.Mean {
		p.addColumn(c.levelled(m.at(j), j), c)
	}
	for _, j := range c.Unpenalised {
		if p.Scaling.Scales[j] != 0 {
			p.Scaling.PenaltyWeights[j] = 0
		}
	}
	for _, j := range c.LeftOut {
		p.Scaling.Scales[j], p.Scaling.PenaltyWeights[j], p.Gradient[j], p.Sizes[j] = 0, 1, 0, 1
	}
	if p.largestCorrelation() <= noCorrelation*null.Slope {
		clear(p.Gradient)
	}
	if p.Scaling.FreeIntercept {
		p.addCoordinate(0, 0, 1)
	}
	return p
}

// These are relative to the typical slope of a row's loss. Chance alone gives a
// column a gradient of 1/√N of that, so a far smaller one is the rounding error of
// columns that were made to be uncorrelated with the target. And no gradient can
// be measured to a small share of leastCorrelation.
const (
	noCorrelation    = 1e-10
	leastCorrelation = 1e-5
)

// largestCorrelation returns the largest gradient entry at the null model, on columns of unit size.
func (p *Pooled) largestCorrelation() (largest float64) {
	for j, g := range p.Gradient {
		largest = max(largest, math.Abs(g)/p.Sizes[j])
	}
	return largest
}

// GradientFloor returns the least gradient against which it is safe to measure another.
func (p *Pooled) GradientFloor() float64 { return leastCorrelation * p.Null.Slope / 100 }

func (p *Pooled) addColumn(m moment, c Conventions) {
	deviation, gradient := math.Sqrt(m.scatter/p.Null.Weight), m.cross/p.Null.Weight
	size := deviation
	if !c.Intercept {
		size, gradient = math.Hypot(deviation, m.mean), gradient+m.mean*p.Null.MeanSlope
	}
	if size == 0 {
		p.Scaling.Scales = append(p.Scaling.Scales, 0)
		p.addCoordinate(1, 0, 1)
		return
	}
	penaltyScale := 1.0
	if c.Standardize {
		// Only without an intercept does a constant column get here. It counts as a column of ones.
		penaltyScale = deviation
		if deviation == 0 {
			penaltyScale = size
		}
	}
	scale := penaltyScale
	if c.Precondition {
		scale = size
	}
	// A gradient that is all rounding error would make a certificate of noise.
	if math.Abs(gradient) <= 1e-15*size*p.Null.Slope {
		gradient = 0
	}
	p.Scaling.Scales = append(p.Scaling.Scales, scale)
	p.addCoordinate(penaltyScale/scale, gradient/scale, size/scale)
}

func (p *Pooled) addCoordinate(penaltyWeight, gradient, size float64) {
	p.Scaling.PenaltyWeights = append(p.Scaling.PenaltyWeights, penaltyWeight)
	p.Gradient, p.Sizes = append(p.Gradient, gradient), append(p.Sizes, size)
}

// Penalty returns the penalty of the pooled problem.
func (p *Pooled) Penalty(lambda, l1Ratio float64) Penalty {
	return Penalty{L1: lambda * l1Ratio, L2: lambda * (1 - l1Ratio), Weights: p.Scaling.PenaltyWeights}
}

// NullGradient returns the largest gradient entry at the null model, on the
// penalty's scale. The model is empty exactly when the ℓ₁ weight reaches it.
func (p *Pooled) NullGradient() float64 {
	largest := 0.0
	for j, g := range p.Gradient {
		largest = max(largest, math.Abs(g)/p.penaltyUnit(j))
	}
	return largest
}

func (p *Pooled) penaltyUnit(j int) float64 {
	if w := p.Scaling.PenaltyWeights[j]; w > 0 {
		return w
	}
	return 1
}

// Certificate measures how far a model is from the pooled solution.
type Certificate struct {
	// Optimality is the largest violation of the optimality conditions, on the
	// penalty's scale, over the largest gradient entry at the null model.
	Optimality float64
	// Balanced is the same ratio on columns of unit size. Without
	// standardisation a column in huge units can hide all others from Optimality.
	Balanced float64
}

// balanceSlack is wide enough that Balanced decides only where the columns'
// units differ by orders of magnitude.
const balanceSlack = 100

// Worst returns the figure that must meet the tolerance.
func (c Certificate) Worst() float64 { return max(c.Optimality, c.Balanced/balanceSlack) }

// Certify measures x, given the gradient of the mean loss there.
func (p *Pooled) Certify(x, gradient []float64, penalty Penalty) Certificate {
	var c Certificate
	unit := 0.0
	for j := range x {
		violation := penalty.Violation(j, x[j], gradient[j])
		c.Optimality = max(c.Optimality, violation/p.penaltyUnit(j))
		c.Balanced = max(c.Balanced, violation/p.Sizes[j])
		unit = max(unit, p.Sizes[j]/p.penaltyUnit(j))
	}
	correlation := p.largestCorrelation()
	if correlation > leastCorrelation*p.Null.Slope {
		return Certificate{c.Optimality / p.NullGradient(), c.Balanced / correlation}
	}
	// The null gradient is too small to divide by, so the slope stands in for it.
	floor := cmp.Or(p.Null.Slope, 1)
	if correlation > 0 {
		floor *= leastCorrelation
	}
	return Certificate{c.Optimality / (floor * cmp.Or(unit, 1)), c.Balanced / floor}
}
