package screen

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/question"
)

const (
	// A stage aims at goalShare of the looseness, but at no less than forcing times
	// the violation that it starts from: far from the solution, its model is poor.
	goalShare = 0.65
	forcing   = 0.05
	// firstRatio is looseFit.Ratio before any stage has shown it.
	firstRatio = 0.3

	// The history begins with firstSlots, and grows only on hard problems.
	firstSlots = 8
	// After costlyRounds at one λ of a spent curve, the fits are looked at to see whether they are hopeless.
	// On wide data a rough fit's held-out loss is further from the settled one, so they get costlyWideRounds.
	costlyRounds, costlyWideRounds = 32, 88
	// In rounds for each slot of the history: a stage of longStage doubles it, and
	// longestStage bounds one whose model has no minimiser.
	longStage    = 3
	longestStage = 5
	// Metrics pay after a stage of slowStage rounds. Every later stage then factorises them, which is cheap on few columns.
	slowStage     = 9
	widestCoupled = 64
	// mostRetreats bounds the tree sums spent on shortening one step.
	mostRetreats = 12
	// mostRepeats bounds the stages at one λ. Two or three are the rule.
	mostRepeats = 30
)

// beginStage has the sites expand each lane about its model, after λ has fallen by fall.
func (f *Fitter) beginStage(views []view, fall float64) error {
	state := f.state.Loose
	stage, fits, widest, leastPull := looseStage{}, make([]looseFit, len(views)), 0, math.Inf(1)
	for k, v := range views {
		e, pull := f.expansion(v.x, v.gradient, f.weights[k], f.workingSet(v), k), f.pull(v)
		base := sparsePoint{e.Set, e.Point}
		fits[k] = looseFit{
			Base: base, Origin: base, Objective: f.objective(v), Ratio: firstRatio,
			Goal: max(goalShare*f.looseness()*pull, forcing*f.violation(v, nil)),
		}
		if state.Fits != nil {
			fits[k].Ratio = state.Fits[k].Ratio
		}
		start, momentum := e.Point, 0.0
		switch {
		case fall == 0 && state.Fits != nil:
			fits[k].Origin = state.Fits[k].Origin
		case state.Fall > 0: // the lasso's path is piecewise linear in λ
			momentum = min(fall/state.Fall, 2)
			start = extrapolate(e, state.Fits[k].Origin, momentum)
		}
		if state.Repeats > 0 { // the duals are those of a small correction
			momentum = 0
		}
		stage.Expansions, stage.Starts, stage.Momentum = append(stage.Expansions, e), append(stage.Starts, start),
			append(stage.Momentum, momentum)
		widest, leastPull = max(widest, len(e.Set)), min(leastPull, pull)
	}
	state.Fits = fits
	state.Repeats++
	if fall > 0 {
		state.Fall, state.Repeats, state.Began = fall, 0, f.state.Round
	}
	state.Slots = min(state.Slots, f.p.Method.Slots(widest, solver.Widest(f.p.Sites.Graph()), len(views)))
	state.Unit = f.unitFor(min(leastPull, max(f.leastPull(), leastPull/4)))
	return f.pose(stage)
}

// pose sends a stage, and chooses the steps if it is the first.
func (f *Fitter) pose(stage looseStage) error {
	state, sums := f.state.Loose, make(traces, len(stage.Expansions))
	lastStage := f.state.Round - f.state.StageStart
	err := askLoose.AskEach(f.p.Asker, func(i int) *looseStage {
		own := stage
		own.stagePlace = f.place(i, state.Slots)
		return &own
	}, sums)
	for k, trace := range sums {
		lane, fit, null := &f.state.Lanes[k], &state.Fits[k], f.p.Pooled[k].Null
		fit.Curvature = cmp.Or(trace/null.Weight/float64(len(fit.Base.Set)), null.Curvature, 1)
		if lane.Step == 0 {
			atSite := method.Curvature{Mean: fit.Curvature * null.Weight / float64(f.p.Sites.Len())}
			lane.Step = cmp.Or(f.p.Job.Step, f.p.Method.Step(atSite, f.exact.Weights))
		}
	}
	f.exact.Rounds.BeginStage(state.Slots)
	if lastStage >= slowStage {
		f.couple()
	}
	return err
}

// couple gives the edges metrics, which later stages inherit, unless the working sets are wide or have hardly grown since the last ones.
func (f *Fitter) couple() {
	state, graph := f.state.Loose, f.p.Sites.Graph()
	costs := solver.Costs{Graph: graph, Weights: f.exact.Weights, Near: true}
	for k, fit := range state.Fits {
		costs.Dimension = max(costs.Dimension, len(fit.Base.Set))
		costs.Curvatures = append(costs.Curvatures, fit.Curvature*f.p.Pooled[k].Null.Weight/float64(graph.Len()))
	}
	if costs.Dimension <= widestCoupled && 4*costs.Dimension > 5*state.Coupled {
		state.Coupled = costs.Dimension
		f.exact.Rounds.Couple(costs)
	}
}

func (f *Fitter) place(site, slots int) stagePlace {
	return stagePlace{solver.PlaceOf(f.p.Sites.Graph(), f.exact.Weights, site), slots}
}

// workingSet returns the coordinates of a lane's next stage.
func (f *Fitter) workingSet(v view) []int {
	weights := f.weights[v.lane]
	if f.state.Opening {
		return slices.DeleteFunc(vec.UpTo(len(weights)), func(j int) bool { return weights[j] > 0 })
	}
	return path.WorkingSet(v.x, v.gradient, weights, f.state.Lambda*f.p.Job.L1Ratio, f.p.Rows())
}

// expansion describes a lane on set, given its model with the gradient of the mean loss there.
func (f *Fitter) expansion(x, gradient, weights []float64, set []int, lane int) local.Expansion {
	if len(set) == 0 { // a lane with nothing to do still takes part in the rounds, on a coordinate that stays at 0
		return local.Expansion{Set: []int{0}, Point: []float64{0}, Gradient: []float64{0}, PenaltyWeights: []float64{1}}
	}
	e := local.Expansion{Set: set, Point: vec.Gather(x, set), Gradient: vec.Gather(gradient, set), PenaltyWeights: vec.Gather(weights, set)}
	floats.Scale(f.p.Pooled[lane].Null.Weight/float64(f.p.Sites.Len()), e.Gradient)
	return e
}

// extrapolate goes on from e's point by a share of the last step, and stops where a penalised coordinate reaches 0.
func extrapolate(e local.Expansion, last sparsePoint, share float64) []float64 {
	start := make([]float64, len(e.Set))
	for k, place := range placesIn(last.Set, e.Set) {
		x, before := e.Point[k], 0.0
		if place >= 0 {
			before = last.Point[place]
		}
		if next := x + share*(x-before); next*x > 0 || e.PenaltyWeights[k] == 0 {
			start[k] = next
		}
	}
	return start
}

// stageIsOver tells whether every lane has probably met its goal.
func (f *Fitter) stageIsOver() bool {
	state, rounds := f.state.Loose, f.state.Round-f.state.StageStart
	if rounds >= longestStage*state.Slots || f.hasBeenCostly() && f.state.StageStart-state.Began < costlyRounds {
		return true
	}
	for k, fit := range state.Fits {
		if fit.Ratio*f.roughViolation(k) > fit.Goal {
			return false
		}
	}
	return rounds >= 2 // a disagreement shows only in the second round
}

func (f *Fitter) roughViolation(lane int) float64 {
	return f.exact.Rounds.GradientError(lane) / f.p.Pooled[lane].Null.Weight
}

// endStage screens the mean iterates. A step that has raised its objective is shortened until it does not.
func (f *Fitter) endStage() ([]view, error) {
	fits := f.state.Loose.Fits
	means, models := make(question.Vectors, len(fits)), make([][]float64, len(fits))
	for k, fit := range fits {
		means[k] = make([]float64, len(fit.Base.Set))
	}
	if err := askIterates.Ask(f.p.Asker, &iteratesRequest{1 / float64(f.p.Sites.Len())}, means); err != nil {
		return nil, err
	}
	for retreats := 0; ; retreats++ {
		for k, fit := range fits {
			models[k] = vec.Scatter(means[k], fit.Base.Set, f.dimension)
		}
		views, err := f.screen(models)
		if err != nil {
			return nil, err
		}
		if retreats == 0 {
			f.calibrate(views)
		}
		if retreats == mostRetreats || !slices.ContainsFunc(views, f.overshot) {
			return views, nil
		}
		for k, v := range views {
			if !f.overshot(v) {
				continue
			}
			for j, from := range fits[k].Base.Point {
				means[k][j] = from + (means[k][j]-from)/float64(min(2+2*retreats, 10))
			}
		}
	}
}

// overshot tells whether a lane's step has raised its objective, by more than rounding error and to no good end.
func (f *Fitter) overshot(v view) bool {
	rise := f.objective(v) - f.state.Loose.Fits[v.lane].Objective
	return v.score.Training >= hugeLoss || rise > 1e-12*math.Abs(v.loss) && !f.settled(v)
}

// calibrate learns from a stage how long a history to keep, and how far the
// rounds' estimate is from the violation on the working sets.
func (f *Fitter) calibrate(views []view) {
	state := f.state.Loose
	if f.state.Round-f.state.StageStart > longStage*state.Slots {
		state.Slots *= 2
	}
	for k := range state.Fits {
		fit, rough := &state.Fits[k], f.roughViolation(k)
		measured := f.violation(views[k], fit.Base.Set)
		switch {
		case state.Repeats > 1 && measured > fit.Goal && !f.settled(views[k]):
			// The model is good by now, so the rounds stopped too soon. The next must go further.
			fit.Ratio = min(fit.Ratio*max(measured/fit.Goal, 2), 1e3)
		case rough > 0:
			fit.Ratio = math.Sqrt(fit.Ratio * min(max(measured/rough, 0.01), 3))
		}
	}
}
