// Package predict applies a fitted model to new rows, and measures how well it does.
package predict

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Model is the part of a model on which a prediction depends. Its fields, and
// those of Input and Column, mean what they do in the public types.
type Model struct {
	Loss, Target string
	Features     []string
	Coefficients []float64
	Intercept    float64
	Input        Input
	// LinkScale makes the linear predictor itself the prediction.
	LinkScale bool
	// Hazard, unless nil, makes a Cox model predict absolute risks.
	Hazard *Hazard
}

// Input tells how the rows of a file become features.
type Input struct {
	// Formula is nil for a model without one.
	Formula                         *Formula
	Columns                         []Column
	Header                          bool
	FileColumns, TargetPosition     int
	Offset, Exposure, Event, Strata *Column
	Entry                           *Column
	DroppedIndices                  []int64
	OthersDropped                   bool
	Codes, MissingValues            []string
	// MissingByColumn tells whether one of MissingValues may have the form COLUMN=A.
	MissingByColumn bool
	Positive        []string
	Labels          []string
	OthersPositive  bool
	Missing         string
	Means           []float64
}

// Column is a column of the fitted files.
type Column struct {
	Name     string
	Position int
	Levels   []string
}

// Check refuses a model that contradicts itself.
func (m *Model) Check() error {
	switch _, known := m.family(); {
	case !known:
		return fmt.Errorf("its loss is %q", m.Loss)
	case len(m.Features) == 0 || len(m.Coefficients) != len(m.Features):
		return fmt.Errorf("it has %d coefficients for %d features", len(m.Coefficients), len(m.Features))
	case !allFinite(m.Coefficients...) || !allFinite(m.Intercept):
		return errors.New("the intercept or a coefficient is not finite")
	}
	if err := m.Input.check(len(m.Features)); err != nil {
		return err
	}
	if m.Input.Formula != nil {
		return m.checkFormula()
	}
	return m.checkRoles()
}

func (in *Input) check(features int) error {
	switch {
	case !slices.Contains([]string{"", "error", "drop", "mean"}, in.Missing):
		return fmt.Errorf("the policy for missing cells is %q", in.Missing)
	case (in.Missing == "mean" || len(in.Means) > 0) && len(in.Means) != features:
		return fmt.Errorf("there are %d means for %d features", len(in.Means), features)
	case !allFinite(in.Means...):
		return errors.New("a mean is not finite")
	case len(in.Labels) != 0 && (len(in.Labels) != 2 || in.Labels[0] == in.Labels[1]):
		return errors.New("the labels are not two different ones")
	case slices.ContainsFunc(in.Codes, in.lacksLevels):
		return errors.New("a column of codes has no levels")
	case in.Formula != nil, len(in.Columns) == 0 && in.FileColumns == 0:
		return nil
	case in.TargetPosition < 1 || in.TargetPosition > in.FileColumns:
		return errors.New("the target is out of place")
	}
	width, previous := 0, 0
	for _, c := range in.Columns {
		if c.Position <= previous || c.Position > in.FileColumns || c.Position == in.TargetPosition {
			return fmt.Errorf("column %q is out of place", c.Name)
		}
		width, previous = width+max(1, len(c.Levels)), c.Position
	}
	if width != features {
		return fmt.Errorf("the input columns give %d features, not %d", width, features)
	}
	return nil
}

func (in *Input) lacksLevels(name string) bool {
	return !slices.ContainsFunc(in.Columns, func(c Column) bool { return c.Name == name && len(c.Levels) > 0 })
}

func allFinite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
