package command_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
)

// patient is a row of a generated trial at three sites.
type patient struct {
	site, fold, arm, sex int
	age, dose, noise     float64
	// days and died are a survival time with ties; falls is a count and score any number.
	days, died, falls, score float64
}

type trial []patient

func newTrial(n int) trial {
	random, patients := rand.New(rand.NewPCG(5, 5)), make(trial, n)
	for i := range patients {
		p := patient{site: i % 3, fold: i / 3 % 2, arm: random.IntN(3), sex: random.IntN(2), noise: random.NormFloat64()}
		p.age, p.dose = 60+10*random.NormFloat64()+3*float64(p.site), random.ExpFloat64()
		eta := (p.age-60)/15 - p.dose/2 + float64(p.arm-p.site+2*p.sex)/3
		p.days, p.falls = math.Ceil(5*random.ExpFloat64()/math.Exp(eta)), math.Floor(2*random.ExpFloat64()*math.Exp(eta/2))
		if p.score = eta + random.NormFloat64(); p.days < 2+8*random.Float64() {
			p.died = 1
		}
		patients[i] = p
	}
	return patients
}

func (patients trial) edited(edit func(p *patient)) trial {
	patients = slices.Clone(patients)
	for i := range patients {
		edit(&patients[i])
	}
	return patients
}

// file has the site twice: centre is left to be a feature.
func (patients trial) file(t *testing.T) string {
	text := "site,centre,fold,arm,sex,age,dose,noise,days,died,falls,score\n"
	for _, p := range patients {
		text += fmt.Sprintf("s%d,%[1]d,%d,%c,%c,%v,%v,%v,%v,%v,%v,%v\n",
			p.site, p.fold, "ABC"[p.arm], "FM"[p.sex], p.age, p.dose, p.noise, p.days, p.died, p.falls, p.score)
	}
	return write(t, "trial.csv", text)
}

const survival = " --loss cox --target days --event died "

// outcomes gives each loss that has an intercept a target.
var outcomes = []string{
	" --target score ", " --loss huber --huber-delta 0.8 --target score ", " --loss logistic --target died ", " --loss poisson --target falls ",
}

// forEachStudyMethod runs a test on one trial. flags choose the method and the sites.
func forEachStudyMethod(t *testing.T, test func(t *testing.T, flags string, patients trial)) {
	t.Parallel()
	for _, method := range studyMethods {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			test(t, "--sites-by site --method "+method+" ", newTrial(150))
		})
	}
}

// partialLoss is the negative log partial likelihood of a model of age, dose and noise, with Breslow's ties.
func (patients trial) partialLoss(t *testing.T, m *kedge.Model) (loss float64) {
	hazard := func(p patient) float64 {
		value, err := m.Predict([]float64{p.age, p.dose, p.noise})
		check(t, err)
		return value
	}
	for _, p := range patients {
		atRisk := 0.0
		for _, other := range patients {
			if other.site == p.site && other.days >= p.days {
				atRisk += hazard(other)
			}
		}
		loss += p.died * math.Log(atRisk/hazard(p))
	}
	return loss
}

func TestCoxScoresAFoldByWhatItAddsToTheLikelihood(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		flags += survival + "--ties breslow --features age,dose,noise "
		m := fit(t, flags+"--fold-column fold", patients.file(t)).converged()
		if m.Format != 2 || m.Intercept != 0 || m.Ties != "breslow" {
			t.Errorf("the model has the format %d, the intercept %v and the ties %q", m.Format, m.Intercept, m.Ties)
		}
		path := m.CrossValidation.Path
		point, want := path[slices.IndexFunc(path, func(p kedge.PathPoint) bool { return p.Lambda == m.Lambda })], 0.0
		for fold := range 2 {
			training := slices.DeleteFunc(slices.Clone(patients), func(p patient) bool { return p.fold == fold })
			trained := fit(t, flags+fmt.Sprint("--lambda ", m.Lambda), training.file(t)).converged()
			want += (patients.partialLoss(t, trained) - training.partialLoss(t, trained)) / float64(len(patients))
		}
		near(t, []float64{point.Loss}, []float64{want}, 1e-3)
		ridge := fit(t, flags+"--lambda 0.1 --l1-ratio 0 --no-standardize", patients.file(t)).converged()
		want = patients.partialLoss(t, ridge) / float64(len(patients))
		for _, b := range ridge.Coefficients {
			want += 0.05 * b * b
		}
		near(t, []float64{ridge.Objective}, []float64{want}, 1e-12)
	})
}

func TestSiteInterceptsAreAnUnpenalisedColumnForEachSite(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.file(t)
		for _, outcome := range outcomes {
			flags := flags + outcome + "--lambda 0.03 --tol 1e-10 "
			own := fit(t, flags+"--features age,dose,noise --site-intercepts", file)
			columns := fit(t, flags+"--features centre,age,dose,noise --categorical centre --unpenalized centre", file).converged()
			m := own.converged("disclose")
			near(t, m.Coefficients, columns.Coefficients[3:], 1e-6)
			for i, site := range m.SiteIntercepts {
				near(t, []float64{*site.Intercept}, []float64{columns.Intercept + columns.Coefficients[i]}, 1e-6)
			}
			if m.Format != 2 || columns.Format != 1 || len(m.SiteIntercepts) != 3 {
				t.Errorf("the formats are %d and %d, with %d intercepts", m.Format, columns.Format, len(m.SiteIntercepts))
			}
			want, err := columns.Predict([]float64{0, 1, 0, patients[0].age, patients[0].dose, patients[0].noise})
			check(t, err)
			first := strings.Split(run(t, "predict", own.modelPath, file, "--site", "s1").exits(0).stdout, "\n")[1]
			near(t, numbers(t, strings.Split(first, ",")[0]), []float64{want}, 1e-6)
			run(t, "predict", own.modelPath, file).refused("--site", `"s0"`)
			run(t, "predict", own.modelPath, file, "--site", "lima").refused(`"lima"`)
		}
	})
}

func TestSiteInterceptsTakeAnyLevels(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		apart := patients.edited(func(p *patient) { p.score = 1e60 * (p.score + 1e9*float64(p.site)) }).file(t)
		for _, loss := range []string{"squared", "huber"} {
			flags := flags + "--target score --features age,dose --site-intercepts --lambda 0 --loss " + loss
			want, got := fit(t, flags, patients.file(t)).converged(), fit(t, flags, apart).converged()
			near(t, []float64{got.Coefficients[1] / 1e60, got.HuberDelta / 1e60, *got.SiteIntercepts[2].Intercept / 1e60},
				[]float64{want.Coefficients[1], want.HuberDelta, *want.SiteIntercepts[2].Intercept + 2e9}, 1e-5)
		}
	})
}

func TestASiteOfOneClassAddsNothing(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		spared := patients.edited(func(p *patient) { p.died *= float64(min(p.site, 1)) }).file(t)
		others := slices.DeleteFunc(patients, func(p patient) bool { return p.site == 0 }).file(t)
		flags += "--features age,dose --lambda 0 "
		const logistic = "--loss logistic --target died --site-intercepts"
		m := fit(t, flags+logistic, spared).converged("site s0", "adds nothing")
		near(t, m.Coefficients, fit(t, flags+logistic, others).converged().Coefficients, 1e-6)
		if m.SiteIntercepts[0].Intercept != nil {
			t.Errorf("the site has the intercept %v", *m.SiteIntercepts[0].Intercept)
		}
		near(t, fit(t, flags+survival, spared).converged().Coefficients, fit(t, flags+survival, others).converged().Coefficients, 1e-6)
	})
}

func TestAColumnOfSitesIsAbsorbed(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.file(t)
		for _, model := range []string{survival, " --target score --site-intercepts "} {
			m := fit(t, flags+model+"--lambda 0 --features centre,age", file).converged("absorb", "coefficient 0: centre")
			near(t, m.Coefficients, append([]float64{0}, fit(t, flags+model+"--lambda 0 --features age", file).converged().Coefficients...), 1e-6)
		}
		fit(t, survival+"--lambda 0 --features age --agents 3", file).converged("depends on --agents")
	})
}

func TestAnOffsetIsAFixedCoefficient(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.file(t)
		// The offset is twice the dose, and the exposure e to a power of the dose, in tiny units.
		offset := patients.edited(func(p *patient) { p.noise = 2 * p.dose }).file(t)
		exposure := patients.edited(func(p *patient) { p.noise = 1e9 * math.Exp(2*p.dose) }).file(t)
		for _, outcome := range append([]string{survival}, outcomes...) {
			flags := flags + outcome + "--features age,dose --lambda 0 --tol 1e-10 "
			want := parameters(fit(t, flags, file).converged())
			want[1] -= 2
			near(t, parameters(fit(t, flags+"--offset noise", offset).converged()), want, 1e-6)
			if outcome != survival {
				want[2] -= math.Log(1e9)
			}
			near(t, parameters(fit(t, flags+"--exposure noise", exposure).converged()), want, 1e-6)
		}
	})
}

func TestReferenceLevels(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.file(t)
		flags += "--target score --features arm,sex --categorical arm,sex "
		for more, want := range map[string]string{
			"--lambda 0":                            "arm=A sex=F",
			"--lambda 0 --reference arm=C":          "arm=C sex=F",
			"--lambda 0 --no-intercept":             "sex=F",
			"--lambda 0.01":                         "sex=F",
			"--lambda 0.01 --l1-ratio 0":            "",
			"--lambda 0.01 --reference arm=B,sex=M": "arm=B sex=M",
			"--lambda 9 --unpenalized arm":          "arm=A sex=F",
		} {
			m := fit(t, flags+more, file).converged()
			if got := strings.Join(m.References, " "); got != want || len(m.Features) != 5 || m.Format != 1 || strings.Contains(fmt.Sprint(m.Warnings), "constant") {
				t.Errorf("%s: the references are %q of %q, want %q; %q", more, got, m.Features, want, m.Warnings)
			}
			for _, level := range m.References {
				near(t, []float64{estimateOf(m, level)}, []float64{0}, 0)
			}
		}
		// Without an intercept each arm has its own, from which the contrasts follow.
		means, m := fit(t, flags+"--lambda 0 --no-intercept", file).converged().Coefficients, fit(t, flags+"--lambda 0", file).converged()
		near(t, parameters(m), []float64{0, means[1] - means[0], means[2] - means[0], 0, means[4], means[0]}, 1e-5)
	})
}

func TestStudiesWithoutAMinimiserSaySo(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		file := patients.edited(func(p *patient) { p.died *= float64(min(2-p.arm, 1)) }).file(t)
		flags += "--features arm,age --categorical arm "
		fit(t, flags+survival+"--lambda 0", file).exits(3, "perfectly separated")
		fit(t, flags+outcomes[2]+"--lambda 0 --site-intercepts", file).exits(3, "perfectly separated")
		fit(t, flags+outcomes[2]+"--lambda 0.01 --unpenalized arm", file).exits(3, "--unpenalized")
		fit(t, flags+outcomes[2]+"--lambda 1e-4 --unpenalized age", file).converged()
	})
}

func TestBadStudiesAreRefused(t *testing.T) {
	t.Parallel()
	patients := newTrial(30)
	file := patients.file(t)
	for flags, want := range map[string]string{
		"--loss cox --target days":                        "--event",
		"--target score --event died":                     "--loss cox",
		"--target score --ties breslow":                   "--loss cox",
		survival + "--site-intercepts":                    "baseline hazard",
		survival + "--no-intercept":                       "never has an intercept",
		survival + "--method pg-extra":                    "fixed gradient steps",
		survival + "--offset age":                         "both",
		survival + "--unpenalized agee":                   `"age"`,
		survival + "--unpenalized age,dose":               "--lambda 0",
		survival + "--reference age=1":                    "--categorical",
		"--target score --site-intercepts --no-intercept": "contradict",
	} {
		fit(t, "--features age,dose "+flags, file).refused(want)
	}
	for want, edit := range map[string]func(*patient){
		"column 9":  func(p *patient) { p.days = -1 },
		"column 10": func(p *patient) { p.died = 2 },
		"column 7":  func(p *patient) { p.dose = 0 },
	} {
		spoilt := slices.Clone(patients)
		edit(&spoilt[28])
		fit(t, survival+"--features age --exposure dose", spoilt.file(t)).refused("trial.csv", "line 30", want)
	}
}

func TestThePathStartsFromTheUnpenalisedColumns(t *testing.T) {
	forEachStudyMethod(t, func(t *testing.T, flags string, patients trial) {
		// The noise is the age but for a little of the dose, so it matters only beside the age.
		file := patients.edited(func(p *patient) { p.noise = p.age + p.dose }).file(t)
		for _, outcome := range []string{survival, outcomes[0], outcomes[2] + "--site-intercepts "} {
			flags := flags + outcome + "--unpenalized age --features age,noise "
			top := fit(t, flags+"--folds 3", file).converged().CrossValidation.Path[0].Lambda
			above := fit(t, flags+fmt.Sprint("--lambda ", 1.02*top), file).converged().Coefficients
			below := fit(t, flags+fmt.Sprint("--lambda ", 0.98*top), file).converged().Coefficients
			if above[0] == 0 || above[1] != 0 || below[1] == 0 {
				t.Errorf("%s: the path starts at %v, with %v just above and %v just below", outcome, top, above, below)
			}
		}
	})
}
