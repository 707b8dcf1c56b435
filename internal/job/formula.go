package job

import (
	"cmp"
	"maps"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// withFormulasRoles fills in the options that the formula stands for, so that nothing else need read it to know, say,
// that the job has an offset. An option that is already set stays, for checkFormula to refuse.
func (j Job) withFormulasRoles() Job {
	f, err := formula.Parse(j.Formula)
	if err != nil {
		return j
	}
	r := f.Roles()
	j.Target, j.Event, j.Entry = cmp.Or(j.Target, r.Response), cmp.Or(j.Event, r.Event), cmp.Or(j.Entry, r.Entry)
	j.Offset, j.Strata, j.Cluster = cmp.Or(j.Offset, r.Offset), cmp.Or(j.Strata, r.Strata), cmp.Or(j.Cluster, r.Cluster)
	j.Intercept = j.Intercept && f.Intercept
	if f.Event != nil && j.Loss == Default().Loss {
		j.Loss = "cox"
	}
	return j
}

func checkFormula(j Job, _ int) error {
	if j.Formula == "" {
		return nil
	}
	f, err := formula.Parse(j.Formula)
	if err != nil {
		return err
	}
	switch {
	case f.Event != nil && !j.isCox():
		return SurvIsCox(j.Loss)
	case f.Event == nil && j.isCox():
		return fault.Input("under --loss cox the left side of the formula is Surv(time, event)")
	case len(j.Features) > 0:
		return fault.Input("--formula and --features both choose the features; leave out --features")
	case j.SiteIntercepts && !f.Intercept:
		return fault.Input("--site-intercepts contradicts a formula without an intercept; leave out its + 0 or - 1")
	}
	r := f.Roles()
	for _, role := range []struct{ flag, given, own, form string }{
		{"target", j.Target, r.Response, "the left side"},
		{"event", j.Event, r.Event, "Surv(time, event)"},
		{"entry", j.Entry, r.Entry, "Surv(start, stop, event)"},
		{"strata", j.Strata, r.Strata, "+ strata(column)"},
		{"offset", j.Offset, r.Offset, "+ offset(column)"},
		{"exposure", j.Exposure, "", "+ offset(log(column))"},
		{"cluster", j.Cluster, cmp.Or(r.Cluster, j.Cluster), "+ cluster(column)"},
	} {
		if role.given != role.own {
			return fault.Input("--formula takes the place of --%s; leave that out, and say it in the formula, by %s", role.flag, role.form)
		}
	}
	return nil
}

// SurvIsCox refuses any other loss for a formula with Surv.
func SurvIsCox(loss string) error {
	return fault.Input("Surv in the formula means the Cox loss; leave out --loss %s", loss)
}

func checkWhere(j Job, _ int) error {
	if j.Where == "" {
		return nil
	}
	_, err := formula.ParseFilter(j.Where)
	return err
}

// addExpressions tells the sites of the formula and the filter.
func (j Job) addExpressions(spec *kedgev1.TableSpec) {
	spec.Formula, spec.Where = j.Formula, j.Where
	if j.Formula == "" {
		return
	}
	spec.NoIntercept = !j.Intercept
	for _, factor := range slices.Sorted(maps.Keys(j.Reference)) {
		spec.References = append(spec.References, &kedgev1.Reference{Factor: factor, Level: j.Reference[factor]})
	}
}
