// Package iterate fits by the solver's rounds on the true loss, on all columns or on a working set.
package iterate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
)

// Fitter implements path.Fitter for every method that has iterates.
type Fitter struct {
	*Saved
	Rounds  *solver.Rounds
	Weights method.Weights
	// Widen, if set, follows a measure that falls short, and tells whether it has begun a stage on a larger working set.
	Widen func(problem.Measure) (bool, error)

	p *problem.Problem
	// On all columns, slots is the length of the history and step is that of pooledStep.
	slots int
	step  float64
	// curvature is that of the first lane at the start of a new run.
	curvature method.Curvature
	// paused tells that the sites wait for questions about the stage in hand.
	paused bool
}

// Saved is what a checkpoint holds.
type Saved struct {
	path.State
	Progress
	Gauge solver.Gauge `cbor:"gauge"`
	// Working is nil on all columns.
	Working *WorkingSet `cbor:"working"`
}

// Progress is where the rounds stand.
type Progress = solver.State

// WorkingSet describes a stage on some of the columns.
type WorkingSet struct {
	Set []int `cbor:"set"`
	// Step is that of pooledStep on the set.
	Step float64 `cbor:"step"`
	// TreeSums counts those before the stage began.
	TreeSums int `cbor:"tree_sums"`
}

// New goes on from saved, which it keeps up to date. Follow it with Pose, or later with Restrict.
func New(p *problem.Problem, saved *Saved) *Fitter {
	config := solver.Config{
		Method: p.Method, Step: p.Job.Step, Power: p.Job.AnchorPower, Gamma: p.Job.AnchorGamma, MaxRounds: p.Job.MaxRounds,
	}
	return &Fitter{Saved: saved, Rounds: solver.NewRounds(config, p.Sites, &saved.Progress), Weights: p.Method.Weigh(p.Sites.Graph()), p: p}
}

// Pose has the sites build each lane's problem on all columns, and chooses the first steps of a new run.
func (f *Fitter) Pose() error {
	p := f.p
	f.slots = p.Method.Slots(table.Width(p.Layout), solver.Widest(p.Sites.Graph()), len(p.Pooled))
	curvatures, err := pose(p, f.Weights, f.slots)
	if err != nil {
		return err
	}
	f.step = pooledStep(p, curvatures[0])
	if len(f.Lanes) > 0 || f.Progress.Round > 0 {
		return nil
	}
	var typical []float64
	for k, lane := range p.Pooled {
		scaling := lane.Scaling
		used := scaling.Dimension() - floats.Count(func(scale float64) bool { return scale == 0 }, scaling.Scales)
		sites := f.siteCurvature(k, curvatures[k], used)
		f.Lanes, typical = append(f.Lanes, solver.Lane{Step: f.firstStep(sites)}), append(typical, sites.Mean)
		if k == 0 {
			f.curvature = sites
		}
	}
	f.Rounds.Couple(f.costs(p.Pooled[0].Scaling.Dimension(), typical))
	return nil
}

// costs describes the true loss on that many coordinates. A loan would go stale along a path, unless the Hessian is constant.
func (f *Fitter) costs(dimension int, typical []float64) solver.Costs {
	constant := f.p.Family.Quadratic
	return solver.Costs{
		Graph: f.p.Sites.Graph(), Weights: f.Weights, Dimension: dimension, Curvatures: typical,
		Constant: constant, Lends: constant || len(typical) == 1,
	}
}

// Restrict begins a stage on a working set, on which the sites have just built their problems.
func (f *Fitter) Restrict(set []int, c Curvature, slots int) {
	f.Working, f.Gauge.Round, f.paused = &WorkingSet{set, pooledStep(f.p, c), f.p.TreeSums}, 0, false
	sites := f.siteCurvature(0, c, len(set))
	if f.Lanes[0].Step == 0 {
		f.Lanes[0].Step = f.firstStep(sites)
	}
	f.Rounds.BeginStage(slots)
	costs := f.costs(len(set), []float64{sites.Mean})
	costs.Near = true
	f.Rounds.Couple(costs)
}

// Begin restarts every lane where it stands.
func (f *Fitter) Begin([]float64) error {
	if f.Exhausted() {
		return nil
	}
	if f.Final() {
		f.Lanes = f.Lanes[:1]
	}
	f.paused = false
	f.Rounds.BeginStage(f.slots)
	return nil
}

// Round implements path.Fitter.
func (f *Fitter) Round(horizon int) (err error) {
	if f.Working != nil {
		f.p.Sites.Status().WorkingSet = int32(len(f.Working.Set))
	}
	if err := f.Rounds.Do(f.Tunings(f.l1AndL2()), horizon); err != nil {
		return err
	}
	f.paused = f.Rounds.Pause(f.wantsPause())
	return f.Record(f.Gauge.Estimate(f.RoughOptimality(0)))
}

// nothingEnters is an ℓ₁ weight that no gradient reaches, and that can still be multiplied by any step.
const nothingEnters = 1e150

func (f *Fitter) l1AndL2() (l1, l2 float64) {
	if f.Opening {
		return nothingEnters, 0
	}
	penalty := f.p.Penalty(f.Lambda)
	return penalty.L1, penalty.L2
}

// Tunings returns each lane's share, at one site, of a penalty on the mean loss.
func (f *Fitter) Tunings(l1, l2 float64) []node.Tuning {
	tunings := make([]node.Tuning, len(f.Lanes))
	for k := range tunings {
		weight, sites := f.p.Pooled[k].Null.Weight, float64(f.p.Sites.Len())
		tunings[k] = node.Tuning{L1: l1 * weight / sites, L2: l2 * weight / sites}
	}
	return tunings
}

// Record shows the round that has just been done.
func (f *Fitter) Record(optimality float64) error {
	f.Show(f.p, optimality)
	return f.p.Sites.Record(task.ShowRound(f.p.Sites.Status(), f.Rounds))
}

// RoughOptimality turns a lane's residual into the units of the certificate.
func (f *Fitter) RoughOptimality(lane int) float64 {
	return f.Rounds.GradientError(lane) / f.p.Pooled[lane].Null.Weight / cmp.Or(f.p.NullGradient, 1)
}

// The models of a batch of λs cost one tree sum. Each λ takes at least fewestRounds, which keeps those within the allowance.
const batch, fewestRounds = 5, 4

// wantsPause tells whether the rounds have done enough in this stage to be looked at.
func (f *Fitter) wantsPause() bool {
	p, round, worst := f.p, f.Progress.Round, 0.0
	for k := range f.Lanes {
		worst = max(worst, f.RoughOptimality(k))
	}
	switch {
	case !f.Final() && round-f.StageStart < fewestRounds:
		return false
	case f.Opening: // a slow method must leave most of its rounds to the path
		return worst <= path.CloseGoal || round >= p.Job.MaxRounds/4
	case f.Curve.Walking():
		return worst <= f.Curve.Goal(f.Curve.Place(), p.Pooled[0].NullGradient())
	}
	goal := p.Job.Tolerance
	if p.MayBeUnbounded(f.Lambda) && f.Candidate == nil {
		goal = math.Sqrt(goal) // an early model to tell the drift from
	}
	rounds, treeSums := f.beforeTheSet()
	return f.Gauge.Due(worst, goal, round+f.Rounds.Lead()-rounds, p.TreeSums-treeSums, p.Job.MaxRounds-rounds)
}

// beforeTheSet returns the rounds and tree sums that found the working set. The gauge leaves them
// out of its count, and also the one sum that checks whether the sites agree.
func (f *Fitter) beforeTheSet() (rounds, treeSums int) {
	if f.Working == nil {
		return 0, 1
	}
	return f.StageStart, f.Working.TreeSums
}

// Opened implements path.Fitter.
func (f *Fitter) Opened() ([]float64, error) {
	if !f.paused {
		return nil, nil
	}
	m, err := f.measureIterates()
	return m.Gradient, err
}

// Certified implements path.Fitter.
func (f *Fitter) Certified() (*problem.Measure, error) {
	if !f.paused {
		return f.emptyModel()
	}
	m, err := f.measureIterates()
	if err != nil {
		return nil, err
	}
	if f.Ends(m) {
		return &m, nil
	}
	if f.Widen != nil {
		if widened, err := f.Widen(m); widened || err != nil {
			return nil, err
		}
	}
	rounds, _ := f.beforeTheSet()
	f.Gauge.Calibrate(f.RoughOptimality(0), m.Worst(), f.Progress.Round-rounds)
	return nil, nil
}

// Ends tells whether a measure is the last. A tolerance of 0 asks for all the rounds.
func (f *Fitter) Ends(m problem.Measure) bool {
	return f.p.Job.Tolerance > 0 && (f.p.MeetsTolerance(m) || m.Unbounded) || f.Exhausted()
}

// emptyModel certifies it without a round, at the start of a stage whose λ is too large for any feature.
func (f *Fitter) emptyModel() (*problem.Measure, error) {
	p, all := f.p, f.p.Pooled[0]
	if f.Progress.Round > f.StageStart || f.Working != nil || p.Job.Tolerance == 0 || f.Lambda*p.Job.L1Ratio < all.NullGradient() {
		return nil, nil
	}
	m, err := f.Measure(make([]float64, all.Scaling.Dimension()))
	if err != nil || !p.MeetsTolerance(m) {
		return nil, err
	}
	return &m, nil
}

// measureIterates measures the point of a pooled proximal-gradient step from the mean iterate.
func (f *Fitter) measureIterates() (problem.Measure, error) {
	penalty, step := f.p.Penalty(f.Lambda), f.step
	penalty.L1, penalty.L2 = f.l1AndL2()
	set := vec.UpTo(len(penalty.Weights))
	if f.Working != nil {
		set, step = f.Working.Set, f.Working.Step
	}
	onSet := make([]float64, len(set))
	if err := askShares.Ask(f.p.Asker, shares(f.p, step), question.Vectors{onSet}); err != nil {
		return problem.Measure{}, f.Rounds.Explain(err)
	}
	point := vec.Scatter(onSet, set, len(penalty.Weights))
	penalty.Prox(point, step)
	return f.Measure(point)
}

// Measure evaluates the pooled optimality conditions at point, from the rows.
func (f *Fitter) Measure(point []float64) (problem.Measure, error) {
	separation := &f.Separation
	if f.Opening { // only the gradient is wanted
		separation = nil
	}
	m, err := measure(f.p, point, f.Lambda, f.Progress.Round, separation)
	m.Step = f.Lanes[0].Step
	return m, f.Rounds.Explain(err)
}

// Exhausted implements path.Fitter.
func (f *Fitter) Exhausted() bool { return f.Rounds.Exhausted() }

// Position implements path.Fitter.
func (f *Fitter) Position() (round int, idle bool) { return f.Rounds.Position() }

// Save implements path.Fitter.
func (f *Fitter) Save() ([]byte, error) { return stored.Encode(f.Saved) }

// firstStep returns the step with which a lane begins.
func (f *Fitter) firstStep(sites method.Curvature) float64 {
	return cmp.Or(f.p.Job.Step, f.p.Method.Step(sites, f.Weights))
}

// siteCurvature describes the sites' Hessians in a lane, at its null model and on that many coordinates in use.
func (f *Fitter) siteCurvature(lane int, c Curvature, used int) method.Curvature {
	p, sites := f.p, method.Curvature{Largest: 1, Mean: 1} // unless every column is constant
	if largest := slices.Max(c.Largest); largest > 0 {
		sites.Largest = largest * p.Family.MaxCurvature
		sites.Mean = c.Trace * (p.Pooled[lane].Null.Curvature / float64(p.Sites.Len()*used))
	}
	return sites
}

// pooledStep returns the length of a proximal-gradient step on the mean loss of all rows.
func pooledStep(p *problem.Problem, c Curvature) float64 {
	null, bound := p.Pooled[0].Null, p.Family.MaxCurvature
	if math.IsInf(bound, 1) { // a generous multiple of the typical curvature stands in
		bound = 10 * null.Curvature
	}
	return null.Weight / (cmp.Or(vec.Sum(c.Largest), 1) * bound)
}
