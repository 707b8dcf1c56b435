package problem

import (
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askTarget serves the search for each lane's null model.
var askTarget = question.WithCommand(
	question.About{Name: "target", Discloses: "the total weight, and the sum and the sum of squares of the target within a window"},
	func(w *kedgev1.Windows) *kedgev1.Frame {
		return question.PollFrame(&kedgev1.Poll{Question: &kedgev1.Poll_Target{Target: w}})
	},
	func(f *kedgev1.Frame) *kedgev1.Windows { return f.GetPoll().GetTarget() },
	(*Site).clipTarget,
)

// clippedSums has an entry for each lane.
type clippedSums []loss.Clipped

func (sums clippedSums) Parts(p *question.Parts) {
	for k := range sums {
		p.Sum(&sums[k].Weight, &sums[k].Sum, &sums[k].Squares, &sums[k].Inside)
	}
}

func (s *Site) clipTarget(windows *kedgev1.Windows) (clippedSums, error) {
	if !s.OnePerLane(windows.Centres, windows.Radii) {
		return nil, question.ErrShape
	}
	sums := make(clippedSums, s.LaneCount)
	for k := range sums {
		training, _ := s.Rows.Partition(k - 1)
		sums[k] = loss.NullSums(s.Rows, training, s.Family, loss.Window{Centre: windows.Centres[k], Radius: windows.Radii[k]})
	}
	return sums, nil
}
