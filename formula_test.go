package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge"
)

func csvSite(t *testing.T, text string) kedge.Site {
	path := filepath.Join(t.TempDir(), "site.csv")
	wantNoError(t, os.WriteFile(path, []byte(text), 0o600))
	return kedge.Site{File: path}
}

// wardSites have raw columns, and after them some that a formula could compute. At each site one patient is 93 and
// none is older, and the first site has no ward c.
func wardSites(t *testing.T, sites, rows int) (all []kedge.Site) {
	random := rand.New(rand.NewPCG(7, 7))
	for site := range sites {
		text := "age,dose,arm,ward,w,n,y,sick,visits,start,end,logdose,drug,agedrug,days\n"
		for i := range rows {
			age, dose, drug := 40+random.IntN(50), 1+float64(random.IntN(400))/10, random.IntN(2)
			if i == 0 {
				age = 93
			}
			eta := float64((age-65)*(1+drug))/40 + math.Log(dose)/4 - 0.7
			days, start := 1+int(100*random.ExpFloat64()*math.Exp(-eta)), time.Date(2020, 1, random.IntN(300), 0, 0, 0, 0, time.UTC)
			text += fmt.Sprintf("%d,%v,%s,%c,%.2f,%d,%.3f,%t,%d,%s,%s,%v,%d,%d,%d\n",
				age, dose, []string{"control", "drug"}[drug], 'a'+random.IntN(min(3, 2+site)), 0.5+random.Float64(), 1+random.IntN(3),
				eta+random.NormFloat64(), random.Float64() < 1/(1+math.Exp(-eta)), int(2*math.Exp(eta)*random.Float64()),
				start.Format(time.DateOnly), start.AddDate(0, 0, days).Format(time.DateOnly), math.Log(dose), drug, age*drug, days)
		}
		all = append(all, csvSite(t, text))
	}
	return all
}

func fitted(t *testing.T, sites []kedge.Site, job kedge.Job) *kedge.Model {
	t.Helper()
	model, err := kedge.Fit(t.Context(), sites, job, kedge.Options{})
	if err != nil {
		t.Fatalf("%s: %v", job.Formula, err)
	}
	return model
}

func predictionsOf(t *testing.T, model *kedge.Model, site kedge.Site) (values []float64, summary kedge.PredictionSummary) {
	t.Helper()
	summary, err := model.PredictFile(t.Context(), site.File, kedge.FileFormat{}, func(p kedge.Prediction) error {
		values = append(values, p.Value)
		return nil
	})
	wantNoError(t, err)
	return values, summary
}

func TestAFormulaFitsAsColumnsPreparedByHand(t *testing.T) {
	sites := wardSites(t, 3, 80)
	for name, c := range map[string]struct {
		left string
		job  kedge.Job
	}{
		"squared, cross-validated": {"y", kedge.Job{Target: "y", Weights: "w"}},
		"logistic with counts":     {"sick", kedge.Job{Target: "sick", Loss: "logistic", Counts: "n", Method: "newton"}},
		"poisson":                  {"visits", kedge.Job{Target: "visits", Loss: "poisson", Lambda: new(0.01)}},
		"huber by nids":            {"y", kedge.Job{Target: "y", Loss: "huber", Lambda: new(0.05), Method: "nids"}},
		"cox on dates":             {"Surv(end - start, sick)", kedge.Job{Target: "days", Event: "sick", Loss: "cox", Lambda: new(0.0)}},
	} {
		t.Run(name, func(t *testing.T) {
			prepared, written := c.job, c.job
			prepared.Features = []string{"age", "logdose", "drug", "agedrug"}
			written.Target, written.Event, written.Formula = "", "", c.left+" ~ age + log(dose) + arm + age:arm"
			want, got := fitted(t, sites, prepared), fitted(t, sites, written)
			if names := []string{"age", "log(dose)", "arm=drug", "age:arm=drug"}; !slices.Equal(got.Features, names) || got.Format != 3 {
				t.Errorf("format %d has the features %q", got.Format, got.Features)
			}
			gotValues, gotSummary := predictionsOf(t, got, sites[1])
			wantValues, wantSummary := predictionsOf(t, want, sites[1])
			if !floats.EqualApprox(got.Coefficients, want.Coefficients, 1e-9) || !floats.EqualApprox(gotValues, wantValues, 1e-9) {
				t.Errorf("got %v, want %v, or other predictions", got.Coefficients, want.Coefficients)
			}
			if gotSummary.Scored != 80 || math.Abs(gotSummary.Quality[0].Value-wantSummary.Quality[0].Value) > 1e-9 {
				t.Errorf("the predictions score %+v, want %+v", gotSummary, wantSummary)
			}
		})
	}
}

func TestWhereChoosesRowsWithOrWithoutAFormula(t *testing.T) {
	site := csvSite(t, "x,ward,n,y\n1,a,1,3\n2,a,1,5\n3,a,2,7\n4,b,5,0\n5,,2,0\n?,b,1,text\n")
	for _, job := range []kedge.Job{{Formula: "y ~ x"}, {Features: []string{"x"}}} {
		job.Where, job.Counts, job.Lambda = "ward == 'a'", "n", new(0.0)
		model := fitted(t, []kedge.Site{site}, job)
		if s := model.Sites[0]; s.Rows != 4 || s.FilteredRows != 8 || math.Abs(model.Coefficients[0]-2) > 1e-6 {
			t.Errorf("%q: got %v on %+v", job.Formula, model.Coefficients, s)
		}
		if needsNewFormat := job.Formula != ""; (model.Format == 3) != needsNewFormat {
			t.Errorf("%q gives format %d", job.Formula, model.Format)
		}
		if values, _ := predictionsOf(t, model, csvSite(t, "ward,x\nb,10\n")); len(values) != 1 || math.Abs(values[0]-21) > 1e-5 {
			t.Errorf("%q predicts %v for a row that the filter would reject", job.Formula, values)
		}
	}
}

func TestKnotsAndScalesAreThoseOfThePooledRowsInUse(t *testing.T) {
	var sites []kedge.Site
	var pooled []float64
	for site := range 3 {
		s := kedge.Site{Columns: []string{"x", "n", "y"}}
		for i := range 20 {
			x, n := 1e6+float64(i*i*(site+1))/7, 1+i%3
			s.Rows = append(s.Rows, []float64{x, float64(n), float64(i)})
			if i > 2 {
				pooled = append(pooled, slices.Repeat([]float64{x}, n)...)
			}
		}
		sites = append(sites, s)
	}
	slices.Sort(pooled)
	job := kedge.Job{Formula: "y ~ ns(x, 2) + scale(x)", Where: "y > 2", Counts: "n", Lambda: new(0.1), Method: "newton"}
	variables := fitted(t, sites, job).Input.Design.Variables
	last := len(pooled) - 1
	if want := []float64{pooled[0], (pooled[last/2] + pooled[(last+1)/2]) / 2, pooled[last]}; !floats.EqualApprox(variables[0].Knots, want,
		1e-15) {
		t.Errorf("the knots are %v, want %v", variables[0].Knots, want)
	}
	mean, deviation := stat.MeanStdDev(pooled, nil)
	if got := variables[1]; !floats.EqualApprox([]float64{got.Centre, got.Scale}, []float64{mean, deviation}, 1e-12) {
		t.Errorf("got %+v, want %v and %v", got, mean, deviation)
	}
}

func TestFlagsNameTheTermsOfAFormula(t *testing.T) {
	job := kedge.Job{
		Formula: "y ~ factor(ward) * arm + ns(age, 2) + w", Lambda: new(10.0), Reference: map[string]string{"ward": "b", "arm": "DRUG"},
		Unpenalized: []string{"ns(age", "2)", "arm:factor(ward)"},
	}
	sites := wardSites(t, 2, 80)
	model := fitted(t, sites, job)
	want := []string{"ns(age, 2)1", "ns(age, 2)2", "factor(ward)=a:arm=control", "factor(ward)=c:arm=control"}
	if !slices.Equal(model.Unpenalized, want) {
		t.Errorf("the unpenalised features are %q, want %q", model.Unpenalized, want)
	}
	for j, name := range model.Features {
		if (model.Coefficients[j] != 0) != slices.Contains(want, name) {
			t.Errorf("%s has the coefficient %v", name, model.Coefficients[j])
		}
	}

	job = kedge.Job{Formula: "y ~ ns(age, 3) + w", Lambda: new(0.3), Refit: true}
	refitted := fitted(t, sites, job)
	whole := fitted(t, sites, kedge.Job{Formula: "y ~ ns(age, 3)", Lambda: new(0.0)})
	if !floats.EqualApprox(refitted.Coefficients, append(whole.Coefficients, 0), 1e-6) {
		t.Errorf("the refit gives %v, want the whole spline's %v", refitted.Coefficients, whole.Coefficients)
	}
}

func TestATermWithEveryCellLeavesOneToTheIntercept(t *testing.T) {
	model := fitted(t, wardSites(t, 2, 80), kedge.Job{Formula: "y ~ arm:ward", Lambda: new(0.0), StandardErrors: "model"})
	if !slices.Equal(model.References, []string{"arm=drug:ward=c"}) || len(model.StandardErrors.Unidentified) > 0 {
		t.Errorf("the references are %q, with %+v", model.References, model.StandardErrors)
	}
}

func TestMissingMeanFillsTheFeaturesOfATerm(t *testing.T) {
	sites := []kedge.Site{csvSite(t, "x,g,y\n1,a,1\n2,b,2\n4,a,4\n8,b,5\n"), csvSite(t, "x,g,y\n,,3\n16,,9\n")}
	model := fitted(t, sites, kedge.Job{Formula: "y ~ log2(x) + g", Missing: "mean", Lambda: new(0.0)})
	values, _ := predictionsOf(t, model, sites[1])
	if !floats.EqualApprox(model.Input.Means, []float64{2, 0.5}, 1e-12) || math.Abs(values[0]-4) > 1e-6 {
		t.Errorf("the means are %v, and a row without cells gets %v", model.Input.Means, values[0])
	}
}

func TestAFormulaResumesWithTheSameBits(t *testing.T) {
	sites, job := wardSites(t, 3, 60), kedge.Job{Formula: "sick ~ ns(age, 3) * arm + scale(dose)", Loss: "logistic", Lambda: new(0.001)}
	want := fitted(t, sites, job)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	options := kedge.Options{StateDir: t.TempDir(), CheckpointEvery: 4, Progress: func(p kedge.Progress) {
		if p.Round >= 8 {
			interrupt()
		}
	}}
	if _, err := kedge.Fit(ctx, sites, job, options); !errors.Is(err, context.Canceled) {
		t.Fatalf("the first run ended with %v", err)
	}
	options.Progress = nil
	if got, err := kedge.Fit(t.Context(), sites, job, options); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v (%v), want %+v", got, err, want)
	}
}

func TestBadFormulasAreRefusedWithTheirPlace(t *testing.T) {
	const header = "x,g,stage,day,y\n"
	sites := []kedge.Site{
		csvSite(t, header+"1,a,1,03/04/2020,1\n2,b,2,05/06/2020,2\n3,a,1,07/08/2020,4\n"),
		csvSite(t, header+"4,a,I,03/04/2020,1\n0,b,II,05/06/2020,5\n"),
	}
	for want, job := range map[string]kedge.Job{
		"site 1: " + sites[1].File + ", line 3, term log(x): 0 has no logarithm": {Formula: "y ~ log(x)"},
		`character 9: there is no column "stag"; did you mean "stage"?`:          {Formula: "y ~ x + stag"},
		"line 3, term cut(x, c(0, 9)): the value is missing":                     {Formula: "y ~ cut(x, c(0, 9))"},

		"number at site 0, but text at site 1":           {Formula: "y ~ stage"},
		"day-first or month-first":                       {Formula: "y ~ day"},
		"x and X are the same column":                    {Formula: "y ~ x + X"},
		`has only the level "a"`:                         {Formula: "y ~ g", Where: "g == 'a'"},
		`no row in use has the level "c"`:                {Formula: "y ~ relevel(g, 'c')"},
		"true in none of the 5 rows":                     {Where: "g == 'A'", Features: []string{"x"}},
		"a knot lies on the boundary":                    {Formula: "y ~ ns(pmin(x, 1), 3)"},
		"has no scale":                                   {Formula: "y ~ scale(0 * x + 0.1)"},
		"ns and scale take numbers":                      {Formula: "y ~ ns(g)"},
		"write I(x) here":                                {Formula: "y ~ x", Weights: "x"},
		"no term to fit":                                 {Formula: "y ~ 1"},
		"the term I(x * 1e+200):I(y * 1e+200) overflows": {Formula: "x ~ I(x * 1e200):I(y * 1e200)"},
		"takes the place of --target":                    {Formula: "y ~ x", Target: "x"},
		"leave out --loss poisson":                       {Formula: "Surv(y, g) ~ x", Loss: "poisson"},
		"is Surv(time, event)":                           {Formula: "y ~ x", Loss: "cox"},
		"not among the formula's terms":                  {Formula: "y ~ x + g", Unpenalized: []string{"x:g"}},
		"one of the formula's factors":                   {Formula: "y ~ x + g", Reference: map[string]string{"x": "1"}},
	} {
		job.Lambda = new(0.1)
		if _, err := kedge.Fit(t.Context(), sites, job, kedge.Options{}); !errors.Is(err, kedge.ErrBadInput) ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", job.Formula, err, want)
		}
	}
	for _, job := range []kedge.Job{
		{Formula: "y ~ factor(stage)"}, {Formula: "y ~ stage", Categorical: []string{"stage"}}, {Formula: "y ~ log(x)", Where: "x > 0"},
		{Formula: "y ~ log(x) + cut(x, c(0, 2, 9))", Missing: "drop"}, {Formula: "y ~ as.Date(day, '%d/%m/%Y')"},
	} {
		job.Lambda = new(0.1)
		fitted(t, sites, job) // each follows the advice of one of those refusals
	}
}

func TestAComputedEventMeansWhatItSays(t *testing.T) {
	sites := []kedge.Site{csvSite(t, "x,days,CNSR,state\n1,5,0,Dead\n2,3,2,Living\n3,4,0,Dead\n2,9,1,Living\n1,7,0,Dead\n")}
	model := fitted(t, sites, kedge.Job{Formula: "Surv(days, CNSR == 0) ~ x", Lambda: new(0.1)})
	if labels := model.Input.Labels; !slices.Equal(labels, []string{"FALSE", "TRUE"}) ||
		strings.Contains(fmt.Sprint(model.Warnings), "CNSR") {
		t.Errorf("the labels are %q, with %q", labels, model.Warnings)
	}
	_, err := kedge.Fit(t.Context(), sites, kedge.Job{Formula: "factor(state) ~ x", Loss: "logistic", Lambda: new(0.1)}, kedge.Options{})
	if !strings.Contains(fmt.Sprint(err), `R would take "Living"`) {
		t.Errorf("a factor whose order belies its words gives %v", err)
	}
}

const formulaFixture = "testdata/model-v3.json"

// The predictions are R's, for the rows that the fixture was fitted to.
func TestTheFixtureOfFormat3StillPredicts(t *testing.T) {
	model, err := kedge.LoadModel(formulaFixture)
	wantNoError(t, err)
	rows := csvSite(t, "END,start,arm,dose,age,y\n2020-03-01,2020-01-01,drug,2.5,50,?\n2020-01-11,2020-01-01,control,30,99,none\n")
	if got, _ := predictionsOf(t, model, rows); !floats.EqualApprox(got, []float64{2.6960006764, 3.3497724936}, 1e-7) {
		t.Errorf("got %v", got)
	}
	_, err = model.PredictFile(t.Context(), csvSite(t, "end,start,arm,dose,age\n2020-03-01,2020-01-01,drug,0,50\n").File,
		kedge.FileFormat{},
		func(kedge.Prediction) error { return nil })
	if !strings.Contains(fmt.Sprint(err), "line 2, term log(dose): 0 has no logarithm") {
		t.Errorf("a dose of 0 gives %v", err)
	}
}

func TestADamagedDesignIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*kedge.Model){
		"an older format":  func(m *kedge.Model) { m.Format = 2 },
		"a lost knot":      func(m *kedge.Model) { m.Input.Design.Variables[0].Knots = []float64{1, 2} },
		"unsorted knots":   func(m *kedge.Model) { slices.Reverse(m.Input.Design.Variables[0].Knots) },
		"swapped levels":   func(m *kedge.Model) { slices.Reverse(m.Input.Design.Variables[1].Levels) },
		"a wrong variable": func(m *kedge.Model) { m.Input.Design.Terms[0].Variables[0] = 99 },
		"no formula":       func(m *kedge.Model) { m.Formula = "" },
	} {
		model, err := kedge.LoadModel(formulaFixture)
		wantNoError(t, err)
		damage(model)
		if model.Save(filepath.Join(t.TempDir(), "model.json")) == nil {
			t.Errorf("a model with %s passes", name)
		}
	}
}
