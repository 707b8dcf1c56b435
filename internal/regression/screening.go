package regression

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// narrow is the number of columns up to which a fit at a given λ gains little from a
// working set, whose search costs rounds. A whole iterate then takes 4 KiB.
const narrow = 512

// wantsWorkingSets tells whether a new run should begin by screening.
func wantsWorkingSets(p *problem.Problem) bool {
	j := p.Job
	sparse := j.Lambda*j.L1Ratio > 0 && table.Width(p.Layout) > narrow
	return j.Method == method.Default && j.Tolerance > 0 && len(j.Start) == 0 && (j.CrossValidate || sparse) && p.Sites.Can(askExact.Name)
}

// screening finds the working sets, and walks the path, by loose fits. Each is a
// step of Newton's method: one tree sum gives the pooled gradient on all columns,
// and a stage of rounds solves the quadratic model on a working set. It then hands
// the last λ to the iteration, which fits the true loss on that set.
type screening struct {
	*iteration
	coordinates
}

// screeningState is what a checkpoint holds of the loose fits.
type screeningState struct {
	Fits []looseFit `cbor:"fits"`
	// Unpenalised is set while only the unpenalised columns are fitted, to find the top of the path.
	Unpenalised bool `cbor:"unpenalised"`
	// Slots is the length of the history. It is short, which is cheap, until a stage shows that to cost rounds.
	Slots int `cbor:"slots"`
	// Unit is the rounding of the next screen's gradients.
	Unit float64 `cbor:"unit"`
	// Fall is how far λ last fell, and Repeats counts the stages since, after the first.
	Fall    float64 `cbor:"fall"`
	Repeats int     `cbor:"repeats"`
}

// looseFit is a lane during a stage.
type looseFit struct {
	// Base is where the stage began, on its working set, and Objective the value there.
	Base      sparsePoint `cbor:"base"`
	Objective float64     `cbor:"objective"`
	// Origin is the model of the last λ.
	Origin sparsePoint `cbor:"origin"`
	// Curvature is the mean diagonal entry of the Hessian of the mean loss.
	Curvature float64 `cbor:"curvature"`
	// Ratio is the violation that a screen finds, over the rounds' own estimate of it.
	Ratio float64 `cbor:"ratio"`
	// Goal is the violation at which the stage may end.
	Goal float64 `cbor:"goal"`
}

type sparsePoint struct {
	Set   []int     `cbor:"set"`
	Point []float64 `cbor:"point"`
}

func newScreening(it *iteration) (*screening, error) {
	s := &screening{it, newCoordinates(it.Problem)}
	return s, askScalings.Ask(s.Asker, s.request(), nil)
}

// Advance implements task.Attempt.
func (s *screening) Advance(horizon int) (*task.Outcome, error) {
	state := &s.state
	if state.Round == 0 {
		if outcome, err := s.open(); outcome != nil || err != nil {
			return outcome, err
		}
	}
	if state.Screening == nil {
		return s.advance(horizon)
	}
	if err := s.rounds.Do(tunings(s.Problem, state.Lambda, len(state.Lanes)), horizon); err != nil {
		return nil, err
	}
	paused := s.rounds.Pause(s.stageIsOver())
	s.Sites.Status().WorkingSet = int32(len(state.Screening.Fits[0].Base.Set))
	if err := record(s.Problem, s.rounds, state.Lambda, state.Screening.Fits[0].Ratio*roughOptimality(s.Problem, s.rounds, 0), state.Path); err != nil || !paused {
		return nil, err
	}
	views, err := s.endStage()
	if err != nil {
		return nil, s.rounds.Explain(err)
	}
	return s.proceed(views, s.gainedNothing(views) || s.hopeless(views) || s.givesUp(views))
}

// open screens the null models.
func (s *screening) open() (*task.Outcome, error) {
	state := &s.state
	state.Lanes = make([]solver.Lane, len(s.Pooled))
	state.Screening = &screeningState{Slots: firstSlots, Unpenalised: s.Job.CrossValidate && len(s.Terms.Unpenalised) > 0}
	if !state.Screening.Unpenalised {
		if !s.beginPath(s.Pooled[0].NullGradient()) {
			return s.finish(make([]float64, s.dimension))
		}
		state.Screening.Unit = s.unitFor(min(s.NullGradient, s.leastPull()))
	}
	views, err := s.screen(vector.Zeros(len(s.Pooled), s.dimension))
	if err != nil {
		return nil, err
	}
	return s.proceed(views, false)
}

// beginPath sets the first λ, and tells whether it leaves anything to search for.
func (s *screening) beginPath(nullGradient float64) bool {
	state := &s.state
	if state.Lambda = s.Job.Lambda; !s.Job.CrossValidate {
		s.Enter(state.Round, state.Lambda, nil)
		return state.Lambda*s.Job.L1Ratio < nullGradient
	}
	if state.Path, state.Lambda = s.NewPath(nullGradient), 0; state.Path != nil {
		state.Lambda = state.Path.Lambda()
	}
	s.Enter(state.Round, state.Lambda, state.Path)
	return state.Path != nil
}

// gainedNothing tells whether a stage has shown that a spent path has nothing to find at this λ.
func (s *screening) gainedNothing(views []view) bool {
	path := s.state.Path
	return path.Idle() && !slices.ContainsFunc(views, func(v view) bool {
		return !path.Negligible(s.state.Screening.Fits[v.lane].Objective - s.objective(v))
	})
}

// hopeless tells whether a λ that is costly to settle cannot be chosen anyway. Such
// fits all but interpolate their rows, and more stages only raise their held-out loss.
func (s *screening) hopeless(views []view) bool {
	state := s.state.Screening
	if s.state.Path == nil || state.Repeats == 0 || state.Slots < costlySlots {
		return false
	}
	var loss, weight float64
	for _, v := range views[1:] {
		loss, weight = loss+v.score.HeldOut, weight+v.score.HeldOutWeight
	}
	return s.state.Path.Hopeless(loss / weight)
}

// givesUp tells whether so many stages have failed to settle this λ that it is better to go on.
func (s *screening) givesUp(views []view) bool {
	if s.state.Screening.Repeats < mostRepeats || s.allSettled(views) {
		return false
	}
	if s.state.Path != nil {
		s.Warn(fmt.Sprintf("the folds' fits at λ = %.3g did not settle, so their held-out loss is approximate", s.state.Lambda))
	}
	return true
}

func (s *screening) allSettled(views []view) bool {
	return !slices.ContainsFunc(views, func(v view) bool { return !s.settled(v) })
}

// proceed passes every λ that the models are good enough for, and begins a stage at the first that they are not.
func (s *screening) proceed(views []view, enough bool) (*task.Outcome, error) {
	state, from := &s.state, s.state.Lambda
	for ; enough || s.rounds.Exhausted() || s.allSettled(views); enough = false {
		if state.Screening.Unpenalised {
			if state.Screening.Unpenalised = false; s.beginPath(largestPull(views[0].gradient, s.weights[0])) {
				from, state.Screening.Repeats = state.Lambda, 0
				s.focus(views)
				continue
			}
		}
		if state.Path == nil {
			return s.finish(s.thinned(views[0]))
		}
		if s.score(views); state.Path.Done {
			return s.leavePath(views[0])
		}
		state.Lambda = state.Path.Lambda()
		s.focus(views)
	}
	return nil, s.beginStage(views, from-state.Lambda)
}

// score adds the current λ to the path.
func (s *screening) score(views []view) {
	var losses, weights []float64
	var models []path.Model
	for k, v := range views {
		if k > 0 {
			losses, weights = append(losses, v.score.HeldOut), append(weights, v.score.HeldOutWeight)
		}
		x := s.thinned(v)
		if k == 0 && len(s.Terms.Unpenalised) == 0 && s.state.Lambda >= s.state.Path.NullGradient/s.Job.L1Ratio {
			clear(x) // this one is known exactly
		}
		models = append(models, s.model(k, x))
	}
	s.state.Path.Add(losses, weights, training(s.Problem, views[0].loss))
	s.state.Path.Keep(models)
	pace(s.Problem, s.state.Path, s.state.Round)
}

// leavePath goes back to the chosen λ, unless the rounds have run out.
func (s *screening) leavePath(last view) (*task.Outcome, error) {
	state := &s.state
	if state.Path.Cut {
		return s.finish(s.thinned(last))
	}
	state.Lambda = state.Path.Choose(s.Job.LambdaRule == "1se")
	return s.finish(modelAt(s.Problem, state.Path, state.Lambda))
}

// finish hands a model of all rows to the iteration.
func (s *screening) finish(x []float64) (*task.Outcome, error) {
	state := &s.state
	state.Screening, state.Lanes = nil, state.Lanes[:1]
	s.Enter(state.Round, state.Lambda, state.Path)
	m, err := measureAt(s.Problem, x[:s.Pooled[0].Scaling.Dimension()], state.Lambda, state.Round, &state.Separation)
	if err != nil {
		return nil, err
	}
	if !s.MeetsTolerance(m) && !s.rounds.Exhausted() {
		return nil, s.chooseSet(m)
	}
	if state.Round == 0 && !s.Job.CrossValidate {
		s.WarnOfEmptiness(s.Pooled[0].NullGradient())
	}
	return report.Conclude(s.Problem, m, state.Lanes[0].Step, state.Path)
}
