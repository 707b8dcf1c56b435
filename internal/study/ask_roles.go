package study

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/study/agreement"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// askRoles pools the columns that are no features, so that they can be compared between the sites too.
// A site that answers it also knows theTimes, theOffsets and theWeights in a request of askAgreement.
var askRoles = question.New(
	question.About{
		Name: "role-moments", Masked: true,
		Discloses: "the sum and the sum of squares of the survival times, of the exposures or offsets, and of the weights",
	},
	(*Site).sumRoles,
)

// These stand in the place of a column's first feature.
const (
	theTarget = -1 - iota
	theTimes
	theOffsets
	theWeights
)

var comparedRoles = [...]int{theTimes, theOffsets, theWeights}

// roleSums holds the rows, the sum and the sum of squares of each of comparedRoles.
type roleSums [len(comparedRoles)][3]float64

func (sums *roleSums) Parts(p *question.Parts) {
	for k := range sums {
		p.Fixed(fixed.Exact, sums[k][:])
	}
}

func (s *Site) sumRoles(*NoFields) (*roleSums, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	sums := &roleSums{}
	for k, role := range comparedRoles {
		cells := s.roleCells(role)
		for i, v := range cells.Values {
			// Nothing so large is a matter of units, and its square would overflow.
			v = max(min(v, 1e100), -1e100)
			sums[k][0] += cells.Weights[i]
			sums[k][1] += cells.Weights[i] * v
			sums[k][2] += cells.Weights[i] * v * v
		}
	}
	return sums, nil
}

// roleCells returns a role's values as the file has them, or none if no column has the role.
func (s *Site) roleCells(role int) agreement.Cells {
	rows, spec := s.Rows, s.Start.Table
	cells := agreement.Cells{Weights: rows.Count}
	if rows.Count == nil {
		cells.Weights = slices.Repeat([]float64{1}, len(rows.Target))
	}
	switch {
	case role == theTimes && rows.Event != nil:
		cells.Values = rows.Target
	case role == theOffsets && spec.Exposure == "" && spec.TargetKind != kedgev1.TargetKind_TARGET_KIND_COUNT:
		cells.Values = rows.Offset
	case role == theOffsets: // it is the logarithm of an exposure
		for _, offset := range rows.Offset {
			cells.Values = append(cells.Values, math.Exp(offset))
		}
	case role == theWeights && spec.Weights != "" && rows.Origin != nil: // compressed rows keep only their total
		mean := floats.Sum(rows.Weight) / float64(s.table.Survey().Rows)
		cells.Values = slices.Repeat([]float64{mean}, len(rows.Weight))
		floats.ScaleTo(cells.Weights, 1/mean, rows.Weight)
	case role == theWeights && spec.Weights != "":
		cells.Values = floats.DivTo(make([]float64, len(rows.Weight)), rows.Weight, cells.Weights)
	}
	return cells
}

// roleColumns returns those of comparedRoles that the job has, with their pooled moments.
func (s *Study) roleColumns() (columns []comparedColumn, err error) {
	roles := s.Layout.GetRoles()
	names := [len(comparedRoles)]string{1: cmp.Or(roles.GetExposure().GetName(), roles.GetOffset().GetName()), 2: s.Spec.Weights}
	if roles.GetEvent() != nil {
		names[0] = s.Layout.Target
	}
	if cmp.Or(names[:]...) == "" || !s.Sites.Can(askRoles.Name) {
		return nil, nil
	}
	total := &roleSums{}
	if err := askRoles.Ask(s.Sites, &NoFields{}, total); err != nil {
		return nil, err
	}
	for k, name := range names {
		rows, sum, squares := total[k][0], total[k][1], total[k][2]
		if name != "" && rows > 0 {
			pooled := agreement.Moments{Weight: rows, Mean: sum / rows, Scatter: max(squares-sum/rows*sum, 0)}
			columns = append(columns, comparedColumn{name, comparedRoles[k], 0, []agreement.Moments{pooled}})
		}
	}
	return columns, nil
}
