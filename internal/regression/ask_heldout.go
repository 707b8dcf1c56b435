package regression

import (
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askHeldOut scores a λ. Each site also keeps its share of that λ's model, for askPath.
var askHeldOut = question.WithCommand(
	question.About{Name: "held-out", Discloses: "the loss and the weight of each fold's held-out rows"},
	func(s *kedgev1.Shares) *kedgev1.Frame {
		return question.PollFrame(&kedgev1.Poll{Question: &kedgev1.Poll_HeldOut{HeldOut: s}})
	},
	func(f *kedgev1.Frame) *kedgev1.Shares { return f.GetPoll().GetHeldOut() },
	(*Site).heldOut,
)

// askPath sums the kept shares, several models at a time.
var askPath = question.WithCommand(
	question.About{Name: "path", Discloses: "for each λ an iterate, less a step along its gradient"},
	func(p *kedgev1.Sum_Path) *kedgev1.Frame { return question.SumFrame(&kedgev1.Sum{Total: p}) },
	func(f *kedgev1.Frame) *kedgev1.Sum_Path {
		path, _ := f.GetSum().GetTotal().(*kedgev1.Sum_Path)
		return path
	},
	func(s *Site, request *kedgev1.Sum_Path) (question.Vectors, error) {
		shares := s.path
		if s.path = nil; len(shares) == 0 || len(shares) != int(request.Path) {
			return nil, question.ErrShape
		}
		return shares, nil
	},
)

// heldOutLosses has an entry for each fold.
type heldOutLosses struct{ losses, weights []float64 }

func (h heldOutLosses) Parts(p *question.Parts) {
	for k := range h.losses {
		p.Sum(&h.losses[k], &h.weights[k])
	}
}

func (s *Site) heldOut(shares *kedgev1.Shares) (h heldOutLosses, err error) {
	if s.lanes == nil {
		return h, question.ErrTooEarly
	}
	s.path = append(s.path, s.shareOfStep(shares))
	for k := 1; k < len(s.nodes.Lanes); k++ {
		loss, weight := s.lanes[k].heldOut.At(s.nodes.Lanes[k].Estimate())
		h.losses, h.weights = append(h.losses, loss), append(h.weights, weight)
	}
	return h, nil
}
