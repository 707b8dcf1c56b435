package job

import (
	"strings"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

// The sections of the help.
const (
	Columns         = "Columns"
	Model           = "Model"
	Inference       = "Inference"
	CrossValidation = "Cross-validation"
	Method          = "Method"
)

// Default returns the job that no flag has changed.
func Default() Job {
	return Job{
		Missing: "error", Loss: "squared", Ties: "efron", L1Ratio: 1, Intercept: true, Standardize: true,
		CrossValidate: true, Folds: 5, LambdaRule: "min",
		Graph: mixing.Default, Method: method.Default, AnchorPower: 1.5, AnchorGamma: 2, Tolerance: DefaultTolerance, MaxRounds: 100_000,
	}
}

var (
	withCrossValidation = Condition{"--lambda cv", func(j Job) bool { return j.CrossValidate }}
	withAStep           = Condition{"another --method than async", func(j Job) bool { return j.Method != method.Async }}
	withFolds           = Condition{"a --tol above 0", Job.HasFolds}
	withPower           = Condition{"--method power", func(j Job) bool { return j.Method == "power" }}
)

// Options is the one table of job options, in the order of the help.
var Options = []Option{
	{Flag: "formula", Field: "Formula", Section: Columns, Check: checkFormula, Needs: "expressions",
		Usage: "the model as `TEXT` in R's notation, such as 'died ~ arm * sex + ns(age, 3)'"},
	{Flag: "where", Field: "Where", Section: Columns, Check: checkWhere, Needs: "expressions",
		Usage: "use only the rows where this `TEXT` is true, such as 'age >= 18'"},
	{Flag: "target", Field: "Target", Section: Columns,
		Usage: "the column to predict, by `NAME` or by number from 1 (default the last)"},
	{Flag: "features", Field: "Features", Section: Columns, Needs: "features", Check: checkFeatures,
		Usage: "the only columns `A,B` to use as features (default all others)"},
	{Flag: "drop", Field: "Drop", Section: Columns,
		Usage: "columns `A,B` that are not features"},
	{Flag: "categorical", Field: "Categorical", Section: Columns,
		Usage: "columns `A,B` to turn into indicators"},
	{Flag: "codes", Field: "Codes", Section: Columns, Needs: "codes",
		Usage: "the same for columns `A,B` whose exact text counts, so that 042 is not 42 and NA is a level"},
	{Flag: "weights", Field: "Weights", Section: Columns,
		Usage: "the `COLUMN` of row weights"},
	{Flag: "counts", Field: "Counts", Section: Columns, Needs: "counts",
		Usage: "the `COLUMN` of how many identical rows each row stands for"},
	{Flag: "missing", Field: "Missing", Section: Columns, Choices: []string{"error", "drop", "mean"},
		Usage: "what to do about a missing cell"},
	{Flag: "missing-values", Field: "MissingValues", Section: Columns, Needs: "missing-values",
		Usage: "more cells `A,B` that mean missing, such as -999, or COLUMN=A for one column"},

	{Flag: "loss", Field: "Loss", Section: Model, Choices: loss.Names(), ValueNeeds: map[string]string{"cox": "cox"},
		Usage: "the loss"},
	{Flag: "negative", Field: "Negative", Section: Model, Check: checkNegative,
		Usage: "logistic, cox: the `LABEL` of the negative class, or of a censored time (default by the labels' meaning)"},
	{Flag: "positive", Field: "Positive", Section: Model, Check: checkPositive, Needs: "positive",
		Usage: "or the labels `A,B` of the positive class, or of an event; all others are negative or censored"},
	{Flag: "event", Field: "Event", Section: Model, Check: checkEvent, Needs: "cox",
		Usage: "cox: the `COLUMN` that tells an event from a censored time"},
	{Flag: "entry", Field: "Entry", Section: Model, Check: checkEntry, Needs: "entry",
		Usage: "cox: the `COLUMN` of the time after which a row is at risk, for delayed entry or start–stop rows"},
	{Flag: "strata", Field: "Strata", Section: Model, Needs: "cox",
		Usage: "cox: the `COLUMN` of strata within each site"},
	{Flag: "ties", Field: "Ties", Section: Model, Choices: []string{"efron", "breslow"}, Needs: "cox",
		Usage: "cox: the rule for tied events"},
	{Flag: "risk-at", Field: "RiskAt", Section: Model, Check: checkRiskAt, Needs: "risk-at",
		Usage: "cox: keep the baseline hazard at the times `T,U`, so that predict can give absolute risks"},
	{Flag: "huber-delta", Field: "HuberDelta", Section: Model, Positive: true, Check: checkHuberDelta,
		Usage: "huber: the residual `D` at which the loss turns linear (default from the target's spread)"},
	{Flag: "lambda", Field: "Lambda", Section: Model,
		Word:  Word{Text: "cv", Purpose: "to choose one by cross-validation", Field: "CrossValidate"},
		Usage: "the weight λ of the penalty, or cv to choose it by cross-validation"},
	{Flag: "l1-ratio", Field: "L1Ratio", Section: Model, Check: checkL1Ratio,
		Usage: "the share `R` of the ℓ₁ penalty: 1 is the lasso, 0 is ridge"},
	{Flag: "unpenalized", Field: "Unpenalized", Section: Model, Needs: "unpenalized",
		Usage: "columns `A,B` that bear no penalty"},
	{Flag: "reference", Field: "Reference", Section: Model, Needs: "reference",
		Usage: "the levels whose coefficients are 0, as `COLUMN=LEVEL,...` (default the first, where one is needed)"},
	{Flag: "offset", Field: "Offset", Section: Model, Needs: "offset",
		Usage: "a `COLUMN` to add to the linear predictor"},
	{Flag: "exposure", Field: "Exposure", Section: Model, Needs: "offset",
		Usage: "a `COLUMN` whose logarithm is added to the linear predictor"},
	{Flag: "site-intercepts", Field: "SiteIntercepts", Section: Model, Check: checkSiteIntercepts, Needs: "site-intercepts",
		Usage: "give each site an unpenalised intercept of its own, which the model lists"},
	{Flag: "no-intercept", Field: "Intercept", Section: Model,
		Usage: "fit no intercept"},
	{Flag: "no-standardize", Field: "Standardize", Section: Model,
		Usage: "penalise the coefficients in the file's own units"},

	{Flag: "standard-errors", Field: "StandardErrors", Section: Inference, Choices: []string{"model", "robust"},
		Check: checkStandardErrors, Needs: "standard-errors",
		Usage: "with --lambda 0 or --refit, give intervals and p-values from errors of this kind"},
	{Flag: "refit", Field: "Refit", Section: Inference, Needs: "refit", With: withPenalty,
		Usage: "fit the chosen columns again without a penalty"},
	{Flag: "cluster", Field: "Cluster", Section: Inference, Check: checkCluster, Needs: "cluster",
		Usage: "a site's rows that share a value of this `COLUMN` share a fold, and robust errors sum their scores"},
	{Flag: "check-hazards", Field: "CheckHazards", Section: Inference, Check: checkHazardChecks, Needs: "check-hazards",
		Usage: "cox: test each term for proportional hazards"},
	{Flag: "heterogeneity", Field: "Heterogeneity", Section: Inference, Check: checkHeterogeneity, Needs: "heterogeneity",
		Usage: "compare the sites' own estimates of this `TERM` by a random-effects analysis"},

	{Flag: "folds", Field: "Folds", Section: CrossValidation, Positive: true, Check: checkFolds, With: withFolds,
		Word: Word{Text: "sites", Purpose: "to make each site a fold", Field: "FoldsBySite"}, ValueNeeds: map[string]string{"sites": "site-folds"},
		Usage: "the number of folds, or sites to make each site one; beside a given --lambda they score it"},
	{Flag: "fold-column", Field: "FoldColumn", Section: CrossValidation, Needs: "fold-column", Check: checkFoldColumn, With: withFolds,
		Usage: "take the folds from this `COLUMN`"},
	{Flag: "lambda-rule", Field: "LambdaRule", Section: CrossValidation, Choices: []string{"min", "1se"}, With: withCrossValidation,
		Usage: "the λ of least held-out loss, or the largest within one standard error of it"},
	{Flag: "seed", Field: "Seed", Section: CrossValidation,
		Usage: "the seed `N` of the folds and of the random graph"},

	{Flag: "graph", Field: "Graph", Section: Method, Hints: mixing.Names(),
		Usage: "who talks to whom, by `NAME|FILE`: " + strings.Join(mixing.Names(), ", ")},
	{Flag: "method", Field: "Method", Section: Method, Choices: append(method.RegressionNames(), method.Async), Check: checkMethod,
		ValueNeeds: map[string]string{method.Newton: "newton", method.Async: "async"},
		Usage:      "the method"},
	{Flag: "step", Field: "Step", Section: Method, Positive: true, With: withAStep,
		Usage: "the primal step `A` (default computed)"},
	{Flag: "anchor-power", Field: "AnchorPower", Section: Method, Positive: true, With: withPower,
		Usage: "power: the `P` of β = G/(k^P + G)"},
	{Flag: "anchor-gamma", Field: "AnchorGamma", Section: Method, Positive: true, With: withPower,
		Usage: "power: the `G` of β = G/(k^P + G)"},
	{Flag: "start", Field: "Start", Section: Method, Check: checkStart,
		Usage: "a CSV `FILE` of first coefficients: one row for all agents, or one for each (default zero)"},
	{Flag: "tol", Field: "Tolerance", Section: Method,
		Usage: "stop at this optimality `T`; 0 runs exactly --max-rounds rounds"},
	{Flag: "max-rounds", Field: "MaxRounds", Section: Method, Positive: true, Check: checkMaxRounds,
		Usage: "the most rounds `K`"},
}
