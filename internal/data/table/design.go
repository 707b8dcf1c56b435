package table

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Design returns how a layout's columns become features. That of sparse files is empty.
func Design(layout *kedgev1.Layout) design.Design {
	if layout.GetDesign() == nil {
		variables := make([]design.Variable, len(layout.GetColumns()))
		for k, c := range layout.GetColumns() {
			variables[k] = design.Variable{Name: c.Name, Levels: c.Levels}
		}
		return design.Plain(variables)
	}
	var d design.Design
	for _, v := range layout.Design.Variables {
		d.Variables = append(d.Variables, design.Variable{Name: v.Name, Levels: v.Levels, Knots: v.Knots, Centre: v.Centre, Scale: v.Scale})
	}
	for _, term := range layout.Design.Terms {
		d.Terms = append(d.Terms, design.Term{Variables: converted[int](term.Variables), Contrasts: term.Contrasts})
	}
	return d
}

func converted[To, From int | int32](from []From) []To {
	to := make([]To, len(from))
	for k, n := range from {
		to[k] = To(n)
	}
	return to
}

// columnOfVariable returns the place in the layout of the column that holds a variable of its Design.
func columnOfVariable(layout *kedgev1.Layout, variable int) int {
	if layout.Design == nil {
		return variable
	}
	return int(layout.Design.Variables[variable].Column)
}

// settleFormula is settleColumns under a formula, and adds the design to the layout.
func settleFormula(spec *kedgev1.TableSpec, layout *kedgev1.Layout, files []site) (err error) {
	first := leading(files)
	inputs, err := settleInputs(first, files)
	if err != nil {
		return err
	}
	if files, err = withFactorsAlike(first, files); err != nil {
		return err
	}
	if layout.Columns, err = settleColumns(leading(files), files); err != nil {
		return err
	}
	layout.Design, err = designOf(spec, layout.Columns, inputs)
	return fault.Mark(fault.ErrBadInput, err)
}

// settleInputs refuses a column that holds different things at two sites. Truth values may be 0 and 1 elsewhere.
func settleInputs(first site, files []site) (*kedgev1.FormulaColumns, error) {
	settled := proto.CloneOf(first.Formula)
	wanted, typedAt := inputNames(settled), slices.Repeat([]string{first.id}, len(settled.GetInputs()))
	counts := func(t string) bool { return t == string(expression.Number) || t == string(expression.Truth) }
	for _, s := range files {
		for k, j := range dataset.Match(inputNames(s.Formula), wanted) {
			if j == none {
				return nil, fault.Input("site %s does not read the column %q; check that it runs the same version of kedge", s.id,
					wanted[k])
			}
			switch input, theirs := settled.Inputs[k], s.Formula.Inputs[j].Type; {
			case input.Type == "":
				input.Type, typedAt[k] = theirs, s.id
			case theirs != "" && theirs != input.Type && (!counts(theirs) || !counts(input.Type)):
				return nil, fault.Input("the cells of column %q are of the type %s at site %s, but %.20s at site %s; "+
					"write them alike, or give --categorical %s if they are categories",
					input.Name, input.Type, typedAt[k], theirs, s.id, flagValue(&kedgev1.Column{Name: input.Name,
						Position: input.Position}))
			}
		}
	}
	return settled, nil
}

func inputNames(columns *kedgev1.FormulaColumns) []string {
	names := make([]string, len(columns.GetInputs()))
	for k, input := range columns.GetInputs() {
		names[k] = input.GetName()
	}
	return names
}

// withFactorsAlike makes a column a factor at the sites that have no value of it, if it is one at the others.
func withFactorsAlike(first site, files []site) ([]site, error) {
	alike, factorAt := make([]site, len(files)), make([]string, len(first.Columns))
	for i, s := range files {
		alike[i] = site{s.id, proto.CloneOf(s.Survey)}
		for k, c := range matching(first, s) {
			if c.Categorical {
				factorAt[k] = s.id
			}
		}
	}
	for _, s := range alike {
		for k, c := range matching(first, s) {
			if factorAt[k] != "" && !c.Categorical && !c.Blank {
				return nil, fault.Input("%s has levels at site %s, but numbers at site %s; write its cells alike at all sites", c.Name,
					factorAt[k], s.id)
			}
			c.Categorical = factorAt[k] != ""
		}
	}
	return alike, nil
}

// designOf gives a formula's variables their columns and levels. Each site does so too, to check the coordinator's.
func designOf(spec *kedgev1.TableSpec, columns []*kedgev1.Column, inputs *kedgev1.FormulaColumns) (*kedgev1.Design, error) {
	f, err := formula.Parse(spec.Formula)
	if err != nil {
		return nil, err
	}
	terms, err := f.Expand(inputs.GetDot())
	if err != nil {
		return nil, err
	}
	places, err := columnsOfVariables(terms.Variables, columns)
	if err != nil {
		return nil, err
	}
	d := design.Design{Terms: terms.Terms}
	for k, v := range terms.Variables {
		variable := v.Design()
		if variable.Levels, err = levelsOf(v, columns[places[k]]); err != nil {
			return nil, err
		}
		d.Variables = append(d.Variables, variable)
	}
	if err := setReferences(d, terms.Variables, spec.References); err != nil {
		return nil, err
	}
	if !f.Intercept || spec.NoIntercept {
		formula.WithoutIntercept(d)
	}
	if err := d.Check(); err != nil {
		return nil, fmt.Errorf("--formula: %w; give fewer interactions, or merge levels", err)
	}
	message := &kedgev1.Design{Columns: inputs, Learning: slices.ContainsFunc(terms.Variables, formula.Variable.Learns)}
	for k, v := range d.Variables {
		message.Variables = append(message.Variables,
			&kedgev1.Variable{Name: v.Name, Column: int32(places[k]), Levels: v.Levels, Knots: v.Knots, Centre: v.Centre, Scale: v.Scale})
	}
	for _, term := range d.Terms {
		message.Terms = append(message.Terms, &kedgev1.Term{Variables: converted[int32](term.Variables), Contrasts: term.Contrasts})
	}
	return message, nil
}

func columnsOfVariables(variables []formula.Variable, columns []*kedgev1.Column) ([]int, error) {
	wanted, places := newDictionary(), make([]int, len(variables))
	for k, v := range variables {
		places[k] = wanted.code(formula.ColumnName(v.Node))
	}
	matched := dataset.Match(names(columns), wanted.texts)
	for k, v := range variables {
		if places[k] = matched[places[k]]; places[k] == none {
			return nil, v.Node.Errorf("the sites have no column for %s; check that all run the same version of kedge", v.Name)
		}
	}
	return places, nil
}

// levelsOf returns a variable's levels with the reference first, or nil for numbers.
func levelsOf(v formula.Variable, c *kedgev1.Column) ([]string, error) {
	levels := c.Levels
	switch {
	case !c.Categorical:
		return nil, nil
	case len(levels) == 1 && (levels[0] == "TRUE" || levels[0] == "FALSE"):
		levels = []string{"FALSE", "TRUE"} // as in R, a truth value always has both
	case len(levels) == 1:
		return nil, v.Node.Errorf("%s has only the level %q in the rows in use, so nothing can be compared; take it out", v.Name, levels[0])
	}
	function, err := expression.Compile(v.Node, nil)
	if err != nil {
		return nil, err
	}
	return function.Order(alphabetical(levels))
}

// setReferences moves the named levels to the front. A factor is named by its text, or by the one column that it reads.
func setReferences(d design.Design, variables []formula.Variable, references []*kedgev1.Reference) error {
	var factors []int
	var texts, columns []string
	for k, v := range variables {
		if len(d.Variables[k].Levels) == 0 {
			continue
		}
		column := ""
		if read := slices.Collect(v.Node.Names()); len(read) == 1 {
			column = read[0].Text
		}
		factors, texts, columns = append(factors, k), append(texts, v.Name), append(columns, column)
	}
	named := map[int]bool{}
	for _, r := range references {
		places := dataset.Find(texts, respelt(r.GetFactor()))
		if len(places) == 0 {
			places = allWithKey(columns, r.GetFactor())
		}
		if len(places) != 1 || named[places[0]] {
			return fmt.Errorf("--reference %q must name one of the formula's factors, once; they are %s", r.GetFactor(),
				words.QuotedList(texts))
		}
		named[places[0]] = true
		v := &d.Variables[factors[places[0]]]
		level := r.GetLevel()
		if at := dataset.Find(v.Levels, level); len(at) == 1 {
			level = v.Levels[at[0]]
		}
		moved, found := expression.WithReference(v.Levels, level)
		if !found {
			return fmt.Errorf("--reference names the level %q, which no fitted row has in %s; choose one of %s", level, v.Name,
				words.QuotedList(v.Levels))
		}
		v.Levels = moved
	}
	return nil
}

func allWithKey(names []string, wanted string) (places []int) {
	for k, name := range names {
		if dataset.Key(name) == dataset.Key(wanted) {
			places = append(places, k)
		}
	}
	return places
}

// respelt spells a flag's value as a formula would, so that spaces and quotes do not count. What is no expression is a name.
func respelt(text string) string {
	if n, err := expression.Parse("", text); err == nil {
		return n.String()
	}
	return expression.SpellName(text)
}

// checkDesign refuses a design that is not the one of the formula which the site has agreed to.
func (t *Table) checkDesign(layout *kedgev1.Layout) error {
	if t.survey.Formula == nil && layout.Design == nil {
		return nil
	}
	own, err := designOf(t.spec, layout.Columns, layout.Design.GetColumns())
	if err != nil || !proto.Equal(own, layout.Design) {
		return t.misfit("its terms are not those of the formula")
	}
	return nil
}
