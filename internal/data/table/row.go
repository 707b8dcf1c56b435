package table

import (
	"fmt"
	"math"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// maxCounted is the most rows that a site's counts may stand for.
const maxCounted = 1e12

// take stores the row, counts it as left out, or notes what is wrong with it.
// Once anything is, rows are only examined.
func (l *loader) take(row *dataset.Row) {
	r := &l.record
	l.noteFaults(row)
	if l.weigh(row); r.weight == 0 || r.count == 0 {
		l.survey.WeightlessRows += max(1, int64(r.count))
		return
	}
	if !l.followPolicy(row) {
		return
	}
	l.noteUndefined(row)
	l.encodeFeatures(row)
	l.encodeRest(row)
	l.survey.Rows += int64(r.count)
	if l.findings.any() {
		return
	}
	l.noteWeight(r.weight)
	if r.weight != 1 {
		l.logWeights += r.count * math.Log(r.weight)
	}
	l.countLine()
	for k, v := range r.cells {
		l.extremes[k].add(v)
	}
	l.serials.add(r.cells)
	l.digest.addRow(r.cells, r.weight, row)
	if l.sparse != nil {
		l.sparse.add(row)
	}
	l.store.add(r)
}

// refuse notes a cell that only its owner can correct.
func (l *loader) refuse(column int, value, problem, remedy string) {
	l.findings.add(otherFinding, l.reader.Fault(column, value, problem, remedy))
}

// weigh finds the row's weight and its count. A bad one counts as 1, so that the rest of the row is examined.
func (l *loader) weigh(row *dataset.Row) {
	r, j := &l.record, l.roles.counts
	r.weight = l.amount(row, l.roles.weights, "weight", "give the row a positive weight, or 0 to leave it out")
	switch r.count = l.amount(row, j, "count", "give the number of identical rows, or 0 to leave the row out"); {
	case j == none:
	case r.count != math.Trunc(r.count):
		l.refuse(j, number(r.count), "the count is not a whole number", "correct it, or give the column to --weights")
		r.count = 1
	case l.counted+r.count > maxCounted:
		l.refuse(j, number(r.count), "the counts add up to more than a million million", "give the column to --weights")
		r.count = 1
	default:
		l.counted += r.count
	}
}

func (l *loader) amount(row *dataset.Row, column int, noun, remedy string) float64 {
	switch {
	case column == none || hasFault(row, column):
	case math.IsNaN(row.Numbers[column]):
		l.refuse(column, "", "the "+noun+" is missing", remedy)
	case row.Numbers[column] < 0:
		l.refuse(column, number(row.Numbers[column]), "the "+noun+" is negative", remedy)
	default:
		return row.Numbers[column]
	}
	return 1
}

// noteWeight records whether the weights could be counts.
func (l *loader) noteWeight(weight float64) {
	switch {
	case weight == 1 || l.survey.Weights == kedgev1.WeightKind_WEIGHT_KIND_FRACTIONAL:
	case weight == math.Trunc(weight):
		l.survey.Weights = kedgev1.WeightKind_WEIGHT_KIND_WHOLE
	default:
		l.survey.Weights = kedgev1.WeightKind_WEIGHT_KIND_FRACTIONAL
	}
}

// encodeFeatures fills the features of l.record.
func (l *loader) encodeFeatures(row *dataset.Row) {
	for k, j := range l.roles.features {
		switch c := &l.store.columns[k]; {
		case c.levels == nil:
			l.record.cells[k] = row.Numbers[j]
		case row.Texts[j] == "":
			l.record.cells[k] = math.NaN()
		case len(c.levels.texts) <= maxLevels:
			l.record.cells[k] = float64(l.level(row, c, j))
		}
	}
}

func (l *loader) level(row *dataset.Row, c *column, j int) int {
	level := c.levels.code(row.Texts[j])
	if level == maxLevels {
		l.refuse(j, "", fmt.Sprintf("the column has more than %d levels", maxLevels), levelsRemedy)
	}
	if first, clash := c.spellings.add(level, row.Code(j)); clash {
		remedy := codesRemedy(&kedgev1.Column{Name: l.roles.names[j], Position: int32(j + 1)})
		l.findings.add(spellingFinding, l.reader.Fault(j, first+" and "+row.Code(j), "two codes would be one level, as they are the same number", remedy))
	}
	return level
}

// encodeRest fills the target and the other roles of l.record.
func (l *loader) encodeRest(row *dataset.Row) {
	r := &l.record
	r.cells[len(r.cells)-1], r.offset = l.target(row), l.offset(row)
	if j := l.roles.event; j != none {
		r.event = l.class(row, j)
	}
	if j := l.roles.strata; j != none {
		r.stratum = int32(l.strata.code(row.Code(j)))
	}
	if l.roles.entry != none {
		r.entry = l.entryOf(row)
	}
	if l.roles.cluster != none {
		r.cluster = int32(l.clusters.code(l.clusterOf(row)))
	}
	if j := l.roles.folds; j != none && row.Texts[j] != "" && len(l.folds.texts) <= MaxFolds {
		if r.fold = uint16(l.folds.code(row.Texts[j])); r.fold == MaxFolds {
			l.refuse(j, "", fmt.Sprintf("the column names more than %d folds", MaxFolds), manyFoldsRemedy)
		}
	}
}

func (l *loader) target(row *dataset.Row) float64 {
	j := l.roles.target
	y := row.Numbers[j]
	switch kind := l.spec.TargetKind; {
	case kind == kedgev1.TargetKind_TARGET_KIND_LABEL:
		return float64(l.class(row, j))
	case y < 0 && kind == kedgev1.TargetKind_TARGET_KIND_COUNT:
		l.refuse(j, number(y), "the target is negative, but the Poisson loss takes counts", "correct the row, or choose another --target or --loss")
	case y < 0 && kind == kedgev1.TargetKind_TARGET_KIND_TIME:
		l.refuse(j, number(y), "the time is negative", "correct the row, or choose another --target")
	}
	return y
}

func (l *loader) class(row *dataset.Row, column int) uint8 {
	if row.Texts[column] == "" { // which is a finding already
		return 0
	}
	class, ok := l.labels.class(row.Texts[column])
	if !ok {
		use := labelUseOf(l.spec)
		l.manyLabels = true
		remedy := use.remedyIn(l.roles.names[column])
		l.refuse(column, row.Texts[column], fmt.Sprintf("the %s has a third label, but %s takes two", use.column, use.loss), remedy)
	}
	return class
}

func (l *loader) offset(row *dataset.Row) (offset float64) {
	if j := l.roles.offset; j != none {
		offset = row.Numbers[j]
	}
	if j := l.roles.exposure; j != none {
		exposure := row.Numbers[j]
		if exposure <= 0 {
			l.refuse(j, number(exposure), "the exposure is not positive, so it has no logarithm", "correct the row, or remove it")
		}
		offset += math.Log(exposure)
	}
	return offset
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
