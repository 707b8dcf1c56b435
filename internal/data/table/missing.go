package table

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	missingRemedy  = "use --missing drop to leave such rows out, or --missing mean to fill in the pooled mean"
	requiredRemedy = "use --missing drop or --missing mean, which both leave such rows out"
)

// required is a column whose missing cells no mean can fill.
type required struct {
	column int
	noun   string
}

func (r *roles) required(spec *kedgev1.TableSpec) (all []required) {
	target := "target"
	if spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_TIME {
		target = "time"
	}
	for _, c := range []required{
		{r.target, target}, {r.event, "event"}, {r.offset, "offset"}, {r.exposure, "exposure"}, {r.strata, "stratum"}, {r.folds, "fold"},
		{r.entry, "start"}, {r.cluster, "cluster"},
	} {
		shared := slices.ContainsFunc(all, func(other required) bool { return other.column == c.column })
		if c.column != none && !shared {
			all = append(all, c)
		}
	}
	return all
}

func isStrict(spec *kedgev1.TableSpec) bool { return spec.Missing == "" || spec.Missing == "error" }

// followPolicy counts the row's missing cells and tells whether it stays. Where
// they are refused it does, to be examined further.
func (l *loader) followPolicy(row *dataset.Row) (keep bool) {
	before := l.survey.MissingCells
	for _, j := range l.roles.features {
		if l.isMissing(row, j) {
			l.noteMissing(j, "value", missingRemedy)
		}
	}
	for k, v := range row.Values {
		if index := row.Indices[k]; math.IsNaN(v) && !l.sparse.choice.drops(int64(index)) {
			l.missingAtIndex[index]++
			l.noteMissing(none, fmt.Sprint("value at index ", index), missingRemedy)
		}
	}
	keep = l.survey.MissingCells == before || l.spec.Missing == "mean"
	for _, c := range l.required {
		if l.isMissing(row, c.column) {
			l.noteMissing(c.column, c.noun, requiredRemedy)
			keep = false
		}
	}
	if keep = keep || isStrict(l.spec); !keep {
		l.survey.DroppedRows += int64(l.record.count)
	}
	return keep
}

func (l *loader) isMissing(row *dataset.Row, column int) bool {
	if l.kinds[column] == dataset.Number {
		return math.IsNaN(row.Numbers[column]) && !hasFault(row, column)
	}
	return row.Texts[column] == "" && !hasFault(row, column)
}

func (l *loader) noteMissing(column int, noun, remedy string) {
	l.survey.MissingCells += int64(l.record.count)
	if column != none {
		l.missing[column] += int64(l.record.count)
	}
	if isStrict(l.spec) {
		l.findings.add(missingFinding, l.reader.Fault(column, "", "the "+noun+" is missing", remedy))
	}
}

// missingByColumn lists the columns that have missing cells.
func (l *loader) missingByColumn() (counts []*kedgev1.CellCount) {
	for j, cells := range l.missing {
		if cells > 0 {
			counts = append(counts, &kedgev1.CellCount{Column: l.roles.names[j], Cells: cells})
		}
	}
	for _, index := range slices.Sorted(maps.Keys(l.missingAtIndex)) {
		counts = append(counts, &kedgev1.CellCount{Column: strconv.Itoa(int(index)), Cells: l.missingAtIndex[index]})
	}
	return counts
}
