package newton

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// Fitter implements path.Fitter with one masked sum a round. The sites keep nothing from one round to the next.
type Fitter struct {
	p     *problem.Problem
	posed *Problem
	state *Checkpoint
	// Exactly one of descent and walk is at work.
	descent *Descent
	walk    *Walk
	// scored has the models behind the last Scores.
	scored []*Point
	// measured is the last model, once there is one.
	measured *problem.Measure
	// told is set once the sites have the lanes' coordinates.
	told    bool
	scratch matrix.Scratch
}

// Checkpoint is what the coordinator stores.
type Checkpoint struct {
	path.State
	Round int    `cbor:"round"`
	Fits  *Saved `cbor:"fits"`
}

// New goes on from state, which it keeps up to date.
func New(p *problem.Problem, state *Checkpoint) (_ *Fitter, err error) {
	f := &Fitter{p: p, state: state, posed: &Problem{
		Lanes: p.Pooled, Family: p.Family, L1Ratio: p.Job.L1Ratio, Rows: p.Rows(), Sites: p.Sites.Len(),
		Matrices:  p.Sites.Can(askCurvatures.Name),
		Diagonals: p.Layout.GetShape().GetSparse() && p.Sites.Can(askDiagonals.Name),
	}}
	f.stateLimits()
	switch {
	case state.Round == 0:
	case state.Curve.Walking():
		f.walk, err = RestoreWalk(f.posed, f.grid(), state.Fits)
	default:
		f.descent, err = RestoreDescent(f.posed, state.Fits)
	}
	state.Fits = nil
	return f, err
}

// stateLimits says what will slow the fit, and what undoes its masks.
func (f *Fitter) stateLimits() {
	if !f.posed.Matrices {
		f.p.Note("a site allows no matrix to be summed, so the fit goes by gradients alone and takes more rounds")
	}
	withRows := 0
	for _, site := range f.p.Counts {
		withRows += min(site.Rows, 1)
	}
	switch {
	case withRows < 3:
		f.p.Warn("with rows at only " + words.Count(withRows, "site") +
			", totals hide little: a site's own sums are the total, less at most one other's")
	case f.p.Spec.SiteFolds:
		f.p.Warn("with --folds sites, totals hide little from the coordinator: a site's own sums are the total, less that of its fold")
	}
}

// Begin implements path.Fitter.
func (f *Fitter) Begin(start []float64) error {
	p, s := f.p, f.state
	if f.walk != nil && s.Curve.Walking() { // a walk follows the curve by itself
		return nil
	}
	starts, err := f.starts(start)
	if err != nil {
		return err
	}
	f.descent, f.walk = nil, nil
	switch {
	case s.Opening:
		f.descent = NewDescent(f.posed, p.Pooled[0].Penalty(math.MaxFloat64, 1), job.DefaultTolerance, starts[0])
	case s.Curve.Walking():
		f.walk = NewWalk(f.posed, f.grid(), starts[0])
	default:
		f.descent = NewDescent(f.posed, p.Penalty(s.Lambda), p.Job.Tolerance, starts...)
	}
	return nil
}

// starts returns the driver's start, or the fit of the opening, or the null model. The mean of the sites' own
// starts follows the null model, which stands by in case that is far off.
func (f *Fitter) starts(given []float64) ([][]float64, error) {
	if given != nil {
		return [][]float64{given}, nil
	}
	if f.descent != nil {
		if best, _ := f.descent.Best(); best != nil {
			return [][]float64{best.X}, nil
		}
	}
	null, mean := make([]float64, f.posed.dimension()), make([]float64, f.posed.dimension())
	own, err := f.p.Starts()
	for _, start := range own {
		floats.AddScaled(mean, 1/float64(len(own)), start)
	}
	if own == nil || !vector.Finite(mean) {
		return [][]float64{null}, err
	}
	return [][]float64{null, mean}, err
}

// Round implements path.Fitter.
func (f *Fitter) Round(int) error {
	if f.walk == nil {
		return f.descend()
	}
	readings, err := f.ask(&probeRequest{probes: f.walk.Probes()}, nil)
	if err != nil {
		return err
	}
	f.walk.Observe(readings)
	return f.record(f.walk.Worst())
}

// descend does a round of the opening, or at the last λ.
func (f *Fitter) descend() error {
	p, s := f.p, f.state
	request, drifts, penalty := &probeRequest{probes: f.descent.Probes()}, &DriftCounts{}, p.Penalty(s.Lambda)
	var trial []float64
	if s.Final() && p.MayBeUnbounded(s.Lambda) {
		trial = request.probes[0].Model(make([]float64, f.posed.dimension()))
		request.direction = s.DriftTo(trial, penalty)
	}
	readings, err := f.ask(request, drifts)
	if err != nil {
		return err
	}
	f.descent.Observe(readings)
	best, certificate := f.descent.Best()
	last := s.Round >= p.Job.MaxRounds || p.Job.Tolerance > 0 && (f.descent.Reached() || f.descent.Stalled())
	if best == nil && !last { // all totals have overflowed so far
		return f.record(1)
	}
	if best == nil || !vector.Finite([]float64{best.Loss, penalty.Value(best.X), certificate.Worst()}) {
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the model overflowed in round %d", s.Round))
	}
	m := problem.Measure{
		Certificate: certificate, Point: best.X, Gradient: best.Gradient, Lambda: s.Lambda,
		Objective: best.Loss + penalty.Value(best.X), Round: s.Round,
	}
	if trial != nil && slices.Equal(best.X, trial) && (last || p.Job.Tolerance > 0) {
		model, drift := drifts.Drifts()
		p.JudgeSeparation(&s.Separation, &m, model, drift)
	}
	if s.Final() && (last || m.Unbounded) {
		f.measured = &m
	}
	return f.record(m.Worst())
}

// Opened implements path.Fitter.
func (f *Fitter) Opened() ([]float64, error) {
	best, _ := f.descent.Best()
	switch {
	case best != nil && (f.descent.Reached() || f.descent.Stalled() || f.Exhausted()):
		return best.Gradient, nil
	case f.Exhausted():
		return f.p.Pooled[0].Gradient, nil
	}
	return nil, nil
}

// Scores implements path.Fitter.
func (f *Fitter) Scores() (*path.Scores, error) {
	points := f.walk.Models()
	if points == nil {
		return nil, nil
	}
	scores := &path.Scores{Training: points[0].Loss}
	for k, point := range points[1:] {
		unit := f.p.Pooled[k+1].Null.Weight
		scores.HeldOut, scores.Weights = append(scores.HeldOut, point.HeldOut*unit), append(scores.Weights, point.HeldOutWeight*unit)
	}
	f.scored = points
	return scores, nil
}

// Models implements path.Fitter.
func (f *Fitter) Models() ([][]path.Model, error) {
	if f.scored == nil {
		return nil, nil
	}
	var models []path.Model
	for k, point := range f.scored {
		models = append(models, path.ModelOf(f.p.Pooled[k].Scaling, point.X))
	}
	f.scored = nil
	return [][]path.Model{models}, nil
}

// Certified implements path.Fitter.
func (f *Fitter) Certified() (*problem.Measure, error) {
	if f.measured != nil && f.descent.Stalled() && !f.p.MeetsTolerance(*f.measured) {
		f.p.Warn("rounding error keeps the optimality from falling any further")
	}
	return f.measured, nil
}

// Exhausted keeps the last round for the certificate of whatever model there is.
func (f *Fitter) Exhausted() bool { return f.state.Round+1 >= f.p.Job.MaxRounds }

// Position implements path.Fitter.
func (f *Fitter) Position() (round int, idle bool) { return f.state.Round, true }

// Save implements path.Fitter.
func (f *Fitter) Save() ([]byte, error) {
	s := *f.state
	switch {
	case f.walk != nil:
		s.Fits = f.walk.Save()
	case f.descent != nil:
		s.Fits = f.descent.Save()
	}
	return stored.Encode(&s)
}

// CountAsRounds shows the sums that describe the last model as rounds, like every sum from the first model on.
func (f *Fitter) CountAsRounds(sums int) error {
	for range sums {
		f.state.Round++
		if err := f.record(f.measured.Worst()); err != nil {
			return err
		}
	}
	return nil
}

// ask does a round. It fills drifts if the request has a direction.
func (f *Fitter) ask(request *probeRequest, drifts *DriftCounts) ([]Reading, error) {
	request.round = f.state.Round + 1
	if !f.told {
		for _, lane := range f.p.Pooled {
			request.lanes = append(request.lanes, scaledLane{lane.Scaling, lane.Null.Weight})
		}
	}
	blocks, q := Blocks(request.probes, f.posed.dimension(), &f.scratch), askSlopes
	total := question.Blocks(blocks)
	if request.direction != nil {
		total = append(total, drifts.Block())
	}
	switch {
	case slices.ContainsFunc(request.probes, func(p Probe) bool { return p.Narrow }):
		q = askDiagonals
	case request.wantsMatrix():
		q = askCurvatures
	}
	// This sum counts as a round, and not as a tree sum besides.
	if err := q.Ask(f.p.Sites, request, total); err != nil {
		return nil, err
	}
	f.state.Round, f.told = request.round, true
	return Readings(blocks), nil
}

// record shows a round. There are no iterates, so the optimality stands in for their residual.
func (f *Fitter) record(optimality float64) error {
	f.state.Show(f.p, optimality)
	status := f.p.Sites.Status()
	status.Round, status.Residual = int64(f.state.Round), optimality
	return f.p.Sites.Record(0)
}

// curveGrid shows a curve to a walk.
type curveGrid struct {
	*path.Curve
	// unit is that of the certificate.
	unit float64
}

func (f *Fitter) grid() Grid { return curveGrid{f.state.Curve, f.p.Pooled[0].NullGradient()} }

func (g curveGrid) Places() int { return g.Length }

func (g curveGrid) At(place int) (lambda, goal float64) {
	return g.Curve.At(place), g.Slack() * g.Goal(place, g.unit)
}

// Wanted expects the curve to keep its last step.
func (g curveGrid) Wanted() (place, step int) {
	place, step = g.Place(), 1
	for scored := len(g.Points); scored > 0 && g.Curve.At(place-step) < g.Points[scored-1].Lambda; {
		step++
	}
	return place, step
}
