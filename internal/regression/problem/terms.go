package problem

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// settleTerms finds the unpenalised features and the reference levels in the layout.
func (p *Problem) settleTerms() (err error) {
	j := p.Job
	if j.SiteIntercepts {
		p.Note("the model will list each site's own intercept, and so disclose its adjusted mean, " +
			"unless the site allows only masked numbers")
	}
	p.Terms, err = table.SettleTerms(p.Layout, table.TermChoices{
		Unpenalised: j.Unpenalized, Reference: j.Reference,
		Intercept: j.Intercept, NoPenalty: !j.CrossValidate && j.Lambda == 0, Lasso: j.L1Ratio == 1,
	})
	if free := len(p.Terms.Unpenalised); err == nil && j.CrossValidate && free > 0 &&
		free+len(p.Terms.References) == table.Width(p.Layout) {
		return fault.Input("--unpenalized lists every column, so there is no λ to choose; give --lambda 0")
	}
	return err
}

// conventions returns the form of the problem, given the moments of all rows.
func (p *Problem) conventions(all objective.Moments) (objective.Conventions, error) {
	absorbed, err := p.absorbed(all)
	return objective.Conventions{
		Intercept: p.Job.Intercept, Standardize: p.Job.Standardize, Precondition: p.Method.Exact,
		Unpenalised: p.Terms.Unpenalised, LeftOut: slices.Concat(p.Terms.References, absorbed),
	}, err
}

// absorbed lists the features that vary only between sites, where each site has
// an intercept or a baseline hazard of its own. No data can tell their effects.
func (p *Problem) absorbed(all objective.Moments) ([]int, error) {
	if !p.Family.CouplesRows() {
		return nil, nil
	}
	varying := make(variation, len(all.Scatter))
	if err := askVariation.Ask(p.Asker, &study.NoFields{}, varying); err != nil {
		return nil, err
	}
	var absorbed []int
	for j, sites := range varying {
		if sites == 0 && all.Scatter[j] > 0 && !slices.Contains(p.Terms.References, j) {
			absorbed = append(absorbed, j)
		}
	}
	if len(absorbed) > 0 {
		why := "the sites' intercepts absorb the columns that vary within no site"
		if !p.Family.SiteIntercepts {
			why = "the baseline hazards absorb the columns that vary among the rows at risk of no site or stratum"
		}
		p.Warn(why + ", which get the coefficient 0: " + words.List(p.FeatureNames(absorbed)))
	}
	return absorbed, nil
}
