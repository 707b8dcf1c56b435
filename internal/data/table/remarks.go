package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Remark is something that the user should know about the sites' files.
type Remark struct {
	Warning bool
	Text    string
}

// remarker writes one remark for each finding, however many sites share it.
type remarker struct {
	all     []site
	remarks []Remark
}

func remarks(spec *kedgev1.TableSpec, layout *kedgev1.Layout, all []site) []Remark {
	r := &remarker{all: all}
	r.readersNotes()
	if spec.Target == "" && !layout.Shape.Sparse {
		r.note("the target is the last column, %q; choose another with --target", layout.Target)
	}
	if labelUseOf(spec) != nil {
		r.labels(newLabelling(spec, all), layout.Labels)
	}
	r.idleValues(spec)
	r.weightsLikeCounts(spec)
	r.formulaDoubts(spec)
	if spec.Summary == "" { // a summary gives these counts itself, and conceals the small ones
		r.filtered(spec)
		r.leftOut()
	}
	r.similarLevels(layout)
	r.doubtfulCells()
	r.serials()
	r.warn("no rows at %s: such a site only relays messages and adds nothing to the model",
		func(s site) bool { return s.Rows == 0 })
	r.warn("only one row at %s: what such a site sends can reveal that row to its neighbours",
		func(s site) bool { return s.Rows == 1 && spec.Summary == "" })
	r.warn("only one class at %s: check that the labels are written alike at all sites",
		func(s site) bool { return s.Rows > 1 && labelUseOf(spec) == asClasses && hasOneClass(s.Survey) })
	r.warn("no header at %s: the columns there are taken to be in the order of the first file that has one",
		func(s site) bool { return layout.Shape.Header && s.Rows > 0 && !s.Shape.Header })
	if layout.Shape.Sparse && layout.Indices.First == 0 {
		r.warn("index 0 is used by some sites but not by %s: indices are matched as written, so check that all files count from 0",
			func(s site) bool { return s.Indices.GetFirst() > 0 })
	}
	return r.remarks
}

func (r *remarker) note(format string, args ...any) {
	r.remarks = append(r.remarks, Remark{Text: fmt.Sprintf(format, args...)})
}

func (r *remarker) warning(format string, args ...any) {
	r.remarks = append(r.remarks, Remark{Warning: true, Text: fmt.Sprintf(format, args...)})
}

// warn puts the sites that are concerned, if any, into format.
func (r *remarker) warn(format string, concerned func(site) bool) {
	var ids []string
	for _, s := range r.all {
		if concerned(s) {
			ids = append(ids, s.id)
		}
	}
	if len(ids) > 0 {
		r.warning(format, words.Sites(ids))
	}
}

// weightsLikeCounts warns where cross-validation would keep many identical rows in one fold.
func (r *remarker) weightsLikeCounts(spec *kedgev1.TableSpec) {
	has := func(kind kedgev1.WeightKind) bool {
		return slices.ContainsFunc(r.all, func(s site) bool { return s.Weights == kind })
	}
	if spec.Folds > 0 && !givesFolds(spec) && spec.Counts == "" &&
		has(kedgev1.WeightKind_WEIGHT_KIND_WHOLE) && !has(kedgev1.WeightKind_WEIGHT_KIND_FRACTIONAL) {
		r.warning("the weights are whole numbers, and a row stays in one fold whatever its weight: "+
			"if they count identical rows, give --counts %s in place of --weights, or λ may be far too large", spec.Weights)
	}
}

func (r *remarker) readersNotes() {
	notes := newDictionary()
	var ids [][]string
	for _, s := range r.all {
		for _, note := range s.Notes {
			code := notes.code(note)
			if code == len(ids) {
				ids = append(ids, nil)
			}
			ids[code] = append(ids[code], s.id)
		}
	}
	const most = 10
	for code, note := range notes.texts[:min(most, len(ids))] {
		switch len(r.all) {
		case 1:
			r.note("%s", note)
		case len(ids[code]):
			r.note("every site: %s", note)
		default:
			r.note("%s: %s", words.Sites(ids[code]), note)
		}
	}
	if len(ids) > most {
		r.note("the readers made %d more notes like these", len(ids)-most)
	}
}

func (r *remarker) leftOut() {
	var missing, dropped, weightless int64
	var bySite []string
	for _, s := range r.all {
		missing += s.MissingCells
		dropped += s.DroppedRows
		weightless += s.WeightlessRows
		if s.MissingCells > 0 {
			bySite = append(bySite, fmt.Sprintf("%d at site %s%s", s.MissingCells, s.id, dropping(s.DroppedRows)))
		}
	}
	if missing > 0 {
		r.note("%s%s: %s", words.Count(missing, "missing cell"), dropping(dropped), words.List(bySite))
		if byColumn := missingByColumn(r.all, "missing cells by column: "); byColumn != "" {
			r.note("%s", byColumn)
		}
	}
	if weightless > 0 {
		r.note("%s left out for a weight or count of 0", words.Count(weightless, "row"))
	}
}

// similarLevels warns, once for each column, of levels that are probably one level spelt in two ways.
func (r *remarker) similarLevels(layout *kedgev1.Layout) {
	for _, column := range layout.Columns {
		spellings := map[string]string{}
		for _, level := range column.Levels {
			key := strings.TrimRight(dataset.Key(level), ".")
			if v := rank(level); !column.Codes && finite(v) && v != math.Trunc(v) { // a float32 that was written out in full
				key = decimal(v)
			}
			if other, seen := spellings[key]; seen {
				r.warning("column %q has the separate levels %q and %q: if they mean the same, spell them alike", column.Name, other, level)
				break
			}
			spellings[key] = level
		}
	}
}

func dropping(rows int64) string {
	if rows == 0 {
		return ""
	}
	return " (" + words.Count(rows, "row") + " dropped)"
}
