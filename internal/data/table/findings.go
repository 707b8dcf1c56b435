package table

import (
	"errors"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/expression"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

const (
	otherFinding    = kedgev1.FindingKind_FINDING_KIND_UNSPECIFIED
	textFinding     = kedgev1.FindingKind_FINDING_KIND_TEXT
	missingFinding  = kedgev1.FindingKind_FINDING_KIND_MISSING
	spellingFinding = kedgev1.FindingKind_FINDING_KIND_SPELLINGS
	nestedFinding   = kedgev1.FindingKind_FINDING_KIND_NESTED
)

// findings gathers what is wrong with a file: one finding for each column and problem.
type findings struct {
	all   []*kedgev1.Finding
	byKey map[findingKey]*kedgev1.Finding
	// examples holds, by Finding.Example, what stays at the site.
	examples map[string]example
}

type findingKey struct {
	kind     kedgev1.FindingKind
	position int
	// problem tells other findings apart.
	problem string
}

// example is the first case of a finding, with the cell's content.
type example struct {
	text  string
	cause error
}

func newFindings() *findings {
	return &findings{byKey: map[findingKey]*kedgev1.Finding{}, examples: map[string]example{}}
}

func (f *findings) any() bool { return len(f.all) > 0 }

// add counts a bad cell.
func (f *findings) add(kind kedgev1.FindingKind, bad *dataset.Error) {
	key := findingKey{kind: kind, position: bad.Position}
	if kind == otherFinding {
		key.problem = bad.Problem
	}
	if f.byKey[key] == nil {
		bare := *bad
		bare.Remedy = ""
		f.byKey[key] = &kedgev1.Finding{Kind: kind, Position: int32(bad.Position), Example: bare.Redacted(), Remedy: bad.Remedy}
		if bad.Position > 0 {
			f.byKey[key].Column = bad.Column
		}
		f.keep(f.byKey[key], example{bare.Error(), bad})
	}
	f.byKey[key].Cells++
}

// stop records the error that ended the reading.
func (f *findings) stop(err error) {
	own := err.Error()
	if place, ok := errors.AsType[*expression.Error](err); ok {
		own = place.Line()
	}
	public := own
	if bad, ok := errors.AsType[*dataset.Error](err); ok {
		public = bad.Redacted()
	}
	f.keep(&kedgev1.Finding{Example: public, Stopped: true}, example{own, err})
}

func (f *findings) keep(finding *kedgev1.Finding, e example) {
	// A path may hold bytes that a message cannot carry.
	finding.Example, finding.Remedy = strings.ToValidUTF8(finding.Example, "?"), strings.ToValidUTF8(finding.Remedy, "?")
	f.all, f.examples[finding.Example] = append(f.all, finding), e
}

// noteFaults records the cells that the reader could not read.
func (l *loader) noteFaults(row *dataset.Row) {
	for _, bad := range row.Faults {
		kind, j := otherFinding, bad.Position-1
		switch {
		case bad.Flaw == dataset.Undefined: // which is no fault if the row is left out anyway
			continue
		case bad.Flaw == dataset.Nested:
			kind = nestedFinding
		case j < 0 || !l.roles.of[j].isFeature() && j != l.roles.target:
			if bad.Flaw == dataset.NotANumber && j >= 0 {
				bad.Remedy = "correct the cell, or give " + string(l.roles.of[j]) + " another column"
			}
		case bad.Flaw == dataset.NotANumber || bad.Flaw == dataset.MixedTruth:
			// From here on the column is read as text, which costs no error for each cell.
			kind, l.kinds[j] = textFinding, dataset.Text
			l.reader.SetKinds(l.kinds)
		}
		l.findings.add(kind, bad)
	}
}

func hasFault(row *dataset.Row, column int) bool {
	return slices.ContainsFunc(row.Faults, func(bad *dataset.Error) bool { return bad.Position == column+1 })
}
