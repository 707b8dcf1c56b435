package regression

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// newtonRun solves the problem by Newton's method, with one masked sum a round.
// The sites keep nothing from one round to the next.
type newtonRun struct {
	*problem.Problem
	posed *newton.Problem
	state newtonState
	// Exactly one of descent and walk is at work.
	descent *newton.Descent
	walk    *newton.Walk
	// told is set once the sites have the lanes' coordinates.
	told    bool
	scratch matrix.Scratch
}

// newtonState is what a checkpoint holds.
type newtonState struct {
	study.Tally
	problem.Separation
	Round  int     `cbor:"round"`
	Lambda float64 `cbor:"lambda"`
	// Opening tells that the unpenalised columns are being fitted, for the path to start from.
	Opening bool `cbor:"opening"`
	// Path is nil when λ is given.
	Path *path.Curve   `cbor:"path"`
	Fits *newton.Saved `cbor:"fits"`
}

func newNewtonRun(p *problem.Problem, saved []byte) (*newtonRun, error) {
	n := &newtonRun{Problem: p, posed: &newton.Problem{
		Lanes: p.Pooled, Family: p.Family, L1Ratio: p.Job.L1Ratio, Rows: p.Rows(), Sites: p.Sites.Len(), Matrices: p.Sites.Can(askCurvatures.Name),
	}}
	n.stateLimits()
	var err error
	if saved == nil {
		err = n.begin()
	} else {
		err = n.resume(saved)
	}
	p.Enter(n.state.Round, n.state.Lambda, n.state.Path)
	return n, err
}

// stateLimits says what will slow the fit, and what undoes its masks.
func (n *newtonRun) stateLimits() {
	if !n.posed.Matrices {
		n.Note("a site allows no matrix to be summed, so the fit goes by gradients alone and takes more rounds")
	}
	withRows := 0
	for _, site := range n.Counts {
		withRows += min(site.Rows, 1)
	}
	switch {
	case withRows < 3:
		n.Warn(fmt.Sprintf("with rows at only %s, totals hide little: a site's own sums are the total, less at most one other's", words.Count(withRows, "site")))
	case n.Spec.SiteFolds:
		n.Warn("with --folds sites, totals hide little from the coordinator: a site's own sums are the total, less that of its fold")
	}
}

func (n *newtonRun) begin() error {
	starts, err := n.Starts()
	if err != nil {
		return err
	}
	null := make([]float64, n.dimension())
	switch {
	case n.Job.CrossValidate:
		n.open(null)
	case starts == nil:
		n.descend(n.Job.Lambda, null)
	default: // the sites' starts count as their mean, and the null model stands by in case that is far off
		mean := slices.Clone(null)
		for _, start := range starts {
			floats.AddScaled(mean, 1/float64(len(starts)), start)
		}
		if !vector.Finite(mean) {
			clear(mean)
		}
		n.descend(n.Job.Lambda, null, mean)
	}
	return nil
}

func (n *newtonRun) dimension() int { return n.Pooled[0].Scaling.Dimension() }

func (n *newtonRun) descend(lambda float64, starts ...[]float64) {
	n.state.Lambda, n.walk = lambda, nil
	n.descent = newton.NewDescent(n.posed, n.Penalty(lambda), n.Job.Tolerance, starts...)
}

func (n *newtonRun) resume(saved []byte) (err error) {
	if n.state, err = stored.Decode[newtonState](saved); err != nil {
		return err
	}
	s := &n.state
	if n.Tally = s.Tally; s.Path.Walking() {
		n.walk, err = newton.RestoreWalk(n.posed, n.grid(), s.Fits)
	} else {
		n.descent, err = newton.RestoreDescent(n.posed, s.Fits)
	}
	s.Fits = nil
	return err
}

// Position implements task.Attempt.
func (n *newtonRun) Position() (round int, idle bool) { return n.state.Round, true }

// Save implements task.Attempt.
func (n *newtonRun) Save() ([]byte, error) {
	s := n.state
	if s.Tally = n.Tally; n.walk != nil {
		s.Fits = n.walk.Save()
	} else {
		s.Fits = n.descent.Save()
	}
	return stored.Encode(&s)
}

// Advance implements task.Attempt.
func (n *newtonRun) Advance(int) (*task.Outcome, error) {
	// The last round is kept for the certificate of whatever model there is.
	if n.state.Round+1 >= n.Job.MaxRounds {
		n.cutShort()
	}
	switch {
	case n.walk != nil:
		return nil, n.advancePath()
	case n.state.Opening:
		return nil, n.advanceOpening()
	}
	return n.advanceDescent()
}

// advanceDescent does a round at the last λ.
func (n *newtonRun) advanceDescent() (*task.Outcome, error) {
	s, request, drifts := &n.state, &probeRequest{probes: n.descent.Probes()}, &newton.DriftCounts{}
	var trial []float64
	if n.MayBeUnbounded(s.Lambda) {
		trial = request.probes[0].Model(make([]float64, n.dimension()))
		request.direction = s.DriftTo(trial, n.Penalty(s.Lambda))
	}
	readings, err := n.ask(request, drifts)
	if err != nil {
		return nil, err
	}
	n.descent.Observe(readings)
	best, certificate := n.descent.Best()
	last := s.Round >= n.Job.MaxRounds || n.Job.Tolerance > 0 && (n.descent.Reached() || n.descent.Stalled())
	if best == nil {
		return nil, n.awaitFirstModel(last)
	}
	m := problem.Measure{Certificate: certificate, Point: best.X, Lambda: s.Lambda, Objective: best.Loss + n.Penalty(s.Lambda).Value(best.X), Round: s.Round}
	if trial != nil && slices.Equal(best.X, trial) && (last || n.Job.Tolerance > 0) {
		model, drift := drifts.Drifts()
		m.Unbounded = n.JudgeSeparation(&s.Separation, m, model, drift)
	}
	if !vector.Finite([]float64{m.Objective, m.Worst()}) {
		return nil, n.awaitFirstModel(true)
	}
	if err := n.recordRound(m.Worst()); err != nil || !last && !m.Unbounded {
		return nil, err
	}
	if n.descent.Stalled() && !n.MeetsTolerance(m) {
		n.Warn("rounding error keeps the optimality from falling any further")
	}
	if largest := n.Pooled[0].NullGradient(); s.Path == nil && s.Lambda >= largest/n.Job.L1Ratio && len(n.Terms.Unpenalised) == 0 {
		n.WarnOfEmptiness(largest)
	}
	return n.finish(m)
}

// finish counts the sums that describe the model as rounds, like every sum from the first model on.
func (n *newtonRun) finish(m problem.Measure) (*task.Outcome, error) {
	before := n.TreeSums
	r, err := report.Describe(n.Problem, m, 0, n.state.Path)
	if err != nil {
		return nil, err
	}
	for ; r.TreeSums > before; r.TreeSums-- {
		n.state.Round++
		if err := n.recordRound(m.Worst()); err != nil {
			return nil, err
		}
	}
	r.Rounds = n.state.Round
	return r.Outcome()
}

// awaitFirstModel follows a round whose totals all overflowed.
func (n *newtonRun) awaitFirstModel(last bool) error {
	if last {
		return fault.Mark(fault.ErrDiverged, fmt.Errorf("the model overflowed in round %d", n.state.Round))
	}
	return n.recordRound(1)
}

// ask does a round. It fills drifts if the request has a direction.
func (n *newtonRun) ask(request *probeRequest, drifts *newton.DriftCounts) ([]newton.Reading, error) {
	if request.round = n.state.Round + 1; !n.told {
		for _, p := range n.Pooled {
			request.lanes = append(request.lanes, scaledLane{p.Scaling, p.Null.Weight})
		}
	}
	blocks, q := newton.Blocks(request.probes, n.dimension(), &n.scratch), askSlopes
	total := question.Blocks(blocks)
	if request.direction != nil {
		total = append(total, drifts.Block())
	}
	if request.wantsMatrix() {
		q = askCurvatures
	}
	// This sum counts as a round, and not as a tree sum besides.
	if err := q.Ask(n.Sites, request, total); err != nil {
		return nil, err
	}
	n.state.Round, n.told = request.round, true
	return newton.Readings(blocks), nil
}

// recordRound shows a round. There are no iterates, so the optimality stands in for their residual.
func (n *newtonRun) recordRound(optimality float64) error {
	s, status := &n.state, n.Sites.Status()
	n.Show(s.Lambda, optimality, s.Path)
	status.Round, status.Residual = int64(s.Round), optimality
	return n.Sites.Record(0)
}
