package iterate

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askProblem has each site build its problem on all columns, and gives the first steps.
var askProblem = question.WithCommand(
	question.About{Name: "problem", Discloses: "the largest eigenvalue and the trace of the columns' cross-products"},
	func(p *kedgev1.Problem) *kedgev1.Frame {
		return &kedgev1.Frame{Body: &kedgev1.Frame_Problem{Problem: p}}
	},
	(*kedgev1.Frame).GetProblem,
	(*Site).pose,
)

// Curvature holds the largest eigenvalue of each site's AᵀWA, and the sum of their traces.
type Curvature struct {
	Largest []float64
	Trace   float64
}

// CurvatureOf returns one site's.
func CurvatureOf(f *local.Loss) Curvature {
	largest, trace := f.Curvature()
	return Curvature{[]float64{largest}, trace}
}

// Curvatures has one for each lane.
type Curvatures []Curvature

// Parts implements question.Answer.
func (lanes Curvatures) Parts(p *question.Parts) {
	for k := range lanes {
		p.BySite(&lanes[k].Largest)
		p.Sum(&lanes[k].Trace)
	}
}

// pose sends each lane's coordinates, and each site's place and first anchor.
func pose(p *problem.Problem, weights method.Weights, slots int) (Curvatures, error) {
	starts, err := p.Starts()
	if err != nil {
		return nil, err
	}
	graph, packedStarts := p.Sites.Graph(), vector.PackAll(starts)
	var lanes []*kedgev1.LaneProblem
	for _, lane := range p.Pooled {
		lanes = append(lanes, packScaling(lane.Scaling))
	}
	curvatures := make(Curvatures, len(lanes))
	return curvatures, askProblem.AskEach(p.Asker, func(i int) *kedgev1.Problem {
		place := solver.PlaceOf(graph, weights, i)
		request := &kedgev1.Problem{Lanes: lanes, Slots: int32(slots), StepFactor: place.StepFactor, EdgeWeights: place.EdgeWeights}
		if starts != nil {
			for _, j := range append([]int{i}, graph.Neighbours(i)...) {
				request.Starts = append(request.Starts, packedStarts[j])
			}
		}
		return request
	}, curvatures)
}

func (s *Site) pose(request *kedgev1.Problem) (Curvatures, error) {
	place, slots := solver.Place{EdgeWeights: request.EdgeWeights, StepFactor: request.StepFactor}, int(request.Slots)
	if len(request.Lanes) != s.LaneCount || !place.Suits(s.Degree()) || slots < 0 ||
		slots > s.Method.Slots(s.Rows.Columns, s.Degree(), s.LaneCount) {
		return nil, question.ErrShape
	}
	perLane := local.Numbers(s.Rows, s.Family, s.Rows.Columns) + node.Numbers(s.Rows.Columns, s.Degree(), slots)
	if err := s.Reserve(s.LaneCount * perLane); err != nil {
		return nil, err
	}
	lanes, nodes, curvatures := make([]siteLane, s.LaneCount), make([]*node.Node, s.LaneCount), make(Curvatures, s.LaneCount)
	var first matrix.Scaling
	for k := range lanes {
		scaling, err := unpackScaling(request.Lanes[k], s.Rows.Columns)
		var starts [][]float64
		if err == nil && len(request.Starts) > 0 {
			starts, err = vector.UnpackAll(request.Starts, 1+s.Degree(), scaling.Dimension())
		}
		if err != nil {
			return nil, question.Malformed(err)
		}
		training, _ := s.Rows.Partition(k - 1)
		lanes[k] = siteLane{local: local.New(s.Rows, training, s.Family, scaling)}
		if k > 0 {
			lanes[k].heldOut = local.NewFoldScore(s.Rows, k-1, s.Family, scaling)
		}
		nodes[k] = place.NewNode(s.Method, local.Cost{Loss: lanes[k].local, PenaltyWeights: scaling.PenaltyWeights}, slots, starts)
		curvatures[k] = CurvatureOf(lanes[k].local)
		if k == 0 {
			first = scaling
		}
	}
	if s.Posed != nil {
		s.Posed(local.Cost{Loss: lanes[0].local, PenaltyWeights: first.PenaltyWeights}, first)
	}
	s.BeginStage(nodes, nil, first, vec.UpTo(first.Dimension()))
	s.scaling = first
	s.lanes, s.Whole = lanes, func() *local.Loss { return s.lanes[0].local }
	return curvatures, nil
}

func packScaling(f matrix.Scaling) *kedgev1.LaneProblem {
	return &kedgev1.LaneProblem{
		Means: vector.Pack(f.Means), Scales: vector.Pack(f.Scales), PenaltyWeights: vector.Pack(f.PenaltyWeights),
		Centred: f.Centred, FreeIntercept: f.FreeIntercept, Offset: f.Offset, HuberDelta: f.Delta,
	}
}

// unpackScaling is the inverse of packScaling for a table of the given width.
func unpackScaling(p *kedgev1.LaneProblem, columns int) (matrix.Scaling, error) {
	dimension := columns
	if p.GetFreeIntercept() {
		dimension++
	}
	f := matrix.Scaling{
		Means: make([]float64, columns), Scales: make([]float64, columns), PenaltyWeights: make([]float64, dimension),
		Centred: p.GetCentred(), FreeIntercept: p.GetFreeIntercept(), Offset: p.GetOffset(), Delta: p.GetHuberDelta(),
	}
	if !vector.Finite([]float64{f.Offset, f.Delta}) {
		return f, errors.New("a problem holds a value that is not finite")
	}
	return f, errors.Join(vector.Unpack(f.Means, p.GetMeans()), vector.Unpack(f.Scales, p.GetScales()),
		vector.Unpack(f.PenaltyWeights, p.GetPenaltyWeights()))
}
