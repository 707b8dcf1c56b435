package regression

import (
	"errors"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver"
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

// curvature holds the largest eigenvalue of each site's AᵀWA, and the sum of their traces.
type curvature struct {
	largest []float64
	trace   float64
}

type laneCurvatures []curvature

func (lanes laneCurvatures) Parts(p *question.Parts) {
	for k := range lanes {
		p.BySite(&lanes[k].largest)
		p.Sum(&lanes[k].trace)
	}
}

func (s *Site) pose(problem *kedgev1.Problem) (laneCurvatures, error) {
	place, slots := solver.Place{EdgeWeights: problem.EdgeWeights, StepFactor: problem.StepFactor}, int(problem.Slots)
	if len(problem.Lanes) != s.LaneCount || !place.Suits(s.Degree()) || slots < 0 || slots > s.Method.Slots(s.Rows.Columns, s.Degree(), s.LaneCount) {
		return nil, question.ErrShape
	}
	if err := s.Reserve(s.LaneCount * (local.Numbers(s.Rows) + node.Numbers(s.Rows.Columns, s.Degree(), slots))); err != nil {
		return nil, err
	}
	lanes, nodes, curvatures := make([]siteLane, s.LaneCount), make([]*node.Node, s.LaneCount), make(laneCurvatures, s.LaneCount)
	for k := range lanes {
		scaling, err := unpackScaling(problem.Lanes[k], s.Rows.Columns)
		var starts [][]float64
		if err == nil && len(problem.Starts) > 0 {
			starts, err = vector.UnpackAll(problem.Starts, 1+s.Degree(), scaling.Dimension())
		}
		if err != nil {
			return nil, question.Malformed(err)
		}
		training, _ := s.Rows.Partition(k - 1)
		lanes[k] = siteLane{scaling: scaling, local: local.New(s.Rows, training, s.Family, scaling)}
		if k > 0 {
			lanes[k].heldOut = local.NewFoldScore(s.Rows, k-1, s.Family, scaling)
		}
		nodes[k] = place.NewNode(s.Method, local.Cost{Loss: lanes[k].local, PenaltyWeights: scaling.PenaltyWeights}, slots, starts)
		largest, trace := lanes[k].local.Curvature()
		curvatures[k] = curvature{[]float64{largest}, trace}
	}
	s.lanes, s.nodes = lanes, solver.Nodes{Lanes: nodes, Stepped: s.stepped}
	return curvatures, nil
}

func (s *Site) stepped() {
	if len(s.lanes) > len(s.nodes.Lanes) { // the folds are over
		s.lanes = []siteLane{s.lanes[0]}
	}
	if s.Watch != nil {
		coefficients, _ := s.lanes[0].scaling.Coefficients(s.nodes.Lanes[0].Estimate())
		s.Watch(s.nodes.Round, coefficients)
	}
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
