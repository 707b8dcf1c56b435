package regression

import (
	"cmp"
	"math"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/path"
)

// open finds the model at the top of the path: the null model, or else the fit of the unpenalised columns.
func (n *newtonRun) open(null []float64) {
	if len(n.Terms.Unpenalised) == 0 {
		n.beginPath(null, n.Pooled[0].Gradient)
		return
	}
	nothingEnters := n.Pooled[0].Penalty(math.MaxFloat64, 1)
	n.state.Opening, n.descent = true, newton.NewDescent(n.posed, nothingEnters, job.DefaultTolerance, null)
}

func (n *newtonRun) advanceOpening() error {
	readings, err := n.ask(&probeRequest{probes: n.descent.Probes()}, nil)
	if err != nil {
		return err
	}
	n.descent.Observe(readings)
	best, certificate := n.descent.Best()
	if best == nil {
		return n.awaitFirstModel(n.descent.Stalled())
	}
	if n.descent.Reached() || n.descent.Stalled() {
		n.beginPath(best.X, best.Gradient)
		n.Enter(n.state.Round, n.state.Lambda, n.state.Path)
	}
	return n.recordRound(certificate.Worst())
}

// beginPath starts at the least λ at which top, which has that gradient, is the solution.
func (n *newtonRun) beginPath(top, gradient []float64) {
	s, largest := &n.state, largestPull(gradient, n.Pooled[0].Scaling.PenaltyWeights)
	if s.Opening, s.Path = false, n.NewPath(largest); s.Path == nil {
		n.descend(0, top)
		return
	}
	s.Lambda, n.descent, n.walk = s.Path.Lambda(), nil, newton.NewWalk(n.posed, n.grid(), top)
}

// pathGrid shows a path to a walk.
type pathGrid struct {
	path *path.Curve
	all  *objective.Pooled
}

func (n *newtonRun) grid() newton.Grid { return pathGrid{n.state.Path, n.Pooled[0]} }

func (g pathGrid) Places() int { return g.path.Length }

func (g pathGrid) Horizon() int { return g.path.Horizon() }

// walkShare of the looseness is asked for, since Newton steps make digits cheap.
const walkShare = 0.3

// At turns the goal into the certificate's unit, which differs from the path's if columns are unpenalised.
func (g pathGrid) At(place int) (lambda, goal float64) {
	return g.path.At(place), walkShare * g.path.Slack() * g.path.Goal(place) * g.path.NullGradient / cmp.Or(g.all.NullGradient(), 1)
}

// Wanted expects the path to keep its last step.
func (g pathGrid) Wanted() (place, step int) {
	place, step = g.path.Place(), 1
	for scored := len(g.path.Points); scored > 0 && g.path.At(place-step) < g.path.Points[scored-1].Lambda; {
		step++
	}
	return place, step
}

// advancePath does a round of the walk, and scores each λ that every lane has finished.
func (n *newtonRun) advancePath() error {
	readings, err := n.ask(&probeRequest{probes: n.walk.Probes()}, nil)
	if err != nil {
		return err
	}
	n.walk.Observe(readings)
	s, worst := &n.state, n.walk.Worst()
	for !s.Path.Done {
		points := n.walk.Models()
		if points == nil {
			s.Lambda = s.Path.Lambda()
			return n.recordRound(worst)
		}
		n.score(points)
		pace(n.Problem, s.Path, s.Round)
	}
	lambda := s.Path.Choose(n.Job.LambdaRule == "1se")
	n.descend(lambda, modelAt(n.Problem, s.Path, lambda))
	n.Enter(s.Round, s.Lambda, s.Path)
	return n.recordRound(worst)
}

// score adds the next λ to the path, given each lane's model there.
func (n *newtonRun) score(points []*newton.Point) {
	var losses, weights []float64
	for k, point := range points[1:] {
		unit := n.Pooled[k+1].Null.Weight
		losses, weights = append(losses, point.HeldOut*unit), append(weights, point.HeldOutWeight*unit)
	}
	path, models := n.state.Path, make([]path.Model, len(points))
	path.Add(losses, weights, training(n.Problem, points[0].Loss))
	for k, point := range points {
		models[k] = sparseModel(n.Pooled[k].Scaling, point.X)
	}
	path.Keep(models)
}

// cutShort ends cross-validation where it stands, if it is still going on.
func (n *newtonRun) cutShort() {
	s := &n.state
	if s.Opening {
		n.beginPath(make([]float64, n.dimension()), n.Pooled[0].Gradient)
	}
	if !s.Path.Walking() {
		return
	}
	s.Path.Done, s.Path.Cut = true, true
	lambda := s.Path.Top
	if scored := len(s.Path.Points); scored > 0 {
		lambda = s.Path.Points[scored-1].Lambda
	}
	n.descend(lambda, modelAt(n.Problem, s.Path, lambda))
}
