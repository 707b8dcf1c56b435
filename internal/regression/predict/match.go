package predict

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
)

// placement tells where a file holds a model's columns, counting from 0.
type placement struct {
	columns []int
	// Each of these is -1 in a file without it.
	target, event, entry, strata int
	// assumed is empty unless the user should check the match.
	assumed string
}

// inputColumns returns the columns that a table must have.
func (m *Model) inputColumns() []Column {
	if len(m.Input.Columns) > 0 {
		return m.Input.Columns
	}
	columns := make([]Column, len(m.Features))
	for j, name := range m.Features {
		columns[j].Name = name
	}
	return columns
}

// neededColumns adds the offsets to those, or returns the columns that a formula reads.
func (m *Model) neededColumns() []Column {
	if f := m.Input.Formula; f != nil {
		return f.columns()
	}
	return m.Input.withOffsets(m.inputColumns())
}

// place finds columns in a table. Names decide, unless the fit or the table has none.
func (m *Model) place(columns []Column, names []string, header bool) (placement, error) {
	positionsKnown := m.Input.FileColumns > 0
	if !header && positionsKnown {
		return m.placeByPosition(columns, len(names), m.Input.Header)
	}
	found, err := m.placeByName(columns, names)
	if err != nil && (!header || positionsKnown && !m.Input.Header) {
		return m.placeByPosition(columns, len(names), true)
	}
	return found, err
}

func (m *Model) placeByName(columns []Column, names []string) (placement, error) {
	var wanted []string
	for _, c := range columns {
		wanted = append(wanted, c.Name)
	}
	if !slices.Contains(wanted, m.Target) {
		wanted = append(wanted, m.Target)
	}
	places := append(dataset.Match(names, wanted), -1)
	p := placement{columns: places[:len(columns):len(columns)], target: places[len(columns)]}
	p.event, p.entry, p.strata = placeOf(m.Input.Event, names), placeOf(m.Input.Entry, names), placeOf(m.Input.Strata, names)
	if k := slices.Index(p.columns, -1); k >= 0 {
		return p, fmt.Errorf("the model needs the column %q, which the file lacks; %s", wanted[k],
			table.Suggest(wanted[k], unclaimed(names, p.columns)))
	}
	return p, nil
}

func placeOf(role *Column, names []string) int {
	if role == nil {
		return -1
	}
	return dataset.Match(names, []string{role.Name})[0]
}

func positionOf(role *Column) int {
	if role == nil {
		return -1
	}
	return role.Position - 1
}

// unclaimed returns the names that are not at the given places, or all if there are none.
func unclaimed(names []string, places []int) []string {
	rest := slices.Clone(names)
	for _, j := range places {
		if j >= 0 {
			rest[j] = ""
		}
	}
	if rest = slices.DeleteFunc(rest, func(name string) bool { return name == "" }); len(rest) > 0 {
		return rest
	}
	return names
}

// placeByPosition takes the fitted file's columns, those less the target, or
// only the model's. oneSideNamed says that names could not confirm the order.
func (m *Model) placeByPosition(columns []Column, width int, oneSideNamed bool) (placement, error) {
	in := &m.Input
	p := placement{columns: make([]int, len(columns)), target: -1, event: -1, entry: -1, strata: -1}
	var order string
	switch width {
	case len(columns):
		order = "the model's features"
		for k := range columns {
			p.columns[k] = k
		}
	case in.FileColumns:
		order, p.target = "those of the fitted file", in.TargetPosition-1
		p.event, p.entry, p.strata = positionOf(in.Event), positionOf(in.Entry), positionOf(in.Strata)
		for k, c := range columns {
			p.columns[k] = c.Position - 1
		}
	case in.FileColumns - 1:
		if in.TargetPosition == 0 { // the target is computed
			return p, m.wrongWidth(width, len(columns))
		}
		// It could as well be one of the unused columns that is absent.
		order, oneSideNamed = "those of the fitted file without its target", true
		for k, c := range columns {
			if p.columns[k] = c.Position - 1; c.Position > in.TargetPosition {
				p.columns[k]--
			}
		}
	default:
		return p, m.wrongWidth(width, len(columns))
	}
	if oneSideNamed {
		p.assumed = "the columns cannot be matched by name, and are taken to be " + order + ", in order"
	}
	return p, nil
}

func (m *Model) wrongWidth(width, needed int) error {
	fitted := ""
	if m.Input.FileColumns > 0 {
		fitted = fmt.Sprintf(", or the fitted file's %d with or without the target", m.Input.FileColumns)
	}
	return fmt.Errorf("its %d columns cannot be matched by name or by position; give it a header with the model's names, "+
		"or only the model's %d columns%s",
		width, needed, fitted)
}

// What an index of a LIBSVM file means, if it is not a feature.
const (
	unseenIndex  = -1
	droppedIndex = -2
)

// placeIndices returns the feature for each index of a LIBSVM file.
func (m *Model) placeIndices() ([]int32, error) {
	var features []int32
	set := func(index int64, feature int32) bool {
		if index < 0 || index > dataset.MaxSparseColumns {
			return false
		}
		for int64(len(features)) <= index {
			features = append(features, unseenIndex)
		}
		features[index] = feature
		return true
	}
	for _, index := range m.Input.DroppedIndices {
		set(index, droppedIndex)
	}
	for j, name := range m.Features {
		if index, err := strconv.ParseInt(name, 10, 64); err != nil || !set(index, int32(j)) || len(m.Input.offsets()) > 0 {
			return nil, errors.New("it is a LIBSVM file, but the model was fitted to a table; give a table with the same columns")
		}
	}
	return features, nil
}
