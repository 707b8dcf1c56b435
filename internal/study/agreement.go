package study

import (
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/study/agreement"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// comparedColumn is a column of the files, with the pooled moments of its features.
type comparedColumn struct {
	name          string
	first, levels int
	moments       []agreement.Moments
}

// WarnOfDisagreement names the columns that some site finds unlike the others'. It takes the pooled moments
// of each feature, and those of the target unless that is nil.
func (s *Study) WarnOfDisagreement(features []agreement.Moments, target *agreement.Moments) error {
	if s.Sites.Len() < 2 || s.Layout.GetShape().GetSparse() || !s.Sites.Can(askAgreement.Name) {
		return nil
	}
	roles, err := s.roleColumns()
	if err != nil {
		return err
	}
	columns := slices.Concat(roles, s.comparedColumns(features, target))
	request := s.agreementRequest(columns)
	total := request.zero()
	if err := askAgreement.Ask(s.Asker, request, total); err != nil {
		return err
	}
	var others []string
	traced := 0
	for c, column := range columns {
		switch {
		case total.counts[c] == 0:
		case traced < request.places():
			traced++
			s.Warn(s.describeFlags(column, total.flagsOf(c, request.places())))
		default:
			others = append(others, column.name)
		}
	}
	if len(others) > 0 {
		s.Warn("the sites also disagree about " + words.QuotedList(others))
	}
	return nil
}

func (s *Study) comparedColumns(features []agreement.Moments, target *agreement.Moments) (columns []comparedColumn) {
	if target != nil {
		columns = append(columns, comparedColumn{s.Layout.Target, theTarget, 0, []agreement.Moments{*target}})
	}
	d := table.Design(s.Layout)
	for k, span := range d.Spans() {
		// The features of a spline or an interaction have no units of their own to get wrong.
		v := d.Variables[d.Terms[k].Variables[0]]
		if len(d.Terms[k].Variables) == 1 && len(v.Knots) == 0 {
			columns = append(columns, comparedColumn{span.Name, span.First, min(len(v.Levels), span.Width),
				features[span.First:][:span.Width]})
		}
	}
	return columns
}

func (s *Study) agreementRequest(columns []comparedColumn) *agreementRequest {
	r := &agreementRequest{rows: s.Rows(), sites: s.Sites.Len()}
	for _, c := range columns {
		r.firsts, r.levels = append(r.firsts, c.first), append(r.levels, c.levels)
		for _, m := range c.moments {
			r.weights, r.means, r.scatters = append(r.weights, m.Weight), append(r.means, m.Mean), append(r.scatters, m.Scatter)
		}
	}
	return r
}

var disagreements = [agreement.Flags]string{
	agreement.Larger:  "is far larger at %s than at the other sites; check its units",
	agreement.Smaller: "is far smaller at %s than over the other sites; check its units, and look for extreme values elsewhere",
	agreement.Shifted: "lies in another range at %s than at the other sites; check its units and its origin",
	agreement.OtherLevels: "lacks levels at %s that are common at the other sites, and has others instead; " +
		"check that all sites write them alike",
}

// describeFlags tells of the most telling kind, since one site's large values make all others' look small.
func (s *Study) describeFlags(column comparedColumn, flags []agreement.Flag) string {
	for flag := agreement.None + 1; flag < agreement.Flags; flag++ {
		if !slices.Contains(flags, flag) {
			continue
		}
		var ids []string
		for i, site := range s.Counts {
			if flags[i] == flag {
				ids = append(ids, site.ID)
			}
		}
		return fmt.Sprintf("column %q "+disagreements[flag], column.name, words.Sites(ids))
	}
	return fmt.Sprintf("column %q is unlike the other sites' at a site that lets only masked numbers leave; "+
		"check its units or its levels", column.name)
}
