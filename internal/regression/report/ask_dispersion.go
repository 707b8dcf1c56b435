package report

import (
	"fmt"
	"math"

	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/inference"
	"github.com/kedge-opt/kedge/internal/regression/problem"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askDispersion tells whether counts vary as a Poisson model says.
var askDispersion = question.New(
	question.About{Name: "dispersion", Discloses: "Pearson's χ² of a Poisson model", Masked: true},
	func(s *problem.Site, r *modelRequest) (*pearson, error) {
		giveBack, err := r.accept(s, 0)
		defer giveBack()
		if err != nil {
			return nil, err
		}
		return &pearson{math.Min(local.PearsonAt(s.Rows, r.columns, s.Family, r.scaling, r.point), hugeSum)}, nil
	},
)

type pearson struct{ statistic float64 }

func (a *pearson) Parts(p *question.Parts) { p.Sum(&a.statistic) }

// Overdispersion is worth a warning when it makes the errors a tenth too small, and chance does not explain it.
const (
	mostDispersion  = 1.2
	dispersionLevel = 0.001
)

// warnOfOverdispersion judges a Poisson model of so many parameters. Robust errors already allow for it.
func (s support) warnOfOverdispersion(x []float64, parameters int) error {
	residualRows := s.Rows() - parameters
	if s.Family.Target != loss.Count || s.robust() || len(x) == 0 || residualRows <= 0 || !s.Sites.Can(askDispersion.Name) {
		return nil
	}
	total := &pearson{}
	if err := askDispersion.Ask(s.Asker, new(s.requestAt(x)), total); err != nil {
		return err
	}
	dispersion := total.statistic / float64(residualRows)
	if dispersion > mostDispersion && (inference.ChiSquare{Statistic: total.statistic, DF: residualRows}).PValue() < dispersionLevel {
		s.Warn(fmt.Sprintf("the counts are overdispersed: they vary %.3g times as much as a Poisson model allows (Pearson's χ² over its "+
			"degrees of freedom), so model-based intervals are too narrow; give --standard-errors robust", dispersion))
	}
	return nil
}
