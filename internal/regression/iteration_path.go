package regression

import (
	"fmt"
	"math"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// firstLambda returns the given λ, or begins the path and returns its top.
func (it *iteration) firstLambda() float64 {
	if !it.Job.CrossValidate {
		return it.Job.Lambda
	}
	if it.state.Path = it.NewPath(it.Pooled[0].NullGradient()); it.state.Path == nil {
		return 0
	}
	return it.state.Path.Lambda()
}

// pathPointSettled tells whether every lane is close enough for its held-out loss to count.
func (it *iteration) pathPointSettled() bool {
	worst := 0.0
	for k := range it.state.Lanes {
		worst = max(worst, roughOptimality(it.Problem, it.rounds, k))
	}
	return it.state.Path.Settled(worst, it.state.Round-it.state.StageStart)
}

// advancePath scores the current λ, and moves to the next or to the final fit.
func (it *iteration) advancePath() error {
	s, path, folds := &it.state, it.state.Path, len(it.state.Lanes)-1
	heldOut := heldOutLosses{make([]float64, folds), make([]float64, folds)}
	if err := askHeldOut.Ask(it.Asker, shares(it.Problem, it.step), heldOut); err != nil {
		return err
	}
	path.Add(heldOut.losses, heldOut.weights, nil)
	pace(it.Problem, path, s.Round)
	if path.BatchDue() {
		if err := it.collectPath(); err != nil {
			return err
		}
	}
	switch {
	case path.Cut: // the iterates belong to this λ, so the model does too
	case path.Done:
		s.Lanes = s.Lanes[:1]
		it.beginStage(path.Choose(it.Job.LambdaRule == "1se"))
		it.Enter(s.Round, s.Lambda, path)
	default:
		it.beginStage(path.Lambda())
	}
	return nil
}

// collectPath sums the models that the agents have kept since the last time.
func (it *iteration) collectPath() error {
	all, pending := it.Pooled[0], it.state.Path.Unrecorded()
	points := vector.Zeros(len(pending), all.Scaling.Dimension())
	if err := askPath.Ask(it.Asker, &kedgev1.Sum_Path{Path: int32(len(pending))}, points); err != nil {
		return err
	}
	for k, point := range points {
		it.Penalty(pending[k].Lambda).Prox(point, it.step)
		coefficients, _ := all.Scaling.Coefficients(point)
		it.state.Path.Record(coefficients)
	}
	return nil
}

// training measures a mean training loss from a value that no model gets below, where one is known.
func training(p *problem.Problem, mean float64) *path.Training {
	switch null := p.Pooled[0].Null; p.Family.Target {
	case loss.Survival: // weights below 1 can make it negative
		return &path.Training{Loss: mean, Deviance: p.Job.Weights == ""}
	case loss.Count:
		if p.Family.Offsets || p.Family.SiteIntercepts {
			return &path.Training{Loss: mean}
		}
		// No model gains more on the null model, whose mean is its curvature, than Pearson's χ².
		rate := null.Curvature
		mean -= rate - (rate-null.MeanSlope)*math.Log(rate) - null.Slope*(null.Slope/rate)
	}
	return &path.Training{Loss: mean, Deviance: true}
}

// pace follows a point that was scored after so many rounds, and sets the step to the next.
func pace(p *problem.Problem, path *path.Curve, rounds int) {
	switch {
	case rounds == p.Job.MaxRounds:
		path.Done, path.Cut = true, true
	case !path.Done && path.Spent() && rounds > p.Job.MaxRounds/2:
		path.Done = true
		p.Warn(fmt.Sprintf("the path ends at λ = %.3g, where the held-out loss no longer falls, to leave rounds for the fit; "+
			"raise --max-rounds to look further", path.Points[len(path.Points)-1].Lambda))
	default:
		path.Hasten()
	}
}
