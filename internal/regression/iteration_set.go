package regression

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// workingSet is what a checkpoint holds of an iteration on some of the columns.
type workingSet struct {
	Set []int `cbor:"set"`
	// Step is that of problem.pooledStep on the set.
	Step float64 `cbor:"step"`
	// TreeSums counts those before the stage began.
	TreeSums int `cbor:"tree_sums"`
}

func (it *iteration) place(site, slots int) stagePlace {
	return stagePlace{solver.PlaceOf(it.Sites.Graph(), it.graphWeights, site), slots}
}

// expansion describes a lane on set, given its model with the gradient of the mean loss there.
func expansion(p *problem.Problem, x, gradient, weights []float64, set []int, lane int) local.Expansion {
	e := local.Expansion{
		Set: set, Point: vec.Gather(x, set), Gradient: vec.Gather(gradient, set), PenaltyWeights: vec.Gather(weights, set),
	}
	floats.Scale(p.Pooled[lane].Null.Weight/float64(p.Sites.Len()), e.Gradient)
	for k, w := range e.PenaltyWeights {
		if math.IsInf(w, 1) { // a placeholder in a set that would be empty; without a gradient it stays at 0
			e.Gradient[k], e.PenaltyWeights[k] = 0, 1
		}
	}
	return e
}

// chooseSet begins a stage from the model that was last measured, on the columns that matter there.
func (it *iteration) chooseSet(m problem.Measure) error {
	s, weights := &it.state, it.Pooled[0].Scaling.SearchWeights()
	set := chooseFrom(it.Problem, m.Point, m.Gradient, weights, s.Lambda)
	if s.Working != nil { // it only grows, so it cannot go round in a circle
		set = slices.Compact(slices.Sorted(slices.Values(append(set, s.Working.Set...))))
	}
	expansion := expansion(it.Problem, m.Point, m.Gradient, weights, set, 0)
	slots, curvatures := it.Method.Slots(len(set), solver.Widest(it.Sites.Graph()), 1), make(laneCurvatures, 1)
	err := askExact.AskEach(it.Asker, func(i int) *exactStage {
		return &exactStage{it.place(i, slots), expansion}
	}, curvatures)
	if err != nil {
		return err
	}
	s.Working, s.Gauge.Round = &workingSet{set, pooledStep(it.Problem, curvatures[0]), it.TreeSums}, 0
	if s.Lanes[0].Step == 0 {
		s.Lanes[0].Step = firstStep(it.Problem, 0, curvatures[0], len(set), it.graphWeights)
	}
	it.rounds.BeginStage(slots)
	return nil
}

// outgrown tells whether a column outside the working set is what keeps a model from the tolerance.
func (it *iteration) outgrown(m problem.Measure) bool {
	w := it.state.Working
	if w == nil {
		return false
	}
	inside := vec.Scatter(vec.Gather(m.Gradient, w.Set), w.Set, len(m.Gradient))
	return it.Pooled[0].Certify(m.Point, inside, it.Penalty(m.Lambda)).Worst() < m.Worst()
}

// pooledModel returns the point of a pooled proximal-gradient step from the mean iterate.
func (it *iteration) pooledModel() ([]float64, error) {
	w, penalty, step := it.state.Working, it.Penalty(it.state.Lambda), it.step
	dimension := len(penalty.Weights)
	if w != nil {
		penalty.Weights, step = vec.Gather(penalty.Weights, w.Set), w.Step
	}
	point := make([]float64, len(penalty.Weights))
	if err := askShares.Ask(it.Asker, shares(it.Problem, step), question.Vectors{point}); err != nil {
		return nil, err
	}
	if penalty.Prox(point, step); w != nil {
		point = vec.Scatter(point, w.Set, dimension)
	}
	return point, nil
}

const (
	// fewestCandidates is how many columns may join a working set however small it is.
	fewestCandidates = 50
	// nearness is the share of λ that a column's gradient must reach to be a candidate.
	nearness = 0.9
)

// chooseFrom returns the working set at a model, given the gradient of the mean loss there.
func chooseFrom(p *problem.Problem, x, gradient, weights []float64, lambda float64) []int {
	l1, support, violators := lambda*p.Job.L1Ratio, 0, 0
	for j, w := range weights {
		switch {
		case math.Abs(gradient[j]) <= l1*w:
		case x[j] != 0:
			support++
		default:
			violators++
		}
	}
	// Of correlated columns that all violate, few stay. So the set grows by a share of the support, unless there are rows enough for more.
	set := path.WorkingSet(x, gradient, weights, nearness*l1, max(fewestCandidates, 2*support/5, min(violators, p.Rows()/20)))
	if l1 == 0 || 4*len(set) > 3*len(weights) || len(weights) <= fewestCandidates {
		return path.WorkingSet(x, gradient, weights, 0, len(weights))
	}
	return set
}
