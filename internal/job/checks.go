package job

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func checkNegative(j Job, _ int) error {
	if j.Negative != "" && j.Family().Target != loss.TwoClasses && !j.isCox() {
		return fault.Input("--negative names a class, but the loss is %s; add --loss logistic", j.Loss)
	}
	return nil
}

func checkPositive(j Job, _ int) error {
	switch {
	case len(j.Positive) == 0:
	case j.Family().Target != loss.TwoClasses && !j.isCox():
		return fault.Input("--positive names a class, but the loss is %s; add --loss logistic", j.Loss)
	case j.Negative != "":
		return fault.Input("--positive and --negative each give all other labels to the other class; choose one")
	case slices.ContainsFunc(j.Positive, func(label string) bool { return table.LabelKey(label) == "" }):
		return fault.Input("--positive has an empty label, and an empty cell is missing; give each label as the files write it")
	}
	return nil
}

func checkHuberDelta(j Job, _ int) error {
	if j.HuberDelta > 0 && !j.Family().Robust {
		return fault.Input("--huber-delta has no meaning for the %s loss; add --loss huber", j.Loss)
	}
	return nil
}

func checkL1Ratio(j Job, _ int) error {
	if !(j.L1Ratio >= 0 && j.L1Ratio <= 1) {
		return fault.Input("--l1-ratio is %v; it must lie between 0 (ridge) and 1 (lasso)", j.L1Ratio)
	}
	return nil
}

func checkFolds(j Job, _ int) error {
	if j.Folds < 2 || j.Folds > table.MaxFolds {
		return fault.Input("--folds is %d; it must lie between 2 and %d", j.Folds, table.MaxFolds)
	}
	return nil
}

func checkFoldColumn(j Job, _ int) error {
	if j.FoldColumn != "" && (j.FoldsBySite || j.Folds != Default().Folds) {
		return fault.Input("--folds and --fold-column both give the folds; choose one")
	}
	return nil
}

func checkFeatures(j Job, _ int) error {
	if slices.Contains(j.Features, "") {
		return fault.Input("--features has an empty name; give each column's name or number")
	}
	return nil
}

func checkMethod(j Job, _ int) error {
	if !j.Algorithm().Exact && math.IsInf(j.Family().MaxCurvature, 1) {
		return fault.Input("--method %s takes fixed gradient steps, and none is safe on the %s loss, whose curvature has no bound; "+
			"use --method %s, restarted or p-extra", j.Method, j.Loss, method.Default)
	}
	return checkAsync(j)
}

func checkStart(j Job, sites int) error {
	if len(j.Start) > 1 && len(j.Start) != sites {
		return fault.Input("--start has %d rows; give one for all agents, or one for each of the %d", len(j.Start), sites)
	}
	for _, row := range j.Start {
		if slices.ContainsFunc(row, func(x float64) bool { return !finite(x) }) {
			return fault.Input("--start has a missing or infinite value; give a number for every coefficient")
		}
	}
	return nil
}

func checkMaxRounds(j Job, _ int) error {
	if j.MaxRounds < 1 {
		return fault.Input("--max-rounds is %d; it must be at least 1", j.MaxRounds)
	}
	return nil
}
