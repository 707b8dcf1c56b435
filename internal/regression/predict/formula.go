package predict

import (
	"errors"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
)

// Formula is what a model with a formula has in place of Input.Columns.
type Formula struct {
	Text string
	// Columns are those of the fitted files that the terms and the offsets read.
	Columns []TypedColumn
	Design  design.Design
}

// TypedColumn is a column with the [expression.Type] that it had in the fit.
type TypedColumn struct {
	Name     string
	Position int
	Type     string
}

func (f *Formula) columns() []Column {
	columns := make([]Column, len(f.Columns))
	for k, c := range f.Columns {
		columns[k] = Column{Name: c.Name, Position: c.Position}
	}
	return columns
}

// parse returns the formula, and what each variable computes from a row.
func (f *Formula) parse() (*formula.Formula, []*expression.Node, error) {
	parsed, err := formula.Parse(f.Text)
	if err != nil {
		return nil, nil, err
	}
	nodes := make([]*expression.Node, len(f.Design.Variables))
	for k, stored := range f.Design.Variables {
		v, err := formula.ParseVariable(stored.Name)
		if err != nil {
			return nil, nil, err
		}
		if made := v.Design(); len(made.Knots) != len(stored.Knots) || (made.Scale == 0) != (stored.Scale == 0) {
			return nil, nil, fmt.Errorf("the knots or the scale of %s do not suit it", stored.Name)
		}
		nodes[k] = v.Node
	}
	return parsed, nodes, nil
}

// checkFormula refuses a design that does not give the model's features.
func (m *Model) checkFormula() error {
	f := m.Input.Formula
	if err := f.Design.Check(); err != nil {
		return err
	}
	if f.Design.Width() != len(m.Features) || !slices.Equal(f.Design.Features(), m.Features) {
		return errors.New("its terms do not give its features")
	}
	previous := 0
	for _, c := range f.Columns {
		if c.Position <= previous || c.Position > m.Input.FileColumns {
			return fmt.Errorf("column %q is out of place", c.Name)
		}
		previous = c.Position
	}
	if m.Input.TargetPosition < 0 || m.Input.TargetPosition > m.Input.FileColumns {
		return errors.New("the target is out of place")
	}
	_, _, err := f.parse()
	return err
}

// findVariables has the reader compute a formula's variables and its offset.
func (p *predictor) findVariables() error {
	f := p.model.Input.Formula
	parsed, nodes, err := f.parse()
	if err != nil {
		return err
	}
	offset := parsed.Offset()
	if err := p.placeInputs(slices.DeleteFunc(append(slices.Clone(nodes), offset), isNil)); err != nil {
		return err
	}
	p.needed = slices.Clone(p.columns)
	for k, n := range nodes {
		column, t, err := p.reader.Add(n)
		if err != nil {
			return err
		}
		p.addVariable(f.Design.Variables[k], column, t == expression.Code)
		p.needed = append(p.needed, column)
	}
	if offset != nil {
		if p.offset, _, err = p.reader.AddNamed(parsed.Roles().Offset, offset); err != nil {
			return err
		}
		p.needed = append(p.needed, p.offset)
	}
	p.useDesign(f.Design)
	p.findOutcome(parsed)
	p.reader.ReadOn() // a fault in the outcome must not stop the predictions
	return nil
}

func isNil(n *expression.Node) bool { return n == nil }

// placeInputs tells the reader where the columns of the expressions are, and what they held in the fit.
func (p *predictor) placeInputs(nodes []*expression.Node) error {
	f := p.model.Input.Formula
	fitted, places := make([]string, len(f.Columns)), map[string]int{}
	for k, c := range f.Columns {
		fitted[k], places[c.Name] = c.Name, k
		switch t := expression.Type(c.Type); t {
		case expression.Number, expression.Truth, expression.Date, expression.Code:
			p.reader.Assume(p.columns[k], t)
		}
	}
	for _, n := range nodes {
		for name := range n.Names() {
			k, exact := places[name.Text]
			if !exact {
				found := dataset.Find(fitted, name.Text)
				if len(found) != 1 {
					return fmt.Errorf("the model is not valid: it does not list the column %q", name.Text)
				}
				k = found[0]
			}
			p.reader.Place(name.Text, p.columns[k])
		}
	}
	_, err := p.reader.Types(p.columns)
	return err
}

// findOutcome adds what the predictions are scored against, as far as the file has it.
func (p *predictor) findOutcome(f *formula.Formula) {
	in := &p.model.Input
	if p.reader.Named() != in.Header || !in.Header && p.width != in.FileColumns {
		return // the names would not mean the same columns
	}
	add := func(n *expression.Node) int {
		if n == nil {
			return -1
		}
		column, _, err := p.reader.Add(n)
		if err != nil {
			return -1
		}
		return column
	}
	p.target, p.event, p.entry, p.strata = add(f.Response), add(f.Event), add(f.Entry), -1
	if len(f.Strata) == 0 {
		return
	}
	if column, _, err := p.reader.AddNamed(f.Roles().Strata, f.StrataValues()...); err == nil {
		p.strata = column
	}
}

// faultIn returns the first of a row's faults that its prediction, or the filter, depends on.
func (p *predictor) faultIn(row *dataset.Row) *dataset.Error {
	for _, bad := range row.Faults {
		if j := bad.Position - 1; j < 0 || slices.Contains(p.needed, j) || slices.Contains(p.reader.FilterColumns(), j) {
			bad.Remedy = "correct the row"
			return bad
		}
	}
	return nil
}
