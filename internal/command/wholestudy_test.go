package command_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
)

const fixedCox = survival + "--features age,dose,arm --categorical arm --lambda 0 "

// spells cuts each patient's follow-up into rows of at most two days.
func (patients trial) spells(t *testing.T) string {
	text := "site,patient,arm,age,dose,start,days,died\n"
	for i, p := range patients {
		for start := 0.0; start < p.days; start += 2 {
			stop, died := min(start+2, p.days), 0.0
			if stop == p.days {
				died = p.died
			}
			text += fmt.Sprintf("s%d,p%d,%c,%v,%v,%v,%v,%v\n", p.site, i, "ABC"[p.arm], p.age, p.dose, start, stop, died)
		}
	}
	return write(t, "spells.csv", text)
}

func statistics(tests []kedge.Test) (values []float64) {
	for _, test := range tests {
		values = append(values, test.Statistic, float64(test.DF))
	}
	return values
}

func TestStartStopRowsGiveTheModelOfWholePatients(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		patients = patients.edited(func(p *patient) { p.days = min(p.days, 12) })
		flags += fixedCox + "--standard-errors robust --check-hazards --risk-at 4,2 --heterogeneity age "
		wholeFile, spellsFile := patients.file(t), patients.spells(t)
		whole, cut := fit(t, flags, wholeFile), fit(t, flags+"--entry start --cluster patient", spellsFile)
		figures := func(m *kedge.Model) []float64 {
			risk, err := m.RiskAt(4, "s1")
			check(t, err)
			value, err := risk.Predict([]float64{0, 1, 0, 60, 1})
			check(t, err)
			return slices.Concat(m.Coefficients, m.StandardErrors.Values, statistics(m.Tests), statistics(m.HazardChecks), []float64{
				*m.LogLikelihood, *m.AIC, float64(*m.Events), m.Heterogeneity.Q, value,
			})
		}
		near(t, figures(cut.converged()), figures(whole.converged()), 1e-5)
		contains(t, cut.stdout, "over 150 clusters", "joint tests", "(global)", "random-effects", "events in", "AIC", "% by 2")
		concordance := func(r result, file string) string {
			_, text, _ := strings.Cut(run(t, "predict", r.modelPath, file).exits(0).stderr, "concordance")
			return text
		}
		if got, want := concordance(cut, spellsFile), concordance(whole, wholeFile); got != want || want == "" {
			t.Errorf("the concordance is %q, want %q", got, want)
		}
	})
}

func TestStartStopRowsAreCrossValidatedAlsoWhenWide(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		patients = patients[:36].edited(func(p *patient) { p.days = min(p.days, 4) })
		// An indicator for each patient makes more columns than a site has rows.
		flags += survival + "--entry start --cluster patient --categorical arm,patient --folds 3 --max-rounds 20000"
		m := fit(t, flags, patients.spells(t)).converged()
		if len(m.Features) != 41 || len(m.CrossValidation.Quality.Measures) == 0 {
			t.Errorf("got %+v", m)
		}
	})
}

func TestRiskIsBreslowsEstimate(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.file(t)
		r := fit(t, flags+survival+"--features age --lambda 0.01 --risk-at 3", file)
		score := func(p patient) float64 { return math.Exp(r.converged().Coefficients[0] * p.age) }
		atS2 := slices.DeleteFunc(slices.Clone(patients), func(p patient) bool { return p.site != 2 })
		for site, rows := range map[string]trial{"": patients, "s2": atS2} {
			scores, hazard := make([]float64, len(rows)), 0.0
			for i, p := range rows {
				scores[i] = score(p)
			}
			for _, event := range rows {
				atRisk := 0.0
				for i, p := range rows {
					if p.days >= event.days {
						atRisk += scores[i]
					}
				}
				if event.days <= 3 {
					hazard += event.died / atRisk
				}
			}
			got := predictedValues(t, r.modelPath, file, "--risk-at", "3", "--site", site)
			near(t, got[:1], []float64{1 - math.Exp(-hazard*score(patients[0]))}, 1e-10)
		}
	})
}

func TestWhatCannotBeSaidOfAModelIsRefused(t *testing.T) {
	t.Parallel()
	patients := newTrial(150).edited(func(p *patient) { p.days = min(p.days, float64(4+4*p.site)) })
	file := patients.file(t)
	for flags, fragment := range map[string]string{
		fixedCox + "--risk-at 12.5":                              "beyond the follow-up",
		fixedCox + "--risk-at -1":                                "not negative",
		fixedCox + "--risk-at 1;2":                               "is no number",
		fixedCox + "--risk-at 2 --strata sex":                    "strata",
		fixedCox + "--entry falls":                               "the start is not before the stop",
		fixedCox + "--cluster sex --standard-errors model":       "--standard-errors robust",
		fixedCox + "--cluster age":                               "both",
		fixedCox + "--heterogeneity arm":                         `such as "arm=B"`,
		fixedCox + "--heterogeneity aeg":                         `did you mean "age"`,
		survival + "--features age --check-hazards":              "--lambda 0",
		survival + "--features age --heterogeneity age":          "--lambda 0",
		"--target score --features age --lambda 0 --risk-at 2":   "--loss cox",
		"--target score --features age --lambda 0 --entry falls": "--loss cox",
	} {
		fit(t, "--sites-by site "+flags, file).exits(2, fragment)
	}
	r := fit(t, "--sites-by site --method newton --risk-at 2,6 "+fixedCox, file).exits(0)
	for flags, fragment := range map[string]string{
		"--risk-at 3":           "only at 2, 6",
		"--risk-at 6 --site s0": "beyond the follow-up of the site",
		"--risk-at 2 --site s7": "for a new site",
		"--risk-at 2 --linear":  "one of them",
		"--site s0":             "add --risk-at",
	} {
		run(t, append([]string{"predict", r.modelPath, file}, strings.Fields(flags)...)...).exits(2, fragment)
	}
	plain := fit(t, "--sites-by site --method newton "+fixedCox, file)
	run(t, "predict", plain.modelPath, file, "--risk-at", "2").exits(2, "fit it again with --risk-at 2")
}

func TestIntervalsThatAreTooNarrowGetAWarning(t *testing.T) {
	t.Parallel()
	const counts = "--sites-by site --method newton --loss poisson --target falls --features age,dose --lambda 0 --standard-errors "
	patients := newTrial(300)
	fit(t, counts+"model", patients.file(t)).converged("overdispersed")
	fit(t, counts+"robust", patients.file(t)).lacks("overdispersed")
	fit(t, counts+"model", patients.edited(func(p *patient) { p.falls = min(p.falls, 2) }).file(t)).exits(0).lacks("overdispersed")
	fit(t, counts+"robust --cluster site", patients.file(t)).converged("only 3 clusters")

	patients[0].falls = math.NaN()
	fit(t, counts+"robust --missing mean", patients.file(t)).exits(0).lacks("treat as observed")
	patients[1].dose = math.NaN()
	fit(t, counts+"robust --missing mean", patients.file(t)).converged("treat as observed")
}

func TestSitesThatCannotEstimateATermAreCountedAndLeftOut(t *testing.T) {
	t.Parallel()
	patients := newTrial(600)
	for i := range patients {
		p := &patients[i]
		switch p.site = i % 5; {
		case p.site == 0: // the term is constant
			p.sex = 0
		case p.site == 1 && p.sex == 1, p.site == 2 && p.arm == 2: // it runs off, or only another does
			p.died, p.falls = 0, 0
		}
	}
	for _, outcome := range []string{survival, outcomes[2], outcomes[3], outcomes[3] + "--site-intercepts "} {
		flags := "--sites-by site --method newton --features age,sex,arm --categorical sex,arm --lambda 0 --heterogeneity sexM"
		h := fit(t, flags+outcome, patients.file(t)).converged().Heterogeneity
		if h.Term != "sex=M" || h.Sites != 3 || h.LeftOut != 2 || len(h.BySite) != 3 || h.BySite[0].Site != "s2" {
			t.Errorf("%s: got %+v", outcome, h)
		}
	}
}

func TestFoldsScoreAGivenLambda(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		flags += "--loss logistic --target died --features age,dose,arm --categorical arm "
		file := patients.file(t)
		for _, lambda := range []string{"--lambda 0 ", "--lambda 0.02 "} {
			r, plain := fit(t, flags+lambda+"--folds sites", file).lacks("no effect"), fit(t, flags+lambda, file).converged()
			m := r.converged()
			near(t, parameters(m), parameters(plain), 1e-6)
			contains(t, r.stdout, "over 3 folds", "at site s2")
			if plain.CrossValidation != nil || m.CrossValidation.Rule != "given" || strings.Contains(r.stdout, "chosen from") {
				t.Errorf("got %+v beside %+v", m.CrossValidation, plain.CrossValidation)
			}
			// Each site's log loss is that of a fit to the others.
			for k, site := range m.CrossValidation.Quality.Sites {
				others := slices.DeleteFunc(slices.Clone(patients), func(p patient) bool { return p.site == k })
				own := slices.DeleteFunc(slices.Clone(patients), func(p patient) bool { return p.site != k })
				without := fit(t, flags+lambda, others.file(t)).converged()
				scored, err := without.PredictFile(t.Context(), own.file(t), kedge.FileFormat{}, func(kedge.Prediction) error { return nil })
				check(t, err)
				near(t, []float64{site.Measures[1].Value}, []float64{scored.Quality[1].Value}, 1e-6)
			}
		}
		if m := fit(t, flags+"--lambda 0 --folds 5", file).converged(); m.CrossValidation == nil || m.CrossValidation.Folds != 5 {
			t.Errorf("the default number of folds, given, yields %+v", m.CrossValidation)
		}
	})
}

func TestAFormulaHasRsReferenceWhateverTheCase(t *testing.T) {
	t.Parallel()
	text := strings.NewReplacer(",A,", ",X-linked,", ",B,", ",autosomal,", ",C,", ",Other,").Replace(read(t, newTrial(60).file(t)))
	m := fit(t, "--method newton --lambda 0 --formula score~arm", write(t, "cases.csv", text)).converged()
	if want := []string{"arm=Other", "arm=X-linked"}; !slices.Equal(m.Features, want) {
		t.Errorf("the features are %q, want %q", m.Features, want)
	}
}
