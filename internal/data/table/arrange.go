package table

import (
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/support/fault"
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
	if err := t.checkDesign(layout); err != nil && (t.spec.Summary == "" || layout.Design != nil) {
		return nil, err
	}
	if Width(layout) == 0 && t.spec.Summary == "" {
		return nil, t.misfit("it has no features")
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
