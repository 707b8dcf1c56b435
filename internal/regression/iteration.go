package regression

import (
	"math"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// iteration solves the problem by rounds on its true loss, on all columns or on a working set.
type iteration struct {
	*problem.Problem
	state        iterationState
	rounds       *solver.Rounds
	graphWeights method.Weights
	// On all columns, slots is the length of the history and step is that of problem.pooledStep.
	slots int
	step  float64
}

// iterationState is what a checkpoint holds.
type iterationState struct {
	study.Tally
	solver.State
	problem.Separation
	Lambda float64      `cbor:"lambda"`
	Gauge  solver.Gauge `cbor:"gauge"`
	// Path is nil when λ is given.
	Path *path.Curve `cbor:"path"`
	// A run with working sets has Screening, and later Working.
	Screening *screeningState `cbor:"screening"`
	Working   *workingSet     `cbor:"working"`
}

func newIteration(p *problem.Problem, saved []byte) (_ task.Attempt, err error) {
	it := &iteration{Problem: p, graphWeights: p.Method.Weigh(p.Sites.Graph())}
	if saved != nil {
		if it.state, err = stored.Decode[iterationState](saved); err != nil {
			return nil, err
		}
		p.Tally = it.state.Tally
	}
	s := &it.state
	it.rounds = solver.NewRounds(solverConfig(p), p.Sites, &s.State)
	var attempt task.Attempt = it
	if s.Screening != nil || s.Working != nil || saved == nil && wantsWorkingSets(p) {
		attempt, err = newScreening(it)
	} else if err = it.pose(); err == nil && saved == nil {
		it.beginStage(it.firstLambda())
	}
	if s.Lanes != nil {
		p.Enter(s.Round, s.Lambda, s.Path)
	}
	return attempt, err
}

// pose sends the problems with the first anchor, and chooses the first steps of a new run.
func (it *iteration) pose() error {
	starts, err := it.Starts()
	if err != nil {
		return err
	}
	graph, packedStarts := it.Sites.Graph(), vector.PackAll(starts)
	it.slots = it.Method.Slots(table.Width(it.Layout), solver.Widest(graph), len(it.Pooled))
	var lanes []*kedgev1.LaneProblem
	for _, p := range it.Pooled {
		lanes = append(lanes, packScaling(p.Scaling))
	}
	curvatures := make(laneCurvatures, len(lanes))
	err = askProblem.AskEach(it.Asker, func(i int) *kedgev1.Problem {
		place := solver.PlaceOf(graph, it.graphWeights, i)
		problem := &kedgev1.Problem{Lanes: lanes, Slots: int32(it.slots), StepFactor: place.StepFactor, EdgeWeights: place.EdgeWeights}
		if starts != nil {
			for _, j := range append([]int{i}, graph.Neighbours(i)...) {
				problem.Starts = append(problem.Starts, packedStarts[j])
			}
		}
		return problem
	}, curvatures)
	if err != nil {
		return err
	}
	if it.step = pooledStep(it.Problem, curvatures[0]); it.state.Lanes != nil {
		return nil
	}
	for k, p := range it.Pooled {
		used := p.Scaling.Dimension()
		for _, scale := range p.Scaling.Scales {
			if scale == 0 {
				used--
			}
		}
		it.state.Lanes = append(it.state.Lanes, solver.Lane{Step: firstStep(it.Problem, k, curvatures[k], used, it.graphWeights)})
	}
	return nil
}

// beginStage restarts every lane where it stands, at a new λ.
func (it *iteration) beginStage(lambda float64) {
	it.state.Lambda = lambda
	it.rounds.BeginStage(it.slots)
}

// Advance implements task.Attempt.
func (it *iteration) Advance(horizon int) (*task.Outcome, error) {
	if it.state.Round == 0 {
		if outcome, err := it.emptyModel(); outcome != nil || err != nil {
			return outcome, err
		}
	}
	return it.advance(horizon)
}

func (it *iteration) advance(horizon int) (*task.Outcome, error) {
	s := &it.state
	if s.Working != nil {
		it.Sites.Status().WorkingSet = int32(len(s.Working.Set))
	}
	if err := it.rounds.Do(tunings(it.Problem, s.Lambda, len(s.Lanes)), horizon); err != nil {
		return nil, err
	}
	paused := it.rounds.Pause(it.wantsReview())
	if err := record(it.Problem, it.rounds, s.Lambda, s.Gauge.Estimate(roughOptimality(it.Problem, it.rounds, 0)), s.Path); err != nil || !paused {
		return nil, err
	}
	outcome, err := it.review()
	return outcome, it.rounds.Explain(err)
}

// Position implements task.Attempt.
func (it *iteration) Position() (round int, idle bool) { return it.rounds.Position() }

// Save implements task.Attempt.
func (it *iteration) Save() ([]byte, error) {
	it.state.Tally = it.Tally
	return stored.Encode(&it.state)
}

// wantsReview tells whether the rounds have done enough at this λ to be looked at.
func (it *iteration) wantsReview() bool {
	s := &it.state
	if s.Path.Walking() {
		return it.pathPointSettled()
	}
	goal := it.Job.Tolerance
	if goal > 0 && it.MayBeUnbounded(s.Lambda) && s.Candidate == nil {
		goal = math.Sqrt(goal) // an early model to tell the drift from
	}
	rounds, treeSums := it.before()
	return s.Gauge.Due(roughOptimality(it.Problem, it.rounds, 0), goal, s.Round+it.rounds.Lead()-rounds, it.TreeSums-treeSums, it.Job.MaxRounds-rounds)
}

// before returns the rounds and tree sums that the gauge leaves out of its count: those that found the working set.
func (it *iteration) before() (rounds, treeSums int) {
	if it.state.Working == nil {
		return 0, 0
	}
	return it.state.StageStart, it.state.Working.TreeSums
}

// review follows a pause. It returns the outcome once there is one.
func (it *iteration) review() (*task.Outcome, error) {
	s := &it.state
	if s.Path.Walking() {
		if err := it.advancePath(); err != nil {
			return nil, err
		}
		if !it.rounds.Exhausted() {
			return it.emptyModel()
		}
	}
	point, err := it.pooledModel()
	if err != nil {
		return nil, err
	}
	m, err := measureAt(it.Problem, point, s.Lambda, s.Round, &s.Separation)
	if err != nil {
		return nil, err
	}
	if it.Job.Tolerance > 0 && (it.MeetsTolerance(m) || m.Unbounded) || it.rounds.Exhausted() {
		return report.Conclude(it.Problem, m, s.Lanes[0].Step, s.Path)
	}
	if it.outgrown(m) {
		return nil, it.chooseSet(m)
	}
	rounds, _ := it.before()
	s.Gauge.Calibrate(roughOptimality(it.Problem, it.rounds, 0), m.Worst(), s.Round-rounds)
	return nil, nil
}

// emptyModel returns the outcome without a round when λ is too large for any feature.
func (it *iteration) emptyModel() (*task.Outcome, error) {
	s, largest := &it.state, it.Pooled[0].NullGradient()
	if s.Round > s.StageStart || s.Path.Walking() || it.Job.Tolerance == 0 || s.Lambda < largest/it.Job.L1Ratio {
		return nil, nil
	}
	m, err := measureAt(it.Problem, make([]float64, it.Pooled[0].Scaling.Dimension()), s.Lambda, s.Round, &s.Separation)
	if err != nil || !it.MeetsTolerance(m) {
		return nil, err
	}
	if s.Path == nil {
		it.WarnOfEmptiness(largest)
	}
	return report.Conclude(it.Problem, m, s.Lanes[0].Step, s.Path)
}

// record shows the round that the solver has just done.
func record(p *problem.Problem, rounds *solver.Rounds, lambda, optimality float64, path *path.Curve) error {
	p.Show(lambda, optimality, path)
	return p.Sites.Record(task.ShowRound(p.Sites.Status(), rounds))
}
