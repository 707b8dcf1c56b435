package screen

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/iterate"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askLoose has each site build its share of each lane's Newton model, on that lane's working set.
var askLoose = question.New(
	question.About{Name: "loose-stage", Discloses: "the trace of the Hessian on each working set"},
	(*Site).beginLoose,
)

// askIterates gives the mean iterate of each lane.
var askIterates = question.New(question.About{Name: "iterates", Discloses: "an iterate"}, (*Site).iterates)

// askExact has each site build its whole loss on a working set. It follows askGradient at the same point.
var askExact = question.New(
	question.About{Name: "exact-stage", Discloses: "the largest eigenvalue and the trace of the working set's cross-products"},
	(*Site).beginExact,
)

// stagePlace is what any stage tells a site of the rounds.
type stagePlace struct {
	solver.Place
	Slots int `cbor:"slots"`
}

func (p *stagePlace) fields(f *question.Fields) {
	f.Floats(&p.EdgeWeights)
	f.Float(&p.StepFactor)
	f.Int(&p.Slots)
}

func expansionFields(f *question.Fields, e *local.Expansion) {
	f.Ints(&e.Set)
	f.Floats(&e.Point, &e.Gradient, &e.PenaltyWeights)
}

// checkStage also claims the memory of a stage, in a problem of that many coordinates.
func (s *Site) checkStage(place stagePlace, dimension int, expansions ...local.Expansion) error {
	widest, numbers := 0, 0
	for _, e := range expansions {
		m := len(e.Set)
		if m == 0 || e.Set[0] < 0 || e.Set[m-1] >= dimension || !slices.IsSorted(e.Set) || len(slices.Compact(slices.Clone(e.Set))) != m ||
			len(e.Point) != m || len(e.Gradient) != m || len(e.PenaltyWeights) != m || slices.Min(e.PenaltyWeights) < 0 {
			return question.ErrShape
		}
		widest, numbers = max(widest, m), numbers+node.Numbers(m, s.Degree(), place.Slots)
	}
	if !place.Suits(s.Degree()) || place.Slots < 0 || place.Slots > s.Method.Slots(widest, s.Degree(), len(expansions)) {
		return question.ErrShape
	}
	return s.Reserve(s.held + len(s.Rows.Target)*widest + numbers)
}

type looseStage struct {
	stagePlace
	Expansions []local.Expansion `cbor:"expansions"`
	// Momentum is how much of each lane's last step the next is expected to be, and Starts is where that leads.
	Momentum []float64   `cbor:"momentum"`
	Starts   [][]float64 `cbor:"starts"`
}

func (l *looseStage) Fields(f *question.Fields) {
	l.fields(f)
	question.List(f, &l.Expansions, func(e *local.Expansion) { expansionFields(f, e) })
	f.Floats(&l.Momentum)
	question.List(f, &l.Starts, func(start *[]float64) { f.Floats(start) })
}

// traces has an entry for each lane.
type traces []float64

func (t traces) Parts(p *question.Parts) {
	for k := range t {
		p.Sum(&t[k])
	}
}

func (s *Site) beginLoose(stage *looseStage) (traces, error) {
	if s.Stage == nil {
		return nil, question.ErrTooEarly
	}
	sameLength := func(start []float64, e local.Expansion) bool { return len(start) == len(e.Set) }
	if len(stage.Expansions) != s.LaneCount || !s.OnePerLane(stage.Momentum) ||
		!slices.EqualFunc(stage.Starts, stage.Expansions, sameLength) {
		return nil, question.ErrShape
	}
	if err := s.checkStage(stage.stagePlace, s.screenDimension(), stage.Expansions...); err != nil {
		return nil, err
	}
	last, nodes, answer := s.Stage.Loose, make([]*node.Node, s.LaneCount), make(traces, s.LaneCount)
	accuracy := solveAccuracy(stage.Slots, len(stage.Expansions[0].Set))
	for k, model := range s.screen().Expand(stage.Expansions, stage.Starts, s.screenDimension(), accuracy) {
		nodes[k] = stage.NewNode(s.Method, model, stage.Slots, slices.Repeat(stage.Starts[k:k+1], 1+s.Degree()))
		if last != nil && len(s.Nodes.Lanes) == s.LaneCount {
			places := placesIn(last.Expansions[k].Set, model.Set)
			if err := nodes[k].Succeed(s.Nodes.Lanes[k], places, stage.Momentum[k]); err != nil {
				return nil, question.Malformed(err)
			}
		}
		answer[k] = model.Trace()
	}
	s.Stage = &Stage{Loose: stage, Curvature: s.screen().SharedCurvature()}
	s.BeginStage(nodes, nil, s.withIntercept(s.scalings[0], s.intercept), stage.Expansions[0].Set)
	return answer, nil
}

// solveAccuracy is that of a loose local solve. Extrapolation amplifies its error,
// the more so the longer the history. On few columns, digits are cheap.
func solveAccuracy(slots, columns int) float64 {
	growth := float64(max(slots, firstSlots)) / firstSlots
	return 0.2 * min(1, float64(columns*columns)/(path.FewestCandidates*path.FewestCandidates)) / (growth * growth)
}

// placesIn returns the place of each of wanted in set, or −1. Both ascend.
func placesIn(set, wanted []int) []int {
	places, at := make([]int, len(wanted)), 0
	for k, j := range wanted {
		for at < len(set) && set[at] < j {
			at++
		}
		places[k] = -1
		if at < len(set) && set[at] == j {
			places[k] = at
		}
	}
	return places
}

// iteratesRequest is the weight of one site.
type iteratesRequest struct{ weight float64 }

func (r *iteratesRequest) Fields(f *question.Fields) { f.Float(&r.weight) }

func (s *Site) iterates(request *iteratesRequest) (shares question.Vectors, _ error) {
	if len(s.Nodes.Lanes) == 0 {
		return nil, question.ErrTooEarly
	}
	for _, lane := range s.Nodes.Lanes {
		x := lane.Estimate()
		shares = append(shares, floats.ScaleTo(make([]float64, len(x)), request.weight, x))
	}
	return shares, nil
}

type exactStage struct {
	stagePlace
	local.Expansion
}

func (e *exactStage) Fields(f *question.Fields) {
	e.fields(f)
	expansionFields(f, &e.Expansion)
}

func (s *Site) beginExact(stage *exactStage) (iterate.Curvatures, error) {
	if s.Stage == nil || s.Gradient == nil {
		return nil, question.ErrTooEarly
	}
	if err := s.checkStage(stage.stagePlace, len(s.Gradient), stage.Expansion); err != nil {
		return nil, err
	}
	tilt := vec.Gather(s.Gradient, stage.Set)
	floats.Sub(tilt, stage.Gradient)
	return iterate.Curvatures{iterate.CurvatureOf(s.buildExact(stage, tilt))}, nil
}

func (s *Site) buildExact(stage *exactStage, tilt []float64) *local.Loss {
	scaling := s.scalings[0]
	f := local.NewOn(s.Rows, stage.Set, s.Family, scaling)
	cost := node.Tilted(local.Cost{Loss: f, PenaltyWeights: stage.PenaltyWeights}, tilt, stage.Point)
	lane := stage.NewNode(s.Method, cost, stage.Slots, slices.Repeat([][]float64{stage.Point}, 1+s.Degree()))
	s.Stage, s.Gradient = &Stage{Exact: stage, Tilt: tilt}, nil
	s.BeginStage([]*node.Node{lane}, f, s.withIntercept(scaling, scaling.FreeIntercept), stage.Set)
	return f
}

// Resume rebuilds the problem of a checkpoint.
func (s *Site) Resume(stage *Stage) (err error) {
	switch {
	case s.Stage == nil:
		return question.ErrTooEarly
	case stage.Exact != nil:
		s.buildExact(stage.Exact, stage.Tilt)
	case stage.Loose != nil:
		s.screen().Resume(stage.Curvature)
		_, err = s.beginLoose(stage.Loose)
	}
	return err
}

// wholeLoss returns the loss of all rows on all columns.
func (s *Site) wholeLoss() *local.Loss {
	if s.whole == nil {
		s.whole, s.loose = s.screen().Whole(s.withIntercept(s.scalings[0], s.scalings[0].FreeIntercept)), nil
	}
	return s.whole
}
