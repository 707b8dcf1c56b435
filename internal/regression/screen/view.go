package screen

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// view is what a screen shows of one lane.
type view struct {
	lane int
	// loss and gradient are those of the mean training loss at x.
	x, gradient []float64
	loss        float64
	score       local.Score
	// movable lists the coordinates that a step could leave or make non-zero, at the current λ.
	movable []int
}

func (f *Fitter) screen(models [][]float64) ([]view, error) {
	unit := f.state.Loose.Unit
	total := &screenAnswer{make([]local.Score, len(models)), vector.Zeros(len(models), f.dimension)}
	if err := askScreen.Ask(f.p.Asker, &screenRequest{models, unit}, total); err != nil {
		return nil, err
	}
	views := make([]view, len(models))
	for k, x := range models {
		weight := f.p.Pooled[k].Null.Weight
		floats.Scale(cmp.Or(unit, 1)/weight, total.gradients[k])
		views[k] = view{lane: k, x: x, gradient: total.gradients[k], loss: total.scores[k].Training / weight, score: total.scores[k]}
	}
	f.focus(views)
	return views, nil
}

// focus lists each view's movable coordinates anew, so that nothing else has to pass over every column.
// Call it after any change of λ.
func (f *Fitter) focus(views []view) {
	l1 := f.state.Lambda * f.p.Job.L1Ratio
	for k := range views {
		v := &views[k]
		v.movable = []int{}
		for j, w := range f.weights[k] {
			if v.x[j] != 0 || w == 0 || math.Abs(v.gradient[j]) > l1*w {
				v.movable = append(v.movable, j)
			}
		}
	}
}

// unitFor returns the rounding of the sites' gradients whose total error is small beside the looseness of a fit.
func (f *Fitter) unitFor(pull float64) float64 {
	if f.dimension <= path.FewestCandidates || f.state.Opening { // there is little to save, or the top of the path needs every digit
		return 0
	}
	lightest := slices.MinFunc(f.p.Pooled, func(a, b *objective.Pooled) int { return cmp.Compare(a.Null.Weight, b.Null.Weight) })
	return 0.4 * path.Looseness * pull * lightest.Null.Weight / math.Sqrt(float64(f.p.Sites.Len()))
}

// excluded tells whether a coordinate must stay at 0 for now.
func (f *Fitter) excluded(weight float64) bool {
	return weight > 0 && f.state.Opening || math.IsInf(weight, 1)
}

func (f *Fitter) objective(v view) float64 {
	l1, l2 := f.state.Lambda*f.p.Job.L1Ratio, f.state.Lambda*(1-f.p.Job.L1Ratio)
	value := v.loss
	for _, j := range v.movable {
		if x := v.x[j]; x != 0 {
			b := math.Abs(x) * f.weights[v.lane][j]
			value += b * (l1 + 0.5*l2*b)
		}
	}
	return value
}

// stepAt returns where a proximal-gradient step takes a coordinate, at the given curvature.
func (f *Fitter) stepAt(v view, j int, curvature float64) float64 {
	w := f.weights[v.lane][j]
	if f.excluded(w) {
		return 0
	}
	target := curvature*v.x[j] - v.gradient[j]
	excess := math.Abs(target) - f.state.Lambda*f.p.Job.L1Ratio*w
	if excess <= 0 {
		return 0
	}
	return math.Copysign(excess, target) / (curvature + f.state.Lambda*(1-f.p.Job.L1Ratio)*w*w)
}

func (f *Fitter) curvature(lane int) float64 {
	if fits := f.state.Loose.Fits; fits != nil {
		return fits[lane].Curvature
	}
	return cmp.Or(f.p.Pooled[lane].Null.Curvature, 1)
}

// violation measures how far a model is from optimal, on set or on all coordinates
// for nil. It goes by the length of a proximal-gradient step, as a gradient, which
// forgives the tiny entries that a mean of iterates has.
func (f *Fitter) violation(v view, set []int) float64 {
	curvature, ridge := f.curvature(v.lane), f.state.Lambda*(1-f.p.Job.L1Ratio)
	var violations path.Violations
	unit := f.leastPull() // keeps the squares in range
	if set == nil {
		set = v.movable
	}
	for _, j := range set {
		next, size := f.stepAt(v, j, curvature), 0.0
		if move := math.Abs(next - v.x[j]); move > 0 {
			w := f.weights[v.lane][j]
			size = move * ((curvature + ridge*w*w) / unit)
		}
		violations.Add(size, next != 0)
	}
	return unit * violations.Typical()
}

// thinned returns the model without the entries that a step would take to 0.
func (f *Fitter) thinned(v view) []float64 {
	x, curvature := slices.Clone(v.x), f.curvature(v.lane)
	for _, j := range v.movable {
		if x[j] != 0 && f.stepAt(v, j, curvature) == 0 {
			x[j] = 0
		}
	}
	return x
}

// pull returns the size of the gradient that the penalty will have to balance. For
// the lasso on standardised columns that is λ.
func (f *Fitter) pull(v view) float64 {
	if f.state.Opening {
		return max(openingShare*path.Threshold(v.gradient, f.weights[v.lane]), f.p.Pooled[0].GradientFloor())
	}
	largest, l1, l2 := f.leastPull(), f.state.Lambda*f.p.Job.L1Ratio, f.state.Lambda*(1-f.p.Job.L1Ratio)
	curvature := f.curvature(v.lane)
	for _, j := range v.movable {
		if x, w := f.stepAt(v, j, curvature), f.weights[v.lane][j]; x != 0 {
			largest = max(largest, w*(l1+l2*w*math.Abs(x)))
		}
	}
	return largest
}

// openingShare makes the fit that finds the top of the path a close one, so that all methods get the same grid.
const openingShare = 1e-3

// leastPull bounds pull from below.
func (f *Fitter) leastPull() float64 {
	return max(f.state.Lambda*f.p.Job.L1Ratio*f.leastWeight, f.p.Pooled[0].GradientFloor())
}

func (f *Fitter) looseness() float64 { return f.state.Curve.Slack() * path.Looseness }

func (f *Fitter) settled(v view) bool { return f.violation(v, nil) <= f.looseness()*f.pull(v) }
