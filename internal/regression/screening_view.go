package regression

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

func (s *screening) screen(models [][]float64) ([]view, error) {
	unit := s.state.Screening.Unit
	total := &screenAnswer{make([]local.Score, len(models)), vector.Zeros(len(models), s.dimension)}
	if err := askScreen.Ask(s.Asker, &screenRequest{models, unit}, total); err != nil {
		return nil, err
	}
	views := make([]view, len(models))
	for k, x := range models {
		weight := s.Pooled[k].Null.Weight
		floats.Scale(cmp.Or(unit, 1)/weight, total.gradients[k])
		views[k] = view{lane: k, x: x, gradient: total.gradients[k], loss: total.scores[k].Training / weight, score: total.scores[k]}
	}
	s.focus(views)
	return views, nil
}

// focus follows any change of λ. It spares all else a pass over every column.
func (s *screening) focus(views []view) {
	l1 := s.state.Lambda * s.Job.L1Ratio
	for k := range views {
		v := &views[k]
		v.movable = []int{}
		for j, w := range s.weights[k] {
			if v.x[j] != 0 || w == 0 || math.Abs(v.gradient[j]) > l1*w {
				v.movable = append(v.movable, j)
			}
		}
	}
}

// unitFor returns the rounding of the sites' gradients whose total error is small beside the looseness of a fit.
func (s *screening) unitFor(pull float64) float64 {
	if s.dimension <= fewestCandidates { // there is little to save
		return 0
	}
	lightest := slices.MinFunc(s.Pooled, func(a, b *objective.Pooled) int { return cmp.Compare(a.Null.Weight, b.Null.Weight) })
	return 0.4 * path.Looseness * pull * lightest.Null.Weight / math.Sqrt(float64(s.Sites.Len()))
}

// excluded tells whether a coordinate must stay at 0 for now.
func (s *screening) excluded(weight float64) bool {
	return weight > 0 && s.state.Screening.Unpenalised || math.IsInf(weight, 1)
}

func (s *screening) objective(v view) float64 {
	l1, l2 := s.state.Lambda*s.Job.L1Ratio, s.state.Lambda*(1-s.Job.L1Ratio)
	value := v.loss
	for _, j := range v.movable {
		if x := v.x[j]; x != 0 {
			b := math.Abs(x) * s.weights[v.lane][j]
			value += b * (l1 + 0.5*l2*b)
		}
	}
	return value
}

// stepAt returns where a proximal-gradient step takes a coordinate, at the given curvature.
func (s *screening) stepAt(v view, j int, curvature float64) float64 {
	w := s.weights[v.lane][j]
	if s.excluded(w) {
		return 0
	}
	pull := curvature*v.x[j] - v.gradient[j]
	excess := math.Abs(pull) - s.state.Lambda*s.Job.L1Ratio*w
	if excess <= 0 {
		return 0
	}
	return math.Copysign(excess, pull) / (curvature + s.state.Lambda*(1-s.Job.L1Ratio)*w*w)
}

func (s *screening) curvature(lane int) float64 {
	if fits := s.state.Screening.Fits; fits != nil {
		return fits[lane].Curvature
	}
	return cmp.Or(s.Pooled[lane].Null.Curvature, 1)
}

// violation measures how far a model is from optimal, on set or on all coordinates
// for nil. It goes by the length of a proximal-gradient step, as a gradient, which
// forgives the tiny entries that a mean of iterates has.
func (s *screening) violation(v view, set []int) float64 {
	curvature, ridge := s.curvature(v.lane), s.state.Lambda*(1-s.Job.L1Ratio)
	var violations path.Violations
	unit := s.leastPull() // keeps the squares in range
	if set == nil {
		set = v.movable
	}
	for _, j := range set {
		next, size := s.stepAt(v, j, curvature), 0.0
		if move := math.Abs(next - v.x[j]); move > 0 {
			w := s.weights[v.lane][j]
			size = move * ((curvature + ridge*w*w) / unit)
		}
		violations.Add(size, next != 0)
	}
	return unit * violations.Typical()
}

// thinned returns the model without the entries that a step would take to 0.
func (s *screening) thinned(v view) []float64 {
	x, curvature := slices.Clone(v.x), s.curvature(v.lane)
	for _, j := range v.movable {
		if x[j] != 0 && s.stepAt(v, j, curvature) == 0 {
			x[j] = 0
		}
	}
	return x
}

// pull returns the size of the gradient that the penalty will have to balance. For
// the lasso on standardised columns that is λ.
func (s *screening) pull(v view) float64 {
	if s.state.Screening.Unpenalised {
		return max(unpenalisedPull*s.NullGradient, s.Pooled[0].GradientFloor())
	}
	largest, l1, l2 := s.leastPull(), s.state.Lambda*s.Job.L1Ratio, s.state.Lambda*(1-s.Job.L1Ratio)
	curvature := s.curvature(v.lane)
	for _, j := range v.movable {
		if x, w := s.stepAt(v, j, curvature), s.weights[v.lane][j]; x != 0 {
			largest = max(largest, w*(l1+l2*w*math.Abs(x)))
		}
	}
	return largest
}

// unpenalisedPull makes the fit that finds the top of the path a close one, since that may lie far below the null gradient.
const unpenalisedPull = 1e-3

// leastPull bounds pull from below.
func (s *screening) leastPull() float64 {
	return max(s.state.Lambda*s.Job.L1Ratio*s.leastWeight, s.Pooled[0].GradientFloor())
}

func (s *screening) looseness() float64 { return s.state.Path.Slack() * path.Looseness }

func (s *screening) settled(v view) bool { return s.violation(v, nil) <= s.looseness()*s.pull(v) }
