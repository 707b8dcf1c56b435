package summarize

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/summarize/conceal"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
	"github.com/kedge-opt/kedge/summary"
)

// wholeNumbers adds counts exactly, for any number of sites.
var wholeNumbers = fixed.Format{Bits: 64, Exponent: 43}

// epoch is what the coordinator knows in one attempt.
type epoch struct {
	*study.Study
	surveys []*kedgev1.Survey
	// minCount is the largest of any site.
	minCount int
}

func (e *epoch) siteIDs() []string { return e.Sites.Graph().Names() }

func (e *epoch) small(count float64) bool { return conceal.Small(count, e.minCount) }

func (e *epoch) checkRows() error {
	if e.Rows() > 0 {
		return nil
	}
	return fault.Input("no site has a row to use; check the files, --where and --missing")
}

// passOnNotes tells what the sites' readers assumed, and of missing values that no cell has held.
func (e *epoch) passOnNotes() {
	for _, note := range e.bySites((*kedgev1.Survey).GetNotes) {
		e.Note(note)
	}
	for _, warning := range e.bySites((*kedgev1.Survey).GetWarnings) {
		e.Warn(warning)
	}
	for k, value := range e.Spec.MissingValues {
		matched := func(s *kedgev1.Survey) bool { return k >= len(s.MatchedMissingValues) || s.MatchedMissingValues[k] }
		if !slices.ContainsFunc(e.surveys, matched) {
			e.Warn(fmt.Sprintf("--missing-values %q matches no cell at any site; check its spelling", value))
		}
	}
}

// bySites returns each text of the surveys once, after the sites that have it.
func (e *epoch) bySites(textsOf func(*kedgev1.Survey) []string) (texts []string) {
	sites := map[string][]string{}
	for i, survey := range e.surveys {
		for _, text := range textsOf(survey) {
			if sites[text] == nil {
				texts = append(texts, text)
			}
			sites[text] = append(sites[text], e.siteIDs()[i])
		}
	}
	for k, text := range texts {
		texts[k] = words.Sites(sites[text]) + ": " + text
	}
	return texts
}

// header returns what every result says of its rows. Call it after the last sum and the last warning.
func (e *epoch) header() summary.Study {
	rows := make([]float64, len(e.surveys))
	for i, survey := range e.surveys {
		rows[i] = float64(survey.Rows)
	}
	total, sites := conceal.Parts(rows, e.minCount)
	counts := make([]summary.Count, len(sites))
	for i, cell := range sites {
		counts[i] = cell.Count()
	}
	return e.headerWith(total.Count(), counts)
}

// headerWith is header for a result whose table has concealed the sites' rows in its own way.
func (e *epoch) headerWith(rows summary.Count, sites []summary.Count) summary.Study {
	header := summary.Study{
		Format: summary.Format, Analysis: e.Spec.Summary, Where: e.Spec.Where, Rows: rows,
		LeftOut: e.Sites.LeftOut(), MinCount: e.minCount, Sums: e.TreeSums, Warnings: e.Warnings,
	}
	var excluded, dropped float64
	for i, survey := range e.surveys {
		header.Sites = append(header.Sites, summary.Site{ID: e.siteIDs()[i], Rows: sites[i]})
		excluded += float64(survey.FilteredRows)
		dropped += float64(survey.DroppedRows)
	}
	header.Excluded, header.Dropped = conceal.Alone(excluded, e.minCount), conceal.Alone(dropped, e.minCount)
	return header
}

// distinctFromAll keeps a group or a site that is called "all" apart from everyone.
func distinctFromAll(kind, name string) string {
	if name == summary.All {
		return kind + "=" + name
	}
	return name
}
