package table

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// site is a survey with the id of its sender.
type site struct {
	id string
	*kedgev1.Survey
}

func hasRows(s site) bool { return s.Rows > 0 }

// Settle finds the layout that all sites share, and what the user should know
// about their files. ids and surveys are in the order of the sites.
func Settle(spec *kedgev1.TableSpec, ids []string, surveys []*kedgev1.Survey) (*kedgev1.Layout, []Remark, error) {
	all, err := checkedSites(spec, ids, surveys)
	if err != nil {
		return nil, nil, err
	}
	if refusal := refuse(spec, all); refusal != nil {
		return nil, nil, refusal
	}
	if !slices.ContainsFunc(all, hasRows) {
		return nil, nil, noRows(all)
	}
	if err := checkMissingByColumn(spec, all); err != nil {
		return nil, nil, err
	}
	layout, err := settleFeatures(spec, all)
	if err != nil {
		return nil, nil, err
	}
	switch {
	case Width(layout) > 0 || spec.Summary != "": // a single survival curve has no feature
	case spec.Formula != "":
		return nil, nil, fault.Input("the formula has no term to fit; add one")
	default:
		return nil, nil, fault.Input("there is no feature, only the target %q; check --drop, and --delimiter if the files have more columns", layout.Target)
	}
	if labelUseOf(spec) != nil {
		if layout.Labels, err = newLabelling(spec, all).settle(); err != nil {
			return nil, nil, err
		}
	}
	if err := settleFolds(spec, layout, all); err != nil {
		return nil, nil, err
	}
	return layout, remarks(spec, layout, all), nil
}

// refuse names every problem that can be seen before any is mended, or returns nil.
func refuse(spec *kedgev1.TableSpec, all []site) *Refusal {
	r := newReview(spec, all)
	r.compareColumns()
	r.addFindings()
	r.addClashes()
	if len(r.problems) > 0 && len(r.described) == len(all) && labelUseOf(spec) != nil {
		if l := newLabelling(spec, all); !l.named.given() && len(l.labels) > 2 {
			_, err := l.settle()
			r.add(err)
		}
	}
	return r.refusal()
}

func checkedSites(spec *kedgev1.TableSpec, ids []string, surveys []*kedgev1.Survey) ([]site, error) {
	if len(ids) != len(surveys) {
		return nil, fault.Input("%s sent %s", words.Count(len(ids), "site"), words.Count(len(surveys), "survey"))
	}
	all := make([]site, len(ids))
	for i, survey := range surveys {
		if err := checkSurvey(survey, spec); err != nil {
			return nil, fault.Input("site %s sent a description of its file that is not valid: %w; "+
				"check that it runs the same version of kedge", ids[i], err)
		}
		all[i] = site{ids[i], survey}
	}
	return all, nil
}

func noRows(all []site) error {
	var dropped, weightless, filtered int64
	for _, s := range all {
		dropped += s.DroppedRows
		weightless += s.WeightlessRows
		filtered += s.FilteredRows
	}
	switch {
	case dropped > 0:
		return fault.Input("no site has a row left after dropping %s with missing cells; "+
			"use --missing mean, or leave out the emptiest columns with --drop%s", words.Count(dropped, "row"), missingByColumn(all, ": "))
	case filtered > 0 && weightless == 0:
		return fault.Input("--where is true in none of the %s; check it, and the case of its quoted text", words.Count(filtered, "row"))
	case weightless > 0:
		return fault.Input("every row of every site has the weight 0 or the count 0; check --weights and --counts")
	}
	return fault.Input("no site has any rows; check the files")
}

func settleFeatures(spec *kedgev1.TableSpec, files []site) (*kedgev1.Layout, error) {
	first := leading(files)
	layout := &kedgev1.Layout{Target: first.Target, Shape: first.Shape, Roles: first.Roles}
	if first.Shape.Sparse {
		return layout, settleIndices(layout, files, spec)
	}
	if spec.Formula != "" && spec.Summary == "" { // a summary's variables are groups, and make no terms
		return layout, settleFormula(spec, layout, files)
	}
	var err error
	layout.Columns, err = settleColumns(first, files)
	return layout, err
}
