package summarize

import (
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// variable is one whose values make groups. The sites know it as column.
type variable struct{ name, column string }

// columnIn returns the layout's name for it, which may differ in case.
func (v variable) columnIn(layout *kedgev1.Layout) string {
	names := namesOf(layout.Columns)
	if places := dataset.Find(names, v.column); len(places) > 0 {
		return names[places[0]]
	}
	return v.column
}

// survivalSpec tells the sites to read the times as for a Cox model, and every variable as levels.
// A formula that only names columns is sent as those, so that a site need not allow expressions for it.
func survivalSpec(j job.Job) (*kedgev1.TableSpec, []variable, error) {
	f, terms, err := parseGroups(j.Formula)
	if err != nil {
		return nil, nil, err
	}
	spec := j.TableSpec()
	spec.Summary, spec.Formula, spec.Drop = job.Survival, "", nil
	outcome := slices.DeleteFunc([]*expression.Node{f.Entry, f.Response, f.Event}, func(n *expression.Node) bool { return n == nil })
	plain, arguments, right := true, []string{}, []string{"1"}
	for _, n := range outcome {
		plain, arguments = plain && n.Form == expression.Name, append(arguments, n.String())
	}
	var variables []variable
	for _, v := range terms.Variables {
		if v.Spline != nil || v.Scaling != nil {
			return nil, nil, v.Node.Errorf("%s gives no groups; divide the column instead, as in cut(age, c(0, 60, Inf))", v.Name)
		}
		name, written := formula.ColumnName(v.Node), v.Name
		column := name
		switch {
		case v.Node.Form != expression.Name:
			plain, written = false, "factor("+v.Name+")"
			column = written
		case len(dataset.Find(spec.Codes, name)) == 0:
			spec.Categorical = append(spec.Categorical, name)
		}
		variables, right = append(variables, variable{name, column}), append(right, written)
	}
	if !plain {
		spec.Formula = "Surv(" + strings.Join(arguments, ", ") + ") ~ " + strings.Join(right, " + ")
		return spec, variables, nil
	}
	for _, v := range variables {
		spec.Features = append(spec.Features, v.column)
	}
	return spec, variables, nil
}

func parseGroups(text string) (*formula.Formula, *formula.Expansion, error) {
	const example = "--formula 'Surv(days, died) ~ arm', or ~ 1 for a single curve"
	if text == "" {
		return nil, nil, fault.Input("survival needs the times, the events and the groups, as in %s", example)
	}
	f, err := formula.Parse(text)
	if err != nil {
		return nil, nil, fault.Mark(fault.ErrBadInput, err)
	}
	terms, err := f.Expand(nil)
	switch {
	case err != nil:
	case f.Event == nil:
		err = f.Response.Errorf("curves need times and events on the left side, as in %s", example)
	case f.Dot != nil:
		err = f.Dot.Errorf("name the columns whose values are the groups")
	case len(f.Strata) > 0 || len(f.Offsets) > 0 || f.Cluster != nil:
		err = fault.Input("curves take no strata, offset or cluster; name only what makes the groups, as in %s", example)
	}
	return f, terms, fault.Mark(fault.ErrBadInput, err)
}
