package job

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
)

// The analyses.
const (
	Fit      = "fit"
	Describe = "describe"
	Survival = "survival"
	Validate = "validate"
)

// IsFit tells whether an analysis is a fit, as the empty one is.
func IsFit(analysis string) bool { return analysis == "" || analysis == Fit }

// usage names an option that a summary takes. Without a text, its help is that of a fit.
type usage struct{ flag, text string }

var ofEverySummary = []usage{
	{"where", ""}, {"counts", ""}, {"missing-values", ""}, {"graph", ""}, {"seed", "the seed `N` of the random graph"},
}

var ofSummary = map[string][]usage{
	Describe: {
		{"features", "the columns `A,B` to describe (default all)"},
		{"drop", "columns `A,B` to leave out"},
		{"categorical", "columns `A,B` whose values are levels, though they are numbers or many"},
		{"codes", ""},
		{"missing", "what to do about a missing group or site"},
	},
	Survival: {
		{"formula", "the times, events and groups, as `TEXT` such as 'Surv(days, died) ~ arm'"},
		{"positive", "the labels `A,B` of an event"},
		{"negative", "the `LABEL` of a censored time"},
		{"codes", "columns `A,B` whose exact text counts, so that 042 is not 42 and NA is a level"},
		{"missing", ""},
	},
	Validate: {
		{"risk-at", "cox: the time `T` by which to compare the model's risks (default the last that it has)"},
		{"missing", "what to do about a missing cell, if not as in the model's fit"},
	},
}

// OptionsOf returns the options that an analysis takes.
func OptionsOf(analysis string) (options []Option) {
	if IsFit(analysis) {
		return Options
	}
	for _, u := range slices.Concat(ofSummary[analysis], ofEverySummary) {
		o := Options[slices.IndexFunc(Options, func(o Option) bool { return o.Flag == u.flag })]
		o.Section, o.Usage, o.With = "Rows and columns", cmp.Or(u.text, o.Usage), Condition{}
		if o.Flag == "graph" || o.Flag == "seed" {
			o.Section = "Network"
		}
		if o.Flag == "missing" {
			o.Choices = []string{"error", "drop"}
		}
		options = append(options, o)
	}
	return options
}

// CheckAnalysis refuses a public Job that sets what a summary would ignore. Any method will do, as all its sums are masked.
func CheckAnalysis(analysis string, public reflect.Value) error {
	if IsFit(analysis) {
		return nil
	}
	if ofSummary[analysis] == nil {
		return fault.Input("the analysis %.40q is unknown; choose one of fit, describe, survival, validate", analysis)
	}
	taken := OptionsOf(analysis)
	for _, o := range Options {
		at, value := slices.IndexFunc(taken, func(t Option) bool { return t.Flag == o.Flag }), o.Public(public)
		switch {
		case value.IsZero() || o.Flag == "method":
		case at < 0:
			return fault.Input("%s takes no --%s; leave it out", analysis, o.Flag)
		case taken[at].Choices != nil && !slices.Contains(taken[at].Choices, value.String()):
			return fault.Input("%s takes no --%s %.40s; choose one of %s", analysis, o.Flag, value, words.List(taken[at].Choices))
		}
	}
	return nil
}

// CheckSummary is Validate for a summary, whose job has no model to check.
func (j Job) CheckSummary() error {
	if j.Negative != "" && len(j.Positive) > 0 {
		return fault.Input("--negative and --positive both divide the labels; choose one")
	}
	return fault.Mark(fault.ErrBadInput, checkWhere(j, 0))
}
