// Package screen finds the working sets, and the models of the path, by loose fits. Each is a step of Newton's
// method: one tree sum gives the pooled gradient on all columns, and a stage of rounds solves the quadratic model
// on a working set. At the last λ it hands over to package iterate, which fits the true loss on that set.
package screen

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// narrow is the number of columns up to which a fit at a given λ gains little from a
// working set, whose search costs rounds. A whole iterate then takes 4 KiB.
const narrow = 512

// Suits tells whether a new run should screen. A path starts from a model that is known, so it needs no --start.
func Suits(p *problem.Problem) bool {
	j := p.Job
	sparse := j.Lambda*j.L1Ratio > 0 && table.Width(p.Layout) > narrow && j.Tolerance > 0 && len(j.Start) == 0
	return j.Method == method.Default && (j.CrossValidate || sparse) && p.Sites.Can(askExact.Name)
}

// Fitter implements path.Fitter.
type Fitter struct {
	p     *problem.Problem
	state *Saved
	// exact owns the rounds, and takes over at the last λ.
	exact *iterate.Fitter
	coordinates

	// The fields below last from the end of one stage to the start of the next, so no checkpoint holds them.

	// views is nil while a stage is going on.
	views []view
	// goodEnough tells that the views will do for the current λ, although they have not settled.
	goodEnough bool
	// stageLambda is the λ of the stage that has ended, or the top of a new path.
	stageLambda float64
	// measured is the last model, if it needs no round on the true loss.
	measured *problem.Measure
}

// Saved is what a checkpoint holds.
type Saved struct {
	iterate.Saved
	// Loose is nil once the loose fits are over.
	Loose *looseFits `cbor:"screening"`
}

// Screened tells whether the checkpoint is that of a run with working sets.
func (s *Saved) Screened() bool { return s.Loose != nil || s.Working != nil }

type looseFits struct {
	Fits []looseFit `cbor:"fits"`
	// Opening is where release 4039ad5 kept that of the path's State.
	Opening bool `cbor:"unpenalised"`
	// Slots is the length of the history. It is short, which is cheap, until a stage shows that to cost rounds.
	Slots int `cbor:"slots"`
	// Unit is the rounding of the next screen's gradients.
	Unit float64 `cbor:"unit"`
	// Fall is how far λ last fell, and Repeats counts the stages since, after the first.
	Fall    float64 `cbor:"fall"`
	Repeats int     `cbor:"repeats"`
	// Began is the round after which λ last fell.
	Began int `cbor:"began,omitempty"`
	// Coupled is the size of the widest working set when the edges last got metrics.
	Coupled int `cbor:"coupled,omitempty"`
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

// New goes on from saved, which it keeps up to date, and tells the sites the lanes' coordinates.
func New(p *problem.Problem, saved *Saved) (*Fitter, error) {
	if loose := saved.Loose; loose != nil && loose.Opening {
		saved.Opening, loose.Opening = true, false
	}
	f := &Fitter{p: p, state: saved, exact: iterate.New(p, &saved.Saved), coordinates: newCoordinates(p)}
	f.exact.Widen = f.widen
	return f, askScalings.Ask(p.Asker, f.request(), nil)
}

// Begin implements path.Fitter.
func (f *Fitter) Begin(start []float64) (err error) {
	s, first := f.state, f.views == nil
	if first {
		s.Lanes, s.Loose = make([]solver.Lane, len(f.p.Pooled)), &looseFits{Slots: firstSlots}
	}
	if f.stageLambda == 0 {
		f.stageLambda, s.Loose.Repeats = s.Lambda, 0
	}
	f.goodEnough = false
	switch {
	case start != nil:
		return f.handOver(start)
	case !first:
		f.focus(f.views)
		return nil
	case s.Final() && s.Lambda*f.p.Job.L1Ratio >= f.p.Pooled[0].NullGradient():
		return f.handOver(make([]float64, f.dimension))
	}
	s.Loose.Unit = f.unitFor(min(f.p.NullGradient, f.leastPull()))
	f.views, err = f.screen(vector.Zeros(len(f.p.Pooled), f.dimension))
	return err
}

// Round implements path.Fitter.
func (f *Fitter) Round(horizon int) (err error) {
	s, rounds := f.state, f.exact.Rounds
	if s.Loose == nil {
		return f.exact.Round(horizon)
	}
	penalty := f.p.Penalty(s.Lambda)
	if err := rounds.Do(f.exact.Tunings(penalty.L1, penalty.L2), horizon); err != nil {
		return err
	}
	paused, all := rounds.Pause(f.stageIsOver()), s.Loose.Fits[0]
	f.p.Sites.Status().WorkingSet = int32(len(all.Base.Set))
	if err := f.exact.Record(all.Ratio * f.exact.RoughOptimality(0)); err != nil || !paused {
		return err
	}
	if f.views, err = f.endStage(); err != nil {
		return rounds.Explain(err)
	}
	f.stageLambda, f.goodEnough = s.Lambda, f.gainedNothing() || f.hopeless() || f.givesUp()
	return nil
}

// ready tells whether the views will do for the current λ. If the last stage has left them short, it begins another.
func (f *Fitter) ready() (bool, error) {
	views := f.views
	if views == nil || f.goodEnough || f.Exhausted() || f.allSettled() {
		return views != nil, nil
	}
	f.views = nil
	return false, f.beginStage(views, f.stageLambda-f.state.Lambda)
}

func (f *Fitter) allSettled() bool {
	return !slices.ContainsFunc(f.views, func(v view) bool { return !f.settled(v) })
}

// gainedNothing tells whether a stage has hardly lowered any lane's objective, on a
// path that goes on only to make sure that the held-out loss does not fall again.
func (f *Fitter) gainedNothing() bool {
	curve := f.state.Curve
	return curve.OnlyChecking() && !slices.ContainsFunc(f.views, func(v view) bool {
		return !curve.Negligible(f.state.Loose.Fits[v.lane].Objective - f.objective(v))
	})
}

// hopeless tells whether a λ that is costly to settle cannot be chosen anyway. Such
// fits all but interpolate their rows, and more stages only raise their held-out loss.
func (f *Fitter) hopeless() bool {
	s := f.state
	if !f.hasBeenCostly() {
		return false
	}
	scores := f.scores()
	return s.Curve.Hopeless(vec.Sum(scores.HeldOut) / vec.Sum(scores.Weights))
}

// hasBeenCostly tells whether a λ beyond the least held-out loss has had the rounds that it is worth.
func (f *Fitter) hasBeenCostly() bool {
	s := f.state
	if s.Curve == nil || !s.Curve.Spent() {
		return false
	}
	if s.Curve.Wide {
		return s.Round-s.Loose.Began >= costlyWideRounds
	}
	return s.Round-s.Loose.Began >= costlyRounds
}

// givesUp tells whether so many stages have failed to settle this λ that it is better to go on.
func (f *Fitter) givesUp() bool {
	if f.state.Loose.Repeats < mostRepeats || f.allSettled() {
		return false
	}
	if f.state.Curve != nil {
		f.p.Warn(fmt.Sprintf("the folds' fits at λ = %.3g did not settle, so their held-out loss is approximate", f.state.Lambda))
	}
	return true
}

// Opened implements path.Fitter.
func (f *Fitter) Opened() ([]float64, error) {
	if ready, err := f.ready(); !ready {
		return nil, err
	}
	return f.views[0].gradient, nil
}

// Scores implements path.Fitter.
func (f *Fitter) Scores() (*path.Scores, error) {
	if ready, err := f.ready(); !ready {
		return nil, err
	}
	return f.scores(), nil
}

func (f *Fitter) scores() *path.Scores {
	scores := &path.Scores{Training: f.views[0].loss}
	for _, v := range f.views[1:] {
		scores.HeldOut, scores.Weights = append(scores.HeldOut, v.score.HeldOut), append(scores.Weights, v.score.HeldOutWeight)
	}
	return scores
}

// Models implements path.Fitter.
func (f *Fitter) Models() ([][]path.Model, error) {
	models := make([]path.Model, len(f.views))
	for k, v := range f.views {
		x := f.thinned(v)
		if k == 0 && f.state.Lambda >= f.state.Curve.NullGradient/f.p.Job.L1Ratio {
			// At the top, the penalised coordinates of all rows are known exactly.
			for j, w := range f.weights[0] {
				if w > 0 || len(f.p.Terms.Unpenalised) == 0 {
					x[j] = 0
				}
			}
		}
		models[k] = f.model(k, x)
	}
	return [][]path.Model{models}, nil
}

// Certified implements path.Fitter.
func (f *Fitter) Certified() (*problem.Measure, error) {
	if f.state.Loose != nil {
		if ready, err := f.ready(); !ready {
			return nil, err
		}
		if err := f.handOver(f.thinned(f.views[0])); err != nil {
			return nil, err
		}
	}
	if f.measured != nil {
		return f.measured, nil
	}
	return f.exact.Certified()
}

// handOver ends the loose fits with a model of all rows.
func (f *Fitter) handOver(x []float64) error {
	f.state.Loose, f.state.Lanes, f.views = nil, f.state.Lanes[:1], nil
	m, err := f.exact.Measure(x[:f.p.Pooled[0].Scaling.Dimension()])
	if err != nil {
		return err
	}
	if f.exact.Ends(m) {
		f.measured = &m
		return nil
	}
	return f.beginExact(m)
}

// widen begins another stage if a column outside the working set is what keeps a model from the tolerance.
func (f *Fitter) widen(m problem.Measure) (bool, error) {
	set := f.state.Working.Set
	inside := vec.Scatter(vec.Gather(m.Gradient, set), set, len(m.Gradient))
	if f.p.Pooled[0].Certify(m.Point, inside, f.p.Penalty(m.Lambda)).Worst() >= m.Worst() {
		return false, nil
	}
	return true, f.beginExact(m)
}

// beginExact begins a stage on the true loss from a measured model, on the columns that matter there.
func (f *Fitter) beginExact(m problem.Measure) error {
	p, weights := f.p, f.p.Pooled[0].Scaling.SearchWeights()
	l1 := m.Lambda * p.Job.L1Ratio
	if p.Job.Tolerance == 0 { // nothing is measured until the end, so the set could not grow
		l1 = 0
	}
	set := path.WorkingSet(m.Point, m.Gradient, weights, l1, p.Rows())
	if w := f.state.Working; w != nil { // it only grows, so it cannot go round in a circle
		set = slices.Compact(slices.Sorted(slices.Values(append(set, w.Set...))))
	}
	expansion := f.expansion(m.Point, m.Gradient, weights, set, 0)
	slots, curvatures := p.Method.Slots(len(expansion.Set), solver.Widest(p.Sites.Graph()), 1), make(iterate.Curvatures, 1)
	err := askExact.AskEach(p.Asker, func(i int) *exactStage { return &exactStage{f.place(i, slots), expansion} }, curvatures)
	if err == nil {
		f.exact.Restrict(expansion.Set, curvatures[0], slots)
	}
	return err
}

// Exhausted implements path.Fitter.
func (f *Fitter) Exhausted() bool { return f.exact.Exhausted() }

// Position implements path.Fitter.
func (f *Fitter) Position() (round int, idle bool) { return f.exact.Position() }

// Save implements path.Fitter.
func (f *Fitter) Save() ([]byte, error) { return stored.Encode(f.state) }
