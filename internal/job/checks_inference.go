package job

import (
	"cmp"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

var withPenalty = Condition{"a penalty", Job.Penalised}

// Penalised tells whether λ may be positive.
func (j Job) Penalised() bool { return j.CrossValidate || j.Lambda > 0 }

func checkStandardErrors(j Job, _ int) error {
	if j.StandardErrors != "" && j.Penalised() && !j.Refit {
		return fault.Input("--standard-errors would mislead on a penalised fit, whose estimates are shrunk; " +
			"give --lambda 0, or add --refit to fit the chosen columns again without a penalty")
	}
	return nil
}

func checkCluster(j Job, _ int) error {
	if j.Cluster != "" && j.StandardErrors == "model" {
		return fault.Input("--standard-errors model takes all rows to be independent, and those of a cluster are not; " +
			"give --standard-errors robust")
	}
	return nil
}

// needsNoPenalty refuses a flag that is given for a fit whose estimates are shrunk.
func (j Job) needsNoPenalty(flag string) error {
	if j.Penalised() && !j.Refit {
		return fault.Input("%s needs estimates that no penalty has shrunk; give --lambda 0, or add --refit", flag)
	}
	return nil
}

func (j Job) needsCox(flag string) error {
	if !j.isCox() {
		return fault.Input("%s has no meaning for the %s loss; add --loss cox", flag, j.Loss)
	}
	return nil
}

func checkHazardChecks(j Job, _ int) error {
	if !j.CheckHazards {
		return nil
	}
	return cmp.Or(j.needsCox("--check-hazards"), j.needsNoPenalty("--check-hazards"))
}

func checkHeterogeneity(j Job, _ int) error {
	if j.Heterogeneity == "" {
		return nil
	}
	return j.needsNoPenalty("--heterogeneity")
}

func checkEntry(j Job, _ int) error {
	if j.Entry == "" {
		return nil
	}
	return j.needsCox("--entry")
}

// mostRiskTimes bounds a model file, which has a hazard for each time and site.
const mostRiskTimes = 1000

func checkRiskAt(j Job, _ int) error {
	switch {
	case len(j.RiskAt) == 0:
		return nil
	case len(j.RiskAt) > mostRiskTimes:
		return fault.Input("--risk-at has %d times; give at most %d", len(j.RiskAt), mostRiskTimes)
	case slices.ContainsFunc(j.RiskAt, func(time float64) bool { return !(time >= 0 && finite(time)) }):
		return fault.Input("--risk-at is %v; each time must be finite and not negative", j.RiskAt)
	case j.Strata != "":
		return fault.Input("--risk-at keeps one baseline hazard a site, and strata, whose values stay at the site, each have their own; " +
			"make the column of --strata a feature, or fit each stratum with --where")
	}
	return j.needsCox("--risk-at")
}
