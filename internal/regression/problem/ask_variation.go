package problem

import (
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askVariation finds the columns that a site's intercept or baseline hazard absorbs.
var askVariation = question.New(
	question.About{Name: "variation", Discloses: "for each column, whether it varies within the site", Masked: true},
	func(s *Site, _ *study.NoFields) (variation, error) {
		if s.Rows == nil {
			return nil, question.ErrTooEarly
		}
		return loss.Varying(s.Rows, s.Family), nil
	},
)

// variation counts, for each column, the sites within which it varies.
type variation []float64

func (v variation) Parts(p *question.Parts) { p.Fixed(study.YesOrNo, v) }
