package iterate

import (
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// Questions are those of this fitter. Each is defined in a file ask_NAME.go.
var Questions = question.Table[*Site]{askProblem, askShares, askScores, askHeldOut, askPath, askGradient, askPeer}

// Site is what a site holds for the rounds of one epoch.
type Site struct {
	*problem.Site
	// Posed, if set, sees the problem on all rows and all columns.
	Posed func(cost node.Cost, scaling matrix.Scaling)
	Nodes solver.Nodes
	// Resident outlasts the epoch.
	Resident *Resident
	// scaling is that of the first lane, on all columns.
	scaling matrix.Scaling
	// Kept holds shares of models that await a tree sum.
	Kept [][]float64
	// Whole returns the loss of all rows on all columns. It is nil until there is one.
	Whole func() *local.Loss
	// Gradient is the last that Whole has given for a certificate.
	Gradient []float64
	// lanes matches the nodes. It is nil unless those work on the true loss.
	lanes []siteLane
}

// siteLane is a site's part of one of the fits that share the rounds.
type siteLane struct {
	local *local.Loss
	// heldOut is nil in the fit to all rows.
	heldOut *local.FoldScore
}

// BeginStage replaces the nodes. The first works on a set of the scaling's coordinates,
// and on the loss f unless that is nil.
func (s *Site) BeginStage(nodes []*node.Node, f *local.Loss, scaling matrix.Scaling, set []int) {
	s.Nodes.Lanes, s.lanes = nodes, nil
	if f != nil {
		s.lanes = []siteLane{{local: f}}
	}
	first := nodes[0]
	s.Nodes.Stepped = func() {
		if len(s.lanes) > len(s.Nodes.Lanes) { // the folds are over, and their memory can go
			s.lanes = []siteLane{s.lanes[0]}
		}
		if s.Watch != nil {
			coefficients, _ := scaling.Coefficients(vec.Scatter(first.Estimate(), set, scaling.Dimension()))
			s.Watch(s.Nodes.Round, coefficients)
		}
	}
}
