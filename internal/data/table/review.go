package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// review turns what the sites found, and where they disagree, into a Refusal.
type review struct {
	spec *kedgev1.TableSpec
	all  []site
	// described holds the sites that got as far as their columns.
	described []site
	problems  []*problem
	flags     flagLine
}

// shared is a finding that one or more sites have in the same column.
type shared struct {
	// Finding is that of the first of them.
	*kedgev1.Finding
	first site
	ids   []string
	cells int64
	// These add up the profiles of a column with text.
	numbers int64
	variety variety
	codes   bool
	forms   forms
}

func newReview(spec *kedgev1.TableSpec, all []site) *review {
	described := slices.DeleteFunc(slices.Clone(all), func(s site) bool { return s.Shape == nil })
	return &review{spec: spec, all: all, described: described}
}

// refusal returns nil if there is no problem.
func (r *review) refusal() *Refusal {
	if len(r.problems) == 0 {
		return nil
	}
	refusal := &Refusal{problems: r.problems, flags: r.flags.spell(r.spec)}
	for _, s := range r.all {
		if advice := oneLine(s.Advice); advice != "" && !slices.Contains(refusal.advice, advice) {
			refusal.advice = append(refusal.advice, advice)
		}
	}
	return refusal
}

func (r *review) add(err error) {
	if err != nil && !slices.ContainsFunc(r.problems, func(p *problem) bool { return p.example == err.Error() }) {
		r.problems = append(r.problems, &problem{example: err.Error()})
	}
}

// addFindings lists the sites' findings by column. Missing cells come last,
// since those of a column that is dropped no longer matter.
func (r *review) addFindings() {
	all := r.sharedFindings()
	slices.SortStableFunc(all, func(a, b *shared) int {
		return cmp.Or(compareBools(a.Kind == missingFinding, b.Kind == missingFinding), cmp.Compare(a.Position, b.Position))
	})
	for _, f := range all {
		p := &problem{example: f.Example, extent: f.extent(), remedy: f.Remedy}
		if len(r.all) > 1 {
			p.site = f.ids[0]
		}
		switch f.Kind {
		case textFinding:
			r.adviseOnText(f, p)
		case spellingFinding:
			p.settled = r.flags.keepCodes(f.column())
		case nestedFinding:
			p.settled = f.isFeature() && r.drop(f.column())
		case missingFinding:
			if f.isFeature() && r.flags.drops(f.Column) {
				continue
			}
			p.settled = r.flags.allowMissing(f.isFeature() || f.Position == 0)
		}
		r.problems = append(r.problems, p)
	}
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func (r *review) sharedFindings() (all []*shared) {
	type key struct {
		kind           kedgev1.FindingKind
		column, detail string
	}
	byKey := map[key]*shared{}
	for _, s := range r.all {
		for _, f := range s.Findings {
			k := key{kind: f.Kind, column: f.Column}
			switch {
			case f.Stopped:
				k.detail = f.Example
			case f.Kind == otherFinding:
				k.detail = f.Remedy
			}
			if byKey[k] == nil {
				byKey[k] = &shared{Finding: f, first: s}
				all = append(all, byKey[k])
			}
			byKey[k].add(s.id, f)
		}
	}
	return all
}

func (f *shared) add(id string, found *kedgev1.Finding) {
	if len(f.ids) == 0 || f.ids[len(f.ids)-1] != id {
		f.ids = append(f.ids, id)
	}
	p := found.Profile
	f.cells, f.numbers, f.codes = f.cells+found.Cells, f.numbers+p.GetNumbers(), f.codes || p.GetCodes()
	f.forms.add(p)
	f.variety.add(p.GetCompared(), p.GetDistinct())
}

func (f *shared) extent() string {
	switch {
	case len(f.ids) > 1 && f.Stopped:
		return "at " + words.Sites(f.ids)
	case len(f.ids) > 1:
		return words.Count(f.cells, "cell") + ", at " + words.Sites(f.ids)
	case f.cells > 1:
		return words.Count(f.cells, "cell")
	}
	return ""
}

func (f *shared) column() *kedgev1.Column {
	return &kedgev1.Column{Name: f.Column, Position: f.Position}
}

func (f *shared) isFeature() bool {
	_, found := slices.BinarySearchFunc(f.first.Columns, f.Position, func(c *kedgev1.Column, at int32) int { return cmp.Compare(c.Position, at) })
	return found
}

// drop adds a feature to --drop, unless a flag has named it, which would then be a second role.
func (r *review) drop(c *kedgev1.Column) bool {
	named := func(value string) bool {
		return dataset.Key(value) == dataset.Key(c.Name) || value == fmt.Sprint(c.Position)
	}
	if len(r.spec.Features) > 0 || r.spec.Formula != "" || slices.ContainsFunc(slices.Concat(r.spec.Categorical, r.spec.Codes), named) {
		return false
	}
	r.flags.drop(c)
	return true
}

// fewestForIdentifiers is the evidence that tells an identifier from a category.
const fewestForIdentifiers = 4

// mostLevelsOfNumbers is the most distinct numbers that are likelier to be codes than measurements.
const mostLevelsOfNumbers = 12

// numbersElsewhere counts the column's cells at the sites that found no text in it.
func (r *review) numbersElsewhere(f *shared) (elsewhere int64) {
	for _, s := range r.described {
		if !slices.Contains(f.ids, s.id) {
			elsewhere += s.Rows
			if at := slices.IndexFunc(s.Missing, func(c *kedgev1.CellCount) bool { return c.GetColumn() == f.Column }); at >= 0 {
				elsewhere -= min(s.Missing[at].GetCells(), s.Rows)
			}
		}
	}
	return elsewhere
}

// holdsMeasurements tells whether most cells of a column with text are numbers,
// and nothing shows these to be a few levels.
func (r *review) holdsMeasurements(f *shared) bool {
	switch elsewhere := r.numbersElsewhere(f); {
	case f.numbers+elsewhere <= f.cells:
		return false
	case f.variety.most > mostLevelsOfNumbers:
		return true
	case elsewhere == 0:
		return f.variety.nearlyAllDistinct(fewestForIdentifiers)
	}
	return f.numbers <= f.cells || f.variety.nearlyAllDistinct(1) // the other sites have not compared their cells
}

func (r *review) adviseOnText(f *shared, p *problem) {
	name := flagValue(f.column())
	leaveOut := "leave it out with --drop " + name
	if len(r.spec.Features) > 0 {
		leaveOut = "take it from --features"
	}
	if r.spec.Formula != "" {
		leaveOut = "take it out of the formula"
	}
	if !r.flags.drops(f.Column) && r.adviseOnForm(f, p, leaveOut) {
		return
	}
	switch {
	case !f.isFeature():
		r.adviseOnTarget(f, p)
		return
	case r.flags.drops(f.Column):
		p.remedy = leaveOut
	case r.holdsMeasurements(f):
		p.remedy = "most of the column is numbers: correct the text, name it in --missing-values, or " + leaveOut
	case f.variety.nearlyAllDistinct(fewestForIdentifiers):
		p.remedy = "nearly all values differ, as an identifier's do: " + leaveOut
	case f.variety.tooManyLevels():
		p.remedy = "it has too many values for indicators: " + leaveOut
	case f.codes:
		p.remedy, p.settled = leaveOut+", or make indicators of it with --codes "+name, r.flags.keepCodes(f.column())
		return
	default:
		p.remedy, p.settled = leaveOut+", or make indicators of it with --categorical "+name, r.flags.makeCategorical(f.column())
		return
	}
	p.settled = r.drop(f.column())
}

func (r *review) adviseOnTarget(f *shared, p *problem) {
	switch {
	case f.first.Shape.GetColumns() == 1 && !f.first.Shape.Sparse:
		return // the reader has said that this is no table
	case r.spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_TIME:
		p.remedy = "this is the time: correct the cell, or name another column with --target"
		return
	case r.spec.Target == "" && !f.first.Shape.GetSparse():
		p.remedy = "as the last column this is the target: name another with --target, leave it out with --drop " + flagValue(f.column()) + ", or "
	default:
		p.remedy = "this is the target: correct the cell, or "
	}
	p.remedy += "give --loss logistic if its values are two classes"
	if f.variety.most == 2 && f.numbers == 0 {
		r.flags.logistic, p.settled = true, true
	}
}
