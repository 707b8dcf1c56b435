package problem

import (
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/problem/masked"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askMaskedTarget is askTarget under masks, for several windows of each lane at once.
var askMaskedTarget = question.New(
	question.About{
		Name: "masked-target", Masked: true,
		Discloses: "the total weight, and the sum and the sum of squares of the target within some windows",
	},
	(*Site).clipInWindows,
)

// laneWindows holds the windows of each lane.
type laneWindows [][]loss.Window

func (lanes *laneWindows) Fields(f *question.Fields) {
	question.List(f, (*[][]loss.Window)(lanes), func(windows *[]loss.Window) {
		question.List(f, windows, func(w *loss.Window) { f.Float(&w.Centre, &w.Radius) })
	})
}

// windowSums has an entry for each window, lane after lane.
type windowSums []loss.Clipped

func (sums windowSums) Parts(p *question.Parts) {
	for k := range sums {
		p.Sum(&sums[k].Weight, &sums[k].Sum, &sums[k].Squares, &sums[k].Inside, &sums[k].Above)
	}
}

func (s *Site) clipInWindows(lanes *laneWindows) (sums windowSums, err error) {
	if len(*lanes) != s.LaneCount {
		return nil, question.ErrShape
	}
	for k, windows := range *lanes {
		if len(windows) > masked.MostWindows {
			return nil, question.ErrShape
		}
		training, _ := s.Rows.Partition(k - 1)
		for _, w := range windows {
			sums = append(sums, loss.NullSums(s.Rows, training, s.Family, w))
		}
	}
	return sums, nil
}
