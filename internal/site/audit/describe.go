package audit

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Choices names what a job asks of a site's file, for its log. A choice that the job does not make is empty.
func Choices(start *kedgev1.Start) [][2]string {
	table := start.GetTable()
	return [][2]string{
		{"summary", table.GetSummary()}, {"by", table.GetBy()},
		{"analyst", start.Analyst}, {"loss", start.Loss}, {"method", start.Method}, {"formula", table.GetFormula()},
		{"where", table.GetWhere()},
		{"target", table.GetTarget()},
		{"features", words.List(table.GetFeatures())}, {"drop", words.List(table.GetDrop())},
		{"categorical", words.List(slices.Concat(table.GetCategorical(), table.GetCodes()))},
	}
}

// ColumnsUsed lists the target, the columns with other roles, the features, and all that expressions read.
func ColumnsUsed(start *kedgev1.Start, survey *kedgev1.Survey) []string {
	r := survey.GetRoles()
	names := []string{survey.Target, start.GetTable().GetWeights()}
	roles := []*kedgev1.Column{r.GetEvent(), r.GetStrata(), r.GetCounts(), r.GetOffset(), r.GetExposure(), r.GetFolds(), r.GetEntry(),
		survey.GetBy(),
		r.GetCluster()}
	for _, c := range slices.Concat(roles, survey.Columns) {
		names = append(names, c.GetName())
	}
	named := map[string]bool{}
	for _, name := range names {
		named[name] = true
	}
	for _, name := range survey.ExpressionColumns {
		if !named[name] {
			names = append(names, name)
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}
