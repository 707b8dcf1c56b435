package summarize

import (
	"fmt"
	"maps"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// settleColumns lays out every column that any site has, since a description is how one learns what they have.
func settleColumns(e *epoch, surveys []*kedgev1.Survey) error {
	e.passOnNotes()
	e.Layout = &kedgev1.Layout{}
	// bySite has, for each column of the layout, each site's own or nil.
	var bySite [][]*kedgev1.Column
	var names []string
	groups := make([]*kedgev1.Column, len(surveys))
	for i, survey := range surveys {
		groups[i] = survey.By
		own := dataset.Match(namesOf(survey.Columns), names)
		matched := make([]bool, len(survey.Columns))
		for k, at := range own {
			if at >= 0 {
				bySite[k][i], matched[at] = survey.Columns[at], true
			}
		}
		for at, c := range survey.Columns {
			if !matched[at] {
				names, bySite = append(names, c.Name), append(bySite, make([]*kedgev1.Column, len(surveys)))
				bySite[len(bySite)-1][i] = c
			}
		}
	}
	e.warnOfAbsent(names, bySite)
	for k, name := range names {
		e.Layout.Columns = append(e.Layout.Columns, e.commonColumn(name, bySite[k]))
	}
	if e.Spec.By != "" {
		e.Layout.By = e.commonColumn(groups[0].GetName(), groups)
	}
	return e.checkLayout(names)
}

// warnOfAbsent names together the columns that the same sites lack.
func (e *epoch) warnOfAbsent(names []string, bySite [][]*kedgev1.Column) {
	absent := map[string][]string{}
	for k, name := range names {
		var lacking []string
		for i, c := range bySite[k] {
			if c == nil {
				lacking = append(lacking, e.siteIDs()[i])
			}
		}
		if lacking != nil {
			absent[words.Sites(lacking)] = append(absent[words.Sites(lacking)], name)
		}
	}
	for _, sites := range slices.Sorted(maps.Keys(absent)) {
		e.Warn(fmt.Sprintf("columns that are absent at %s count as missing there: %s", sites, words.QuotedList(absent[sites])))
	}
}

func (e *epoch) checkLayout(names []string) error {
	for _, name := range e.Spec.Drop {
		// A site whose policy lists columns may have this one among those that it withholds.
		mayHave := func(s *kedgev1.Survey) bool { return s.Narrowed || !slices.Contains(s.AbsentDrops, name) }
		if !slices.ContainsFunc(e.surveys, mayHave) {
			return fault.Input("--drop %q names no column at any site; %s", name, table.Suggest(name, names))
		}
	}
	switch {
	case len(names) == 0:
		return fault.Input("no column is left to describe; check --drop, or name some with --features")
	case groupsOf(e.Layout) > mostGroups+1:
		return fault.Input("--by %q has more than %d values; give a column of a few groups", e.Spec.By, mostGroups)
	}
	return nil
}

// commonColumn is text if it is text anywhere, and lists its values only if every site does.
func (e *epoch) commonColumn(name string, bySite []*kedgev1.Column) *kedgev1.Column {
	common := &kedgev1.Column{Name: name}
	var numbers, unlisted []string
	reason := ""
	for i, c := range bySite {
		id := e.siteIDs()[i]
		switch {
		case c == nil:
		case c.Unlisted != "" && (reason == "" || reason == c.Unlisted):
			unlisted, reason = append(unlisted, id), c.Unlisted
		case !c.Categorical && !c.Blank:
			numbers = append(numbers, id)
		}
		common.Categorical = common.Categorical || c.GetCategorical()
		common.Levels = append(common.Levels, c.GetLevels()...)
	}
	common.Levels = table.Ascending(common.Levels)
	switch {
	case len(unlisted) > 0:
		common.Levels, common.Unlisted = nil, reason
		e.Warn(fmt.Sprintf("the column %q is only counted: at %s %s", name, words.Sites(unlisted), reason))
	case common.Categorical && len(numbers) > 0:
		e.Warn(fmt.Sprintf("the column %q has text at some sites but none at %s, whose values are not listed; "+
			"name it in --categorical, or its texts in --missing-values", name, words.Sites(numbers)))
	}
	return common
}
