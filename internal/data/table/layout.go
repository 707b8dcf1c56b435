package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Width returns the number of features in a layout.
func Width(layout *kedgev1.Layout) int {
	if chosen := layout.GetChosenIndices(); len(chosen) > 0 {
		return len(chosen)
	}
	if layout.GetDesign() != nil {
		return Design(layout).Width()
	}
	width := span(layout.GetIndices()) - len(layout.GetDroppedIndices())
	for _, c := range layout.GetColumns() {
		width += max(1, len(c.Levels))
	}
	return width
}

// Features names the features of a layout in order: those of a table as its design does, and a sparse one by its index.
func Features(layout *kedgev1.Layout) []string {
	names := Design(layout).Features()
	for index := range indices(layout) {
		names = append(names, strconv.FormatInt(index, 10))
	}
	return names
}

// indices yields the index of each sparse feature.
func indices(layout *kedgev1.Layout) iter.Seq[int64] {
	if chosen := layout.GetChosenIndices(); len(chosen) > 0 {
		return slices.Values(chosen)
	}
	return func(yield func(int64) bool) {
		dropped := layout.GetDroppedIndices()
		for j := range int64(span(layout.GetIndices())) {
			index := layout.Indices.First + j
			if len(dropped) > 0 && dropped[0] == index {
				dropped = dropped[1:]
			} else if !yield(index) {
				return
			}
		}
	}
}

// checkLayout and checkSurvey guard against what no honest peer of this version sends.
func checkLayout(layout *kedgev1.Layout) error {
	if err := checkFeatures(layout.GetShape(), layout.GetColumns(), layout.GetIndices()); err != nil {
		return err
	}
	for _, listed := range [][]int64{layout.DroppedIndices, layout.ChosenIndices} {
		previous := layout.Indices.GetFirst() - 1
		for _, index := range listed {
			if layout.Indices == nil || index <= previous || index > layout.Indices.Last {
				return errors.New("its indices are out of order or range")
			}
			previous = index
		}
	}
	if layout.Design != nil {
		if err := Design(layout).Check(); err != nil {
			return err
		}
	}
	switch {
	case slices.ContainsFunc(layout.Columns, lacksLevels):
		return errors.New("a categorical column has no levels")
	case len(layout.Folds) > MaxFolds:
		return errors.New("it has too many folds")
	case len(layout.Labels) != 0 && (len(layout.Labels) != 2 || layout.Labels[0] == layout.Labels[1]):
		return errors.New("it does not have two classes")
	}
	return nil
}

func lacksLevels(c *kedgev1.Column) bool { return c.Categorical && len(c.Levels) == 0 }

func checkSurvey(s *kedgev1.Survey, spec *kedgev1.TableSpec) error {
	const mostCounted = 1 << 50 // sums over the sites then cannot overflow
	if s == nil {
		return errors.New("it is absent")
	}
	counts := []int64{s.Rows, s.DroppedRows, s.MissingCells, s.WeightlessRows, s.FilteredRows, s.UndecidedRows}
	if slices.Min(counts) < 0 || slices.Max(counts) > mostCounted {
		return errors.New("a count is out of range")
	}
	if len(s.Findings) > 0 {
		return checkRefused(s)
	}
	if (spec.Formula != "") != (s.Formula != nil) {
		return errors.New("it does not follow the formula")
	}
	classified := labelUseOf(spec) != nil && s.Rows > 0
	if classified != (len(s.Labels) > 0 || s.MixedPositives) || len(s.Labels) > 2 || s.MixedPositives && !namingOf(spec).given() {
		return errors.New("its labels do not suit the loss")
	}
	if len(s.Folds) > MaxFolds || (len(s.Folds) > 0) != (givesFolds(spec) && !spec.SiteFolds && s.Rows > 0) {
		return errors.New("its folds do not suit the job")
	}
	return checkFeatures(s.Shape, s.Columns, s.Indices)
}

// checkRefused checks a survey with findings, whose file may not even have been opened.
func checkRefused(s *kedgev1.Survey) error {
	switch {
	case slices.ContainsFunc(s.Findings, func(f *kedgev1.Finding) bool { return f.GetExample() == "" }):
		return errors.New("a finding is malformed")
	case s.Shape == nil && len(s.Columns) == 0:
		return nil
	}
	return checkFeatures(s.Shape, s.Columns, s.Indices)
}

func checkFeatures(shape *kedgev1.Shape, columns []*kedgev1.Column, r *kedgev1.IndexRange) error {
	switch {
	case shape == nil || shape.TargetPosition < 1 || shape.TargetPosition > shape.Columns:
		return errors.New("it has no target")
	case shape.Sparse && len(columns) > 0, !shape.Sparse && r != nil:
		return errors.New("it is both dense and sparse")
	case r != nil && (r.First < 0 || r.Last < r.First || r.Last > dataset.MaxSparseColumns):
		return fmt.Errorf("its indices run from %d to %d", r.First, r.Last)
	}
	names := make(map[string]bool, len(columns))
	var previous int32
	for _, c := range columns {
		switch {
		case c.GetPosition() <= previous || c.Position > shape.Columns || c.Position == shape.TargetPosition:
			return fmt.Errorf("column %q is out of place", c.GetName())
		case names[c.Name]:
			return fmt.Errorf("column %q comes twice", c.Name)
		case len(c.Levels) > maxLevels, len(c.Levels) > 0 && !c.Categorical, !slices.Equal(c.Levels, ascending(c.Levels)),
			len(c.Spellings) > 0 && len(c.Spellings) != len(c.Levels):
			return fmt.Errorf("the levels of column %q are not valid", c.Name)
		}
		names[c.Name], previous = true, c.Position
	}
	return nil
}

// Rounding returns, for each feature, the relative spread that rounding alone
// may give it. It is nil if every site has them all in double precision.
func Rounding(layout *kedgev1.Layout) []float64 {
	if !slices.ContainsFunc(layout.GetColumns(), (*kedgev1.Column).GetSingle) {
		return nil
	}
	var rounding []float64
	d := Design(layout)
	for k, span := range d.Spans() {
		spread := sample.RoundingOfDoubles
		if v, copies := d.Copies(d.Terms[k]); copies && layout.Columns[columnOfVariable(layout, v)].Single {
			spread = sample.RoundingOfSingles
		}
		rounding = append(rounding, slices.Repeat([]float64{spread}, span.Width)...)
	}
	return rounding
}
