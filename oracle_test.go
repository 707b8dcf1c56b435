package kedge_test

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge"
)

// pooled is the problem on all rows at once, written from its definition. It
// shares no code with the solver.
type pooled struct {
	loss                   string
	lambda, l1Ratio, delta float64
	intercept              bool
	// x has been centred, if there is an intercept, and scaled as the penalty sees it.
	x           [][]float64
	y           []float64
	mean, scale []float64
}

func pool(sites []kedge.Site, job kedge.Job, model *kedge.Model) pooled {
	p := pooled{loss: model.Loss, lambda: model.Lambda, l1Ratio: model.L1Ratio, delta: model.HuberDelta, intercept: !job.NoIntercept}
	for _, site := range sites {
		for _, row := range site.Rows {
			p.x, p.y = append(p.x, slices.Clone(row[:len(row)-1])), append(p.y, row[len(row)-1])
		}
	}
	n := float64(len(p.y))
	for j := range p.x[0] {
		mean, variance := 0.0, 0.0
		for _, row := range p.x {
			mean += row[j] / n
		}
		for _, row := range p.x {
			variance += (row[j] - mean) * (row[j] - mean) / n
		}
		scale := math.Sqrt(variance)
		if job.NoStandardize {
			scale = 1
		}
		if job.NoIntercept {
			mean = 0
		}
		for _, row := range p.x {
			row[j] = (row[j] - mean) / scale
		}
		p.mean, p.scale = append(p.mean, mean), append(p.scale, scale)
	}
	return p
}

func (p pooled) rowLoss(y, eta float64) (value, slope float64) {
	switch r := eta - y; {
	case p.loss == "logistic":
		return math.Log(1+math.Exp(eta)) - y*eta, 1/(1+math.Exp(-eta)) - y
	case p.loss == "poisson":
		return math.Exp(eta) - y*eta, math.Exp(eta) - y
	case p.loss == "huber" && math.Abs(r) > p.delta:
		return p.delta * (math.Abs(r) - p.delta/2), math.Copysign(p.delta, r)
	default:
		return r * r / 2, r
	}
}

// gradient returns the mean loss with its derivatives in the coefficients and the intercept.
func (p pooled) gradient(beta []float64, b float64) (loss float64, g []float64, gb float64) {
	g, n := make([]float64, len(beta)), float64(len(p.y))
	for i, row := range p.x {
		eta := b
		for j, v := range row {
			eta += v * beta[j]
		}
		value, slope := p.rowLoss(p.y[i], eta)
		loss, gb = loss+value/n, gb+slope/n
		for j, v := range row {
			g[j] += slope * v / n
		}
	}
	return loss, g, gb
}

func (p pooled) nullGradient() float64 {
	zero, low, high := make([]float64, len(p.scale)), 0.0, 0.0
	if p.intercept {
		low, high = -100, 100
	}
	for high-low > 1e-12 {
		if _, _, slope := p.gradient(zero, (low+high)/2); slope > 0 {
			high = (low + high) / 2
		} else {
			low = (low + high) / 2
		}
	}
	_, g, _ := p.gradient(zero, low)
	return max(slices.Max(g), -slices.Min(g))
}

// certify returns the optimality and the objective of a model.
func (p pooled) certify(model *kedge.Model) (optimality, objective float64) {
	beta, b := make([]float64, len(p.scale)), model.Intercept
	for j, c := range model.Coefficients {
		beta[j], b = c*p.scale[j], b+c*p.mean[j]
	}
	objective, g, gb := p.gradient(beta, b)
	if p.intercept {
		optimality = math.Abs(gb)
	}
	l1, l2 := p.lambda*p.l1Ratio, p.lambda*(1-p.l1Ratio)
	for j, c := range beta {
		objective += l1*math.Abs(c) + l2*c*c/2
		if c == 0 {
			optimality = max(optimality, math.Abs(g[j])-l1)
		} else {
			optimality = max(optimality, math.Abs(g[j]+l2*c+math.Copysign(l1, c)))
		}
	}
	return optimality / p.nullGradient(), objective
}

// coordinateDescent solves the problem of the squared loss, in the file's units.
func (p pooled) coordinateDescent() []float64 {
	beta, residual, n := make([]float64, len(p.scale)), slices.Clone(p.y), float64(len(p.y))
	for moved := 1.0; moved > 1e-13; {
		moved = 0
		for j := range beta {
			pull, curvature := 0.0, 0.0
			for i, row := range p.x { // centred columns do not see the mean of y
				pull, curvature = pull+row[j]*(residual[i]+row[j]*beta[j])/n, curvature+row[j]*row[j]/n
			}
			next := math.Copysign(max(math.Abs(pull)-p.lambda*p.l1Ratio, 0), pull) / (curvature + p.lambda*(1-p.l1Ratio))
			for i, row := range p.x {
				residual[i] -= row[j] * (next - beta[j])
			}
			moved, beta[j] = max(moved, math.Abs(next-beta[j])), next
		}
	}
	for j := range beta {
		beta[j] /= p.scale[j]
	}
	return beta
}

// relativeError is ‖(got − want)·scale‖ / ‖want·scale‖.
func relativeError(got, want, scale []float64) float64 {
	var difference, size float64
	for j := range want {
		difference, size = math.Hypot(difference, (got[j]-want[j])*scale[j]), math.Hypot(size, want[j]*scale[j])
	}
	return difference / size
}

func sameZeros(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return (u == 0) == (v == 0) })
}
