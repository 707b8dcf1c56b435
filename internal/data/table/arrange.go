package table

import (
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Arrange returns the rows in the layout that all sites share. It may be called
// again with another layout. The rows are the table's only copy of its data,
// so the caller must change neither them nor the layout.
func (t *Table) Arrange(layout *kedgev1.Layout) (*sample.Rows, error) {
	if t.refusal != nil {
		return nil, t.refusal
	}
	if t.arranged != nil && proto.Equal(layout, t.layout) {
		return t.arranged, nil
	}
	if err := checkLayout(layout); err != nil {
		return nil, t.misfit("%v", err)
	}
	if layout.Shape.Sparse != t.survey.Shape.Sparse {
		return nil, t.misfit("one is sparse and the other dense")
	}
	rows := &sample.Rows{
		Columns: Width(layout), Target: t.target, Weight: t.weight, Count: t.count, Offset: t.offset, Stratum: t.stratum,
		Entry: t.entry, Cluster: t.cluster, LogWeights: t.logWeights,
	}
	if err := t.arrangeClasses(rows, layout.Labels); err != nil {
		return nil, err
	}
	var err error
	if rows.Fold, err = t.arrangeFolds(layout); err != nil {
		return nil, err
	}
	if layout.Shape.Sparse {
		rows.Sparse, err = t.arrangeSparse(layout)
	} else {
		err = t.arrangeDense(rows, layout)
	}
	if err != nil {
		return nil, err
	}
	t.layout, t.arranged = layout, rows
	return rows, nil
}

func (t *Table) misfit(format string, args ...any) error {
	return fault.Input("the coordinator's layout does not fit %s: %s; check that both run the same version of kedge",
		t.budget.file, fmt.Sprintf(format, args...))
}

// arrangeClasses numbers the classes of the target, or of the event, as the layout does.
func (t *Table) arrangeClasses(rows *sample.Rows, labels []string) error {
	places := []int{0, 1}
	for own, label := range t.classes {
		if places[own] = indexOfLabel(labels, label); places[own] < 0 {
			return t.misfit("it lacks one of the labels")
		}
	}
	switch {
	case t.event != nil:
		rows.Event = make([]bool, len(t.event))
		for i, class := range t.event {
			rows.Event[i] = places[class] == 1
		}
	case t.classes != nil:
		rows.Target = make([]float64, len(t.target))
		for i, class := range t.target {
			rows.Target[i] = float64(places[int(class)])
		}
	}
	return nil
}

// placesIn finds each of texts in all.
func placesIn(all, texts []string) (places []int, ok bool) {
	for _, text := range texts {
		places = append(places, slices.Index(all, text))
	}
	return places, !slices.Contains(places, -1)
}

func (t *Table) arrangeDense(rows *sample.Rows, layout *kedgev1.Layout) error {
	sources, err := t.sources(layout)
	if err != nil {
		return err
	}
	n := len(t.target)
	if err := t.budget.check(int64(n)*rowBytes(rows.Columns), int64(n), rows.Columns); err != nil {
		return err
	}
	t.arranged = nil
	rows.Dense = make([]float64, n*rows.Columns)
	// A numeric column lives in the matrix from now on, and the codes of a categorical one beside it.
	homes, starts := make([][]float64, len(t.columns)), make([]int, len(layout.Columns)+1)
	for k, want := range layout.Columns {
		j, width := sources[k], max(1, len(want.Levels))
		starts[k+1] = starts[k] + width*n
		switch c := &t.columns[j]; {
		case !want.Categorical:
			homes[j] = rows.Dense[starts[k]:starts[k+1]]
		case t.grid != nil:
			homes[j] = make([]float64, n)
		default:
			homes[j] = c.cells
		}
		for w := 0; t.origin != nil && w < width; w++ {
			rows.Origin = append(rows.Origin, t.origin[j])
		}
	}
	t.moveColumns(homes)
	for k, want := range layout.Columns {
		if want.Categorical {
			t.columns[sources[k]].indicate(rows.Dense[starts[k]:starts[k+1]], want.Levels)
		}
	}
	if t.origin != nil {
		rows.Origin = append(rows.Origin, t.origin[len(t.columns)])
	}
	return nil
}

// moveColumns gives each column's cells a new home.
func (t *Table) moveColumns(homes [][]float64) {
	if t.grid != nil {
		t.grid.moveTo(homes)
		t.grid = nil
	}
	for j, home := range homes {
		copy(home, t.columns[j].cells)
		t.columns[j].cells = home
	}
}

// sources finds the table's column for each column of the layout.
func (t *Table) sources(layout *kedgev1.Layout) ([]int, error) {
	have := t.survey.Columns
	if len(layout.Columns) != len(have) {
		return nil, t.misfit("it has %s, not %d", words.Count(len(layout.Columns), "column"), len(have))
	}
	sources := placesOf(layout.Columns, have)
	for k, want := range layout.Columns {
		j := sources[k]
		if !t.survey.Shape.Header {
			if j = k; have[k].Position != want.Position {
				j = none
			}
		}
		if j < 0 || have[j].Categorical != want.Categorical {
			return nil, t.misfit("the file has no such column as %q", want.Name)
		}
		if _, ok := placesIn(want.Levels, have[j].Levels); !ok {
			return nil, t.misfit("it lacks a level of column %q", want.Name)
		}
		sources[k] = j
	}
	return sources, nil
}

// indicate fills the zeroed dst with one column for each level.
func (c *column) indicate(dst []float64, levels []string) {
	n := len(dst) / len(levels)
	places, _ := placesIn(levels, c.levels.texts)
	for i, code := range c.cells {
		if !math.IsNaN(code) {
			dst[places[int(code)]*n+i] = 1
			continue
		}
		for level := range levels {
			dst[level*n+i] = code
		}
	}
}
