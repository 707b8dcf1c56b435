// Package path leads a fit along the path of λ. The one [Driver] opens the path, scores each λ, decides when to
// stop and chooses the last λ. How the models at a λ are found is left to a [Fitter].
package path

import (
	"cmp"
	"fmt"
	"math"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task"
)

// State is the driver's part of a checkpoint. Fitters read it to see what they are to fit.
type State struct {
	study.Tally
	problem.Separation
	Lambda float64 `cbor:"lambda"`
	// Opening is set while only the unpenalised columns are fitted, to find the top of the path.
	Opening bool `cbor:"opening"`
	// Curve is nil when λ is given and there are no folds.
	Curve *Curve `cbor:"path"`
}

// Final tells whether the fit is at its last λ, where only the lane of all rows goes on.
func (s *State) Final() bool { return !s.Opening && !s.Curve.Walking() }

// A Fitter finds the models that the State asks for. Opened, Scores and Certified serve the opening, the path and
// the last λ. Each returns nil while its models need more rounds, and the driver then calls Round.
type Fitter interface {
	// Begin follows every change of the State. At the last λ of a path, start is the model that the path found there.
	Begin(start []float64) error
	// Round does exactly one, and shows it. The sites do not run past the round horizon.
	Round(horizon int) error
	// Opened returns the gradient of the mean loss at the fit of the unpenalised columns.
	Opened() (gradient []float64, err error)
	Scores() (*Scores, error)
	// Models returns each lane's model at the scored λs that lack them. It may put some off until the curve is done.
	Models() ([][]Model, error)
	Certified() (*problem.Measure, error)

	// Exhausted tells whether no round is left for the path. Opened must then answer with what it has.
	Exhausted() bool
	// Position is that of task.Attempt.
	Position() (round int, idle bool)
	// Save returns a checkpoint, which has the keys of the State beside the fitter's own.
	Save() ([]byte, error)
}

// Scores holds the losses of the lanes' models at one λ.
type Scores struct {
	// HeldOut has the summed loss of the rows that each fold holds out, and Weights their weight.
	HeldOut, Weights []float64
	// Training is the mean loss of the fit to all rows. It is NaN if the sites are too old to tell.
	Training float64
}

// Driver implements task.Attempt.
type Driver struct {
	Fitter
	problem  *problem.Problem
	state    *State
	conclude func(problem.Measure) (*task.Outcome, error)
}

// NewDriver goes on from state, which is zero in a new run. conclude turns the last model into the outcome.
func NewDriver(p *problem.Problem, state *State, fitter Fitter, conclude func(problem.Measure) (*task.Outcome, error)) *Driver {
	d := &Driver{Fitter: fitter, problem: p, state: state, conclude: conclude}
	if d.round() > 0 {
		p.Tally = state.Tally
		d.enter()
	}
	return d
}

// Save implements task.Attempt.
func (d *Driver) Save() ([]byte, error) {
	d.state.Tally = d.problem.Tally
	return d.Fitter.Save()
}

// Advance implements task.Attempt.
func (d *Driver) Advance(horizon int) (*task.Outcome, error) {
	if d.round() == 0 {
		if err := d.open(); err != nil {
			return nil, err
		}
		if outcome, err := d.proceed(); outcome != nil || err != nil {
			return outcome, err
		}
	}
	if err := d.Round(horizon); err != nil {
		return nil, err
	}
	return d.proceed()
}

func (d *Driver) round() int {
	round, _ := d.Position()
	return round
}

// open chooses what is fitted first.
func (d *Driver) open() error {
	p, s := d.problem, d.state
	if _, err := p.Starts(); err != nil { // a wrong --start is refused even where the fitter has no use for one
		return err
	}
	*s = State{}
	switch {
	case p.Job.CrossValidate && len(p.Terms.Unpenalised) > 0:
		s.Opening = true
	case p.Job.CrossValidate:
		return d.beginPath(p.Pooled[0].Gradient)
	case len(p.Pooled) > 1:
		s.Lambda, s.Curve = p.Job.Lambda, NewGiven(p.Job.Lambda, cmp.Or(p.Pooled[0].NullGradient(), 1))
	default:
		s.Lambda = p.Job.Lambda
	}
	d.enter()
	return d.Begin(nil)
}

// beginPath starts at the least λ at which the model with that gradient is the solution.
func (d *Driver) beginPath(gradient []float64) error {
	p, s := d.problem, d.state
	if top := Threshold(gradient, p.Pooled[0].Scaling.PenaltyWeights); top > 0 {
		s.Curve = NewCurve(top, p.Job.L1Ratio, isWide(p))
		s.Lambda = s.Curve.Lambda()
	} else {
		p.Warn("no column is correlated with the target, so every λ gives the empty model and there is nothing to cross-validate")
	}
	s.Opening = false
	d.enter()
	return d.Begin(nil)
}

// isWide tells whether a typical fold has no more training rows than there are columns.
func isWide(p *problem.Problem) bool {
	folds := len(p.Pooled) - 1
	return p.Rows()*(folds-1) <= table.Width(p.Layout)*folds
}

// proceed goes as far as the fitter's models allow without another round.
func (d *Driver) proceed() (*task.Outcome, error) {
	if d.state.Opening {
		gradient, err := d.Opened()
		if gradient == nil {
			return nil, err
		}
		if err := d.beginPath(gradient); err != nil {
			return nil, err
		}
	}
	for d.state.Curve.Walking() {
		scores, err := d.Scores()
		if err != nil || scores == nil && !d.Exhausted() {
			return nil, err
		}
		if err := d.step(scores); err != nil {
			return nil, err
		}
	}
	m, err := d.Certified()
	if m == nil {
		return nil, err
	}
	return d.conclude(d.finish(*m))
}

// step scores the current λ, and turns to the next or to the chosen one. Without scores the rounds have run out.
func (d *Driver) step(scores *Scores) error {
	s, curve := d.state, d.state.Curve
	if scores != nil {
		curve.Add(scores.HeldOut, scores.Weights, training(d.problem, scores.Training))
	}
	d.pace(scores != nil)
	models, err := d.Models()
	if err != nil {
		return err
	}
	curve.Keep(models)
	if !curve.Done {
		s.Lambda = curve.Lambda()
		return d.Begin(nil)
	}
	s.Lambda = curve.Choose(d.problem.Job.LambdaRule == "1se")
	start := coordinatesOf(d.problem.Pooled[0].Scaling, curve.ModelsAt(s.Lambda))
	if d.choseTheOpening() {
		s.Lambda = curve.At(-1)
	}
	d.enter()
	return d.Begin(start)
}

// pace ends a path that is short of rounds, and otherwise sets the length of its next step.
func (d *Driver) pace(scored bool) {
	curve, limit := d.state.Curve, d.problem.Job.MaxRounds
	switch {
	case !scored || d.round() == limit:
		curve.Done, curve.Cut = true, true
	case !curve.Done && curve.Spent() && d.round() > limit/2:
		curve.Done = true
		d.problem.Warn(fmt.Sprintf("the path ends at λ = %.3g, where the held-out loss no longer falls, to leave rounds for the fit; "+
			"raise --max-rounds to look further", d.state.Lambda))
	default:
		curve.Stride()
	}
}

// choseTheOpening tells whether the chosen model is that of the unpenalised columns alone. The top of such a path is
// known only as closely as they were fitted, and just below the true one a column enters with a coefficient that is
// all error. So the last fit is made a step above the top, which gives the same model.
func (d *Driver) choseTheOpening() bool {
	p, curve := d.problem, d.state.Curve
	return curve != nil && !curve.Given && !curve.Cut && d.state.Lambda >= curve.Top &&
		len(p.Terms.Unpenalised) > 0 && p.Job.L1Ratio >= leastL1Ratio
}

// finish says what a user should know about the last λ.
func (d *Driver) finish(m problem.Measure) problem.Measure {
	p, curve, all := d.problem, d.state.Curve, d.problem.Pooled[0]
	if d.choseTheOpening() {
		// The model has the same certificate at every λ from the true top up.
		curve.Top = min(max(curve.Top, Threshold(m.Gradient, all.Scaling.PenaltyWeights)/p.Job.L1Ratio), m.Lambda)
		m.Lambda, curve.Points[0].Lambda = curve.Top, curve.Top
	}
	m.Cut = curve != nil && curve.Cut
	top := all.NullGradient() / p.Job.L1Ratio
	switch interceptAlone := len(p.Terms.Unpenalised) == 0; {
	case m.Cut:
	case !p.Job.CrossValidate:
		if interceptAlone && 0 < top && top <= m.Lambda {
			p.Warn(fmt.Sprintf("the model is empty, as it is for every λ from %.6g up", top))
		}
	case curve == nil:
	case m.Lambda == curve.Top && interceptAlone:
		p.Warn("cross-validation found no model that predicts better than the intercept alone")
	case m.Lambda == curve.Top:
		p.Note("cross-validation found no penalised column that improves on the unpenalised ones")
	case curve.IsLastPlace(m.Lambda):
		p.Warn(fmt.Sprintf("the held-out loss was still falling at the end of the path; a --lambda below %.3g may predict better",
			m.Lambda))
	}
	return m
}

// enter shows that the run is on the path, or at its last λ.
func (d *Driver) enter() {
	sites := d.problem.Sites
	sites.Status().Round, sites.Status().Lambda = int64(d.round()), d.state.Lambda
	if d.state.Final() {
		sites.Enter(task.StageFitting)
	} else {
		sites.Enter(task.StagePath)
	}
}

// Show fills in what the regression knows of the status after a round.
func (s *State) Show(p *problem.Problem, optimality float64) {
	status := p.Sites.Status()
	status.TreeSums, status.Lambda, status.Optimality = int64(p.TreeSums), s.Lambda, optimality
	if c := s.Curve; c != nil {
		status.PathStep, status.PathLength = int32(min(c.Place()+1, c.Length)), int32(c.Length)
	}
}

// training measures a mean training loss from a value that no model gets below, where one is known.
func training(p *problem.Problem, mean float64) *Training {
	switch null := p.Pooled[0].Null; {
	case math.IsNaN(mean):
		return nil
	case p.Family.Target == loss.Survival: // weights below 1 can make it negative
		return &Training{Loss: mean, Deviance: p.Job.Weights == ""}
	case p.Family.Target == loss.Count && (p.Family.Offsets || p.Family.SiteIntercepts):
		return &Training{Loss: mean}
	case p.Family.Target == loss.Count:
		// No model gains more on the null model than Pearson's χ². Under a log link, the null curvature is the mean count.
		count := null.Curvature
		mean -= count - (count-null.MeanSlope)*math.Log(count) - null.Slope*(null.Slope/count)
	}
	return &Training{Loss: mean, Deviance: true}
}

// ModelOf returns the model at x as a curve keeps it.
func ModelOf(scaling matrix.Scaling, x []float64) (m Model) {
	coefficients, intercept := scaling.Coefficients(x)
	for j, c := range coefficients {
		if c != 0 {
			m.NonZero, m.Coefficients = append(m.NonZero, j), append(m.Coefficients, c)
		}
	}
	m.Intercept = intercept
	return m
}

// coordinatesOf is the inverse of ModelOf for the first of the models. Without any it returns the null model.
func coordinatesOf(scaling matrix.Scaling, models []Model) []float64 {
	if len(models) == 0 {
		return make([]float64, scaling.Dimension())
	}
	m := models[0]
	return scaling.Coordinates(append(vec.Scatter(m.Coefficients, m.NonZero, len(scaling.Scales)), m.Intercept))
}
