package job

import (
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func (j Job) isCox() bool { return j.Family().Target == loss.Survival }

func checkEvent(j Job, _ int) error {
	switch {
	case j.isCox() && j.Event == "":
		return fault.Input("--loss cox takes the target for a time, and needs to know which times are censored; name that column with --event")
	case j.isCox() && !j.Intercept:
		return fault.Input("the Cox loss never has an intercept; leave out --no-intercept")
	case !j.isCox() && (j.Event != "" || j.Strata != "" || j.Ties != Default().Ties):
		return fault.Input("--event, --strata and --ties have no meaning for the %s loss; add --loss cox", j.Loss)
	}
	return nil
}

func checkSiteIntercepts(j Job, _ int) error {
	switch {
	case j.SiteIntercepts && j.isCox():
		return fault.Input("under the Cox loss each site already has its own baseline hazard; leave out --site-intercepts")
	case j.SiteIntercepts && !j.Intercept:
		return fault.Input("--site-intercepts and --no-intercept contradict each other; give one of them")
	}
	return nil
}
