package minimize

import (
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
)

// attempt implements task.Attempt.
type attempt struct {
	*Task
	asker   question.Asker
	weights method.Weights
	slots   int
	// curved tells that some cost has curvature where the problem was posed.
	curved bool
	state  attemptState
	rounds *solver.Rounds
}

// attemptState is what a checkpoint holds.
type attemptState struct {
	solver.State
	scales
	Gauge    solver.Gauge `cbor:"gauge"`
	TreeSums int          `cbor:"tree_sums"`
	// Suited is the step that the curvature last suggested, and Reviewed what the last review measured.
	Suited   float64 `cbor:"suited"`
	Reviewed float64 `cbor:"reviewed"`
	// Lowest is the least curvature that a gradient step has allowed for since the start.
	// None may allow for less than Floor, which rises whenever a step leaves a cost's domain.
	Lowest float64 `cbor:"lowest"`
	Floor  float64 `cbor:"floor"`
	// ReviewAt and PollAt are the rounds of the next review and the next question about the guard.
	ReviewAt int `cbor:"review_at"`
	PollAt   int `cbor:"poll_at"`
	// Units is nil while the rounds work in the caller's. Origin, in the caller's units, is where
	// they began after the last of UnitChanges, unless that came before the first round.
	Units       []float64 `cbor:"units,omitempty"`
	Origin      []float64 `cbor:"origin,omitempty"`
	UnitChanges int       `cbor:"unit_changes,omitempty"`
}

// Reviews come after round 1, after firstReview, and then whenever the rounds have doubled.
const firstReview = 32

func newAttempt(t *Task, saved []byte) (task.Attempt, error) {
	graph, p := t.sites.Graph(), t.problem
	a := &attempt{Task: t, weights: p.Method.Weigh(graph), slots: p.Method.Slots(p.Dimension, solver.Widest(graph), 1)}
	a.asker = question.Counted{Asker: t.sites, TreeSums: &a.state.TreeSums}
	first, err := a.poseAsSaved(saved)
	if err != nil {
		return nil, err
	}
	if p.hasPeers() {
		return a.seatPeers(first)
	}
	a.rounds = solver.NewRounds(p.Config, t.sites, &a.state.State)
	t.sites.Status().Round = int64(a.state.Round)
	t.sites.Enter(task.StageFitting)
	if saved != nil {
		return a, nil
	}
	a.state.Lanes, a.state.ReviewAt = make([]solver.Lane, 1), 1
	if p.Method.Coasts() {
		found, err := a.axesAt(make([]float64, p.Dimension))
		if err != nil {
			return nil, err
		}
		if changed, err := a.changeUnits(found, likeUnits, nil); changed || err != nil {
			return a, err
		}
	}
	return a, a.suit(first, stay)
}

// poseAsSaved poses the problem in the units of a checkpoint, if there is one, and takes up its state.
func (a *attempt) poseAsSaved(saved []byte) (method.Curvature, error) {
	if saved == nil {
		return a.pose()
	}
	state, err := stored.Decode[attemptState](saved)
	if err != nil {
		return method.Curvature{}, err
	}
	a.state = state
	first, err := a.pose()
	a.state = state
	return first, err
}

// pose gives each agent its place, and returns the curvature at the start.
func (a *attempt) pose() (method.Curvature, error) {
	graph, total := a.sites.Graph(), &opening{gradient: make([]float64, a.problem.Dimension)}
	if a.state.Units != nil {
		if err := askUnits.Ask(a.asker, &units{a.state.Units}, nil); err != nil {
			return method.Curvature{}, err
		}
	}
	starts := make([][]float64, graph.Len())
	for i, id := range graph.Names() {
		starts[i] = a.startIn(id)
		a.state.Reach = max(a.state.Reach, oracle.Largest(starts[i]))
	}
	err := askPose.AskEach(a.asker, func(i int) *pose {
		p := &pose{Place: solver.PlaceOf(graph, a.weights, i), slots: a.slots, starts: [][]float64{starts[i]}}
		for _, j := range graph.Neighbours(i) {
			p.starts = append(p.starts, starts[j])
		}
		return p
	}, total)
	a.state.Slope, a.curved = oracle.Largest(total.gradient), total.Mean > 0
	if err != nil {
		return method.Curvature{}, err
	}
	return a.allowForBend(total.nominal(graph.Len(), a.state.Reach), total.gradient)
}

// Advance implements task.Attempt.
func (a *attempt) Advance(horizon int) (*task.Outcome, error) {
	if err := a.rounds.Do([]node.Tuning{{}}, horizon); err != nil {
		return nil, err
	}
	s, status := &a.state, a.sites.Status()
	next := s.Round + a.rounds.Lead()
	paused := a.rounds.Pause(a.wantsMeasure(next) || a.guarded() && next >= s.PollAt)
	status.TreeSums, status.Optimality = int64(s.TreeSums), a.estimate()
	if err := a.sites.Record(task.ShowRound(status, a.rounds)); err != nil || !paused {
		return nil, err
	}
	outcome, err := a.pause()
	return outcome, a.rounds.Explain(err)
}

// estimate returns what a measure would probably find.
func (a *attempt) estimate() float64 {
	if a.state.Gauge.Round == 0 {
		return 1
	}
	return a.state.Gauge.Estimate(a.rounds.GradientError(0))
}

// wantsMeasure tells whether to measure after that round. A measure shortly
// before the end calibrates the estimate, so that the last one comes on time.
func (a *attempt) wantsMeasure(round int) bool {
	const near, leastGap, gapShare = 100, 5, 16
	s, tolerance := &a.state, a.problem.Tolerance
	if round >= s.ReviewAt || a.problem.Exhaust {
		return round >= s.ReviewAt
	}
	gap := round - s.Gauge.Round
	return a.estimate() <= tolerance && gap > round/(gapShare*gapShare) || a.estimate() <= near*tolerance && gap >= max(leastGap, round/gapShare)
}

// pause asks what is due while the agents wait. It returns the outcome once there is one.
func (a *attempt) pause() (*task.Outcome, error) {
	s, exhausted := &a.state, a.rounds.Exhausted()
	rewound, err := a.poll()
	if err != nil || !exhausted && (rewound || !a.wantsMeasure(s.Round)) {
		return nil, err
	}
	review := s.Round >= s.ReviewAt
	m, err := a.measure(review && a.guarded())
	if err != nil {
		return nil, err
	}
	// After a rewind to the start, no step has yet revealed a subgradient.
	converged := m.worst() <= a.problem.Tolerance && !rewound
	if !converged && (review || exhausted) {
		if err := a.diagnose(&m, exhausted); err != nil {
			return nil, err
		}
	}
	if exhausted || !a.problem.Exhaust && (converged || s.hopeless(m) != "") {
		return a.conclude(m, converged)
	}
	s.Gauge.Calibrate(a.rounds.GradientError(0), m.worst(), s.Round)
	if review {
		s.ReviewAt = max(2*s.Round, firstReview)
	}
	if changed, err := a.followUnits(m, review); changed || err != nil || !review {
		return nil, err
	}
	return nil, a.rescale(m)
}

// diagnose looks for the reason why a measure falls short, after a review or the last round.
func (a *attempt) diagnose(m *measure, last bool) error {
	// A kink is blamed sooner only where the default method is still far off after a long run.
	const longRun, farOff = 256, 1e-3
	if err := a.seekConflict(m); err != nil || a.problem.Exhaust {
		return err
	}
	s := &a.state
	if last {
		if err := a.judgeAxes(m); err != nil {
			return err
		}
		return a.seekKinks(m)
	}
	if a.problem.Method.Coasts() && s.slow(*m) && s.Round >= longRun && m.worst() > farOff {
		return a.seekKinks(m)
	}
	return nil
}

func (a *attempt) resultOf(m measure) Result {
	return Result{
		X: a.ownPoint(m.x), Disagreement: m.disagreement, Optimality: m.optimality,
		Step: a.state.Lanes[0].Step, Rounds: a.state.Round, LeftOut: a.sites.LeftOut(),
	}
}

func (a *attempt) conclude(m measure, converged bool) (*task.Outcome, error) {
	s := &a.state
	r := a.resultOf(m)
	r.Converged = converged
	if !converged {
		if r.Unfinished = s.hopeless(m); r.Unfinished == "" && !a.problem.Exhaust {
			r.Unfinished = m.shortfall(s.Round, a.problem.Tolerance)
		}
	}
	encoded, err := stored.Encode(r)
	return &task.Outcome{Rounds: r.Rounds, TreeSums: s.TreeSums, Converged: converged, Optimality: m.worst(), Result: encoded}, err
}

// Position implements task.Attempt.
func (a *attempt) Position() (round int, idle bool) { return a.rounds.Position() }

// Save implements task.Attempt.
func (a *attempt) Save() ([]byte, error) { return stored.Encode(&a.state) }
