package objective

import "math"

// Penalty is the elastic net Σ L1·|wⱼxⱼ| + ½·L2·(wⱼxⱼ)².
type Penalty struct {
	L1, L2 float64
	// Weights turn coordinates into the coefficients that are penalised. The
	// intercept has weight 0.
	Weights []float64
}

// Value returns the penalty of x.
func (p Penalty) Value(x []float64) float64 {
	sum := 0.0
	for j, w := range p.Weights {
		b := w * x[j]
		sum += p.L1*math.Abs(b) + 0.5*p.L2*b*b
	}
	return sum
}

// Prox replaces x by the minimiser of step × the penalty + ½‖· − x‖².
func (p Penalty) Prox(x []float64, step float64) {
	for j, w := range p.Weights {
		x[j] = Shrink(x[j], step*p.L1*w)
		if p.L2 != 0 {
			x[j] /= 1 + step*p.L2*w*w
		}
	}
}

// Violation returns the distance from 0 to the subdifferential, in coordinate
// j, of the penalty plus a function whose derivative at x is gradient.
func (p Penalty) Violation(j int, x, gradient float64) float64 {
	w := p.Weights[j]
	if x == 0 {
		return math.Abs(Shrink(gradient, p.L1*w))
	}
	return math.Abs(gradient + p.L2*w*w*x + math.Copysign(p.L1*w, x))
}

// Shrink moves v towards 0 by threshold, stopping at an exact, positive 0.
func Shrink(v, threshold float64) float64 {
	if math.Abs(v) <= threshold {
		return 0
	}
	return v - math.Copysign(threshold, v)
}
