package kedge

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/regression/predict"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// InputDesign tells how a formula turns the columns of a file into features.
type InputDesign struct {
	// Columns are those that the terms and the offsets read.
	Columns   []DesignColumn   `json:"columns"`
	Variables []DesignVariable `json:"variables"`
	// Terms give the features in order.
	Terms []DesignTerm `json:"terms"`
}

// DesignColumn is a column of the fitted files.
type DesignColumn struct {
	Name string `json:"name"`
	// Position is the column's place in the first site's file, from 1.
	Position int `json:"position"`
	// Type is "number", "truth", "date", "text" or "code".
	Type string `json:"type"`
}

// DesignVariable is a column or a call among a formula's terms, with what the fit has learnt of it.
type DesignVariable struct {
	// Name is its text in the formula.
	Name string `json:"name"`
	// Levels are a factor's. The first is the reference.
	Levels []string `json:"levels,omitempty"`
	// Knots are those of ns, with the boundary at both ends.
	Knots []float64 `json:"knots,omitempty"`
	// Centre and Scale are those of scale.
	Centre float64 `json:"centre,omitempty"`
	Scale  float64 `json:"scale,omitempty"`
}

// DesignTerm multiplies the features of some variables, each with each. Those of the first vary fastest.
type DesignTerm struct {
	// Variables holds positions in InputDesign.Variables.
	Variables []int `json:"variables"`
	// Contrasts tells, for each, whether a factor goes without its first level.
	Contrasts []bool `json:"contrasts"`
}

// takeDesign replaces the layout's columns, some of which no file has, by what a formula computes them from.
func (in *Input) takeDesign(layout *kedgev1.Layout) {
	columns, d := layout.Design.GetColumns(), table.Design(layout)
	in.Design, in.Columns, in.Codes = &InputDesign{}, nil, nil
	in.FileColumns, in.TargetPosition = int(columns.GetFileColumns()), int(columns.GetTargetPosition())
	for _, c := range columns.GetInputs() {
		in.Design.Columns = append(in.Design.Columns, DesignColumn{c.Name, int(c.Position), c.Type})
	}
	for _, v := range d.Variables {
		v.Levels, v.Knots = slices.Clone(v.Levels), slices.Clone(v.Knots)
		in.Design.Variables = append(in.Design.Variables, DesignVariable(v))
	}
	for _, term := range d.Terms {
		in.Design.Terms = append(in.Design.Terms, DesignTerm(term))
	}
	for _, role := range []*InputColumn{in.Offset, in.Event, in.Entry, in.Strata} {
		if role != nil && role.Position > in.FileColumns {
			role.Position = 0
		}
	}
}

// formula returns nil for a model without one.
func (m *Model) formula() *predict.Formula {
	if m.Input.Design == nil {
		return nil
	}
	f := &predict.Formula{Text: m.Formula}
	for _, c := range m.Input.Design.Columns {
		f.Columns = append(f.Columns, predict.TypedColumn(c))
	}
	for _, v := range m.Input.Design.Variables {
		f.Design.Variables = append(f.Design.Variables, design.Variable(v))
	}
	for _, term := range m.Input.Design.Terms {
		f.Design.Terms = append(f.Design.Terms, design.Term(term))
	}
	return f
}
