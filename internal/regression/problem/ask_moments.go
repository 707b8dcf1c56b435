package problem

import (
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const disclosedMoments = "each column's weight, mean and variance, and its covariance with the target"

// askMoments gives each lane's coordinates, and its gradient at the null model.
var askMoments = question.WithCommand(
	question.About{Name: "moments", Discloses: disclosedMoments},
	func(n *kedgev1.NullModels) *kedgev1.Frame {
		return question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Moments{Moments: n}})
	},
	func(f *kedgev1.Frame) *kedgev1.NullModels { return f.GetSum().GetMoments() },
	(*Site).moments,
)

// askSomeMoments is askMoments for a range of the columns.
var askSomeMoments = question.New(question.About{Name: "some-moments", Discloses: disclosedMoments}, (*Site).someMoments)

// momentsRequest has each lane's null model, and the columns from first up to end.
type momentsRequest struct {
	intercepts, deltas []float64
	first, end         int
}

func (r *momentsRequest) Fields(f *question.Fields) {
	f.Floats(&r.intercepts, &r.deltas)
	f.Int(&r.first, &r.end)
}

// momentsAtOnce bounds the numbers in one message. A site holds several copies of each child's.
const momentsAtOnce = 1 << 20

// poolMoments takes one tree sum, in pieces if it is long.
func (p *Problem) poolMoments(nulls []loss.Null) (laneMoments, error) {
	r, total, width := &momentsRequest{}, make(laneMoments, len(nulls)), table.Width(p.Layout)
	for k, null := range nulls {
		r.intercepts, r.deltas = append(r.intercepts, null.Intercept), append(r.deltas, null.Delta)
		total[k] = objective.MomentsOf(vector.Zeros(objective.MomentVectors, width))
	}
	columns := max(momentsAtOnce/(objective.MomentVectors*len(nulls)), 1)
	if width <= columns || !p.Sites.Can(askSomeMoments.Name) {
		return total, askMoments.Ask(p.Asker, &kedgev1.NullModels{Intercepts: r.intercepts, HuberDeltas: r.deltas}, total)
	}
	for p.TreeSums++; r.end < width; {
		r.first, r.end = r.end, min(r.end+columns, width)
		piece := make(laneMoments, len(total))
		for k, m := range total {
			piece[k] = m.Between(r.first, r.end)
		}
		if err := askSomeMoments.Ask(p.Sites, r, piece); err != nil {
			return nil, err
		}
	}
	return total, nil
}

type laneMoments []objective.Moments

func (lanes laneMoments) Parts(p *question.Parts) {
	for _, m := range lanes {
		p.Vector(m.Vectors()...)
	}
	p.MergeBy(func(total, part [][]float64) {
		for k := 0; k < len(total); k += objective.MomentVectors {
			objective.MomentsOf(total[k:]).Merge(objective.MomentsOf(part[k:]))
		}
	})
}

func (s *Site) moments(nulls *kedgev1.NullModels) (laneMoments, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	return s.someMoments(&momentsRequest{nulls.Intercepts, nulls.HuberDeltas, 0, s.Rows.Columns})
}

func (s *Site) someMoments(r *momentsRequest) (laneMoments, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	if !s.OnePerLane(r.intercepts, r.deltas) || r.first < 0 || r.end < r.first || r.end > s.Rows.Columns {
		return nil, question.ErrShape
	}
	lanes := make(laneMoments, s.LaneCount)
	for k := range lanes {
		training, _ := s.Rows.Partition(k - 1)
		lanes[k] = objective.MomentsAt(s.Rows, r.first, r.end, training, s.Family, r.intercepts[k], r.deltas[k])
	}
	return lanes, nil
}
