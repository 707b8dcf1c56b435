package regression

import (
	"github.com/kedge-opt/kedge/internal/task/question"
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
		return question.Vectors{s.shareOfStep(shares)}, nil
	},
)

// shareOfStep returns weight·x − step·∇f(x) at this site's iterate.
func (s *Site) shareOfStep(shares *kedgev1.Shares) []float64 {
	x := s.nodes.Lanes[0].Estimate()
	share := make([]float64, len(x))
	s.lanes[0].local.Gradient(share, x)
	for j := range share {
		share[j] = shares.Weight*x[j] - shares.Step*share[j]
	}
	return share
}
