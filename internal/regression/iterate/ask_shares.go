package iterate

import (
	"math"

	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askShares gives the point of a pooled proximal-gradient step, which becomes the model.
var askShares = question.WithCommand(
	question.About{Name: "shares", Discloses: "an iterate, less a step along its gradient"},
	func(s *kedgev1.Shares) *kedgev1.Frame {
		return question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Shares{Shares: s}})
	},
	func(f *kedgev1.Frame) *kedgev1.Shares { return f.GetSum().GetShares() },
	func(s *Site, shares *kedgev1.Shares) (question.Vectors, error) {
		if s.lanes == nil {
			return nil, question.ErrTooEarly
		}
		return question.Vectors{s.shareOfStep(0, shares.Weight, shares.Step)}, nil
	},
)

// askScores scores a λ. Each site also keeps its share of each lane's model, for askPath.
var askScores = question.New(
	question.About{Name: "scores", Discloses: "the loss and the weight of each fold's held-out rows, and the loss of all rows"},
	func(s *Site, r *scoresRequest) (*scores, error) { return s.score(r.weight, r.step, true) },
)

// askHeldOut is askScores for sites of an earlier release. They give no loss of all rows, and keep no fold's model.
var askHeldOut = question.WithCommand(
	question.About{Name: "held-out", Discloses: "the loss and the weight of each fold's held-out rows"},
	func(s *kedgev1.Shares) *kedgev1.Frame {
		return question.PollFrame(&kedgev1.Poll{Question: &kedgev1.Poll_HeldOut{HeldOut: s}})
	},
	func(f *kedgev1.Frame) *kedgev1.Shares { return f.GetPoll().GetHeldOut() },
	func(s *Site, r *kedgev1.Shares) (*scores, error) { return s.score(r.Weight, r.Step, false) },
)

// askPath sums the kept shares, those of several λs at a time.
var askPath = question.WithCommand(
	question.About{Name: "path", Discloses: "for each λ and fold an iterate, less a step along its gradient"},
	func(p *kedgev1.Sum_Path) *kedgev1.Frame { return question.SumFrame(&kedgev1.Sum{Total: p}) },
	func(f *kedgev1.Frame) *kedgev1.Sum_Path {
		path, _ := f.GetSum().GetTotal().(*kedgev1.Sum_Path)
		return path
	},
	func(s *Site, request *kedgev1.Sum_Path) (question.Vectors, error) {
		shares := s.Kept
		s.Kept = nil
		if len(shares) == 0 || len(shares) != int(request.Path) {
			return nil, question.ErrShape
		}
		return shares, nil
	},
)

// shares add up to a gradient step from the mean iterate. Each site's gradient
// is taken at its own iterate, which saves a tree sum.
func shares(p *problem.Problem, pooledStep float64) *kedgev1.Shares {
	return &kedgev1.Shares{Weight: 1 / float64(p.Sites.Len()), Step: pooledStep / p.Pooled[0].Null.Weight}
}

// shareOfStep returns weight·x − step·∇f(x) at a lane's iterate.
func (s *Site) shareOfStep(lane int, weight, step float64) []float64 {
	x := s.estimate(lane)
	share := make([]float64, len(x))
	s.lanes[lane].local.Gradient(share, x)
	for j := range share {
		share[j] = weight*x[j] - step*share[j]
	}
	return share
}

type scoresRequest struct{ weight, step float64 }

func (r *scoresRequest) Fields(f *question.Fields) { f.Float(&r.weight, &r.step) }

type scores struct {
	path.Scores
	withTraining bool
}

func (a *scores) Parts(p *question.Parts) {
	for k := range a.HeldOut {
		p.Sum(&a.HeldOut[k], &a.Weights[k])
	}
	if a.withTraining {
		p.Sum(&a.Training)
	}
}

func (s *Site) score(weight, step float64, everyLane bool) (*scores, error) {
	if s.lanes == nil {
		return nil, question.ErrTooEarly
	}
	a := &scores{withTraining: everyLane}
	for k, lane := range s.Nodes.Lanes {
		if k == 0 || everyLane {
			s.Kept = append(s.Kept, s.shareOfStep(k, weight, step))
		}
		if k == 0 {
			a.Training = s.lanes[k].local.Value(lane.Estimate())
			continue
		}
		heldOut, weight := s.lanes[k].heldOut.At(lane.Estimate())
		a.HeldOut, a.Weights = append(a.HeldOut, heldOut), append(a.Weights, weight)
	}
	return a, nil
}

// keepsEveryLane tells whether the curve so far has come from askScores.
func (f *Fitter) keepsEveryLane() bool { return len(f.Curve.Training) == len(f.Curve.Points) }

// Scores implements path.Fitter.
func (f *Fitter) Scores() (_ *path.Scores, err error) {
	if !f.paused {
		return nil, nil
	}
	p, request, folds := f.p, shares(f.p, f.step), len(f.Lanes)-1
	total := &scores{Scores: path.Scores{HeldOut: make([]float64, folds), Weights: make([]float64, folds)}}
	total.withTraining = f.keepsEveryLane() &&
		p.Sites.Can(askScores.Name)
	if total.withTraining {
		err = askScores.Ask(p.Asker, &scoresRequest{request.Weight, request.Step}, total)
		total.Training /= p.Pooled[0].Null.Weight
	} else {
		err = askHeldOut.Ask(p.Asker, request, total)
		total.Training = math.NaN()
	}
	return &total.Scores, f.Rounds.Explain(err)
}

// Models sums the shares that the sites have kept, once there is a batch of them.
func (f *Fitter) Models() ([][]path.Model, error) {
	p, lanes, pending := f.p, f.p.Pooled, f.Curve.Points[f.Curve.Recorded:]
	if len(pending) < batch && !f.Curve.Done {
		return nil, nil
	}
	if !f.keepsEveryLane() {
		lanes = lanes[:1]
	}
	points := vector.Zeros(len(pending)*len(lanes), lanes[0].Scaling.Dimension())
	if err := askPath.Ask(p.Asker, &kedgev1.Sum_Path{Path: int32(len(points))}, points); err != nil {
		return nil, f.Rounds.Explain(err)
	}
	models := make([][]path.Model, len(pending))
	for at, x := range points {
		i, lane := at/len(lanes), lanes[at%len(lanes)]
		lane.Penalty(pending[i].Lambda, p.Job.L1Ratio).Prox(x, f.step*(lane.Null.Weight/lanes[0].Null.Weight))
		models[i] = append(models[i], path.ModelOf(lane.Scaling, x))
	}
	return models, nil
}
