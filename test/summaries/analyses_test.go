package summaries

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/summary"
)

func TestADescriptionIsThatOfThePooledRows(t *testing.T) {
	sites := files(t, "arm,x,sex a,1,F a,2,M b,10,F", "sex,X,arm F,4,a ,8,a M,NA,b M,30,b")
	d, err := kedge.Describe(t.Context(), sites, kedge.Job{}, "arm", kedge.Options{})
	must(t, err)
	wantLines(t, d, "x,,all,6,1,9.16666666666666", "x,,a,4,0,3.75,3.09569593683445", "x,,b,2,1,20,14.14213562373095",
		"sex,F,a,2,1,,,,,,0.666666666666666", "sex,M,b,2,0,")
	a, b := d.Table[1], d.Table[2]
	if a.Q25 != 1.75 || a.Median != 3 || a.Q75 != 5 || !near(float64(b.SMD), 16.25/math.Sqrt((115.0/12+200)/2), 1e-12) {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestADescriptionFindsTextAndListsNoIdentifiers(t *testing.T) {
	text := "name,late,flag,day"
	for i := range 3000 {
		text += fmt.Sprintf(" p%d,%d,%v,2020-%02d-%02d", i, i%2, i%3 == 0, 1+i%12, 1+i%25)
	}
	d := run(t, files(t, text+" last,high,true,"), kedge.Request{Analysis: "describe"})
	wantLines(t, d, "name,,all,3001,0,,", "late,0,all,1500,", "late,high,all,1,", "flag,TRUE,all,1001,", "day,,all,3000,1,,")
	if got := asJSON(t, d); strings.Contains(got, "p17") || !strings.Contains(got, `\"name\" is only counted`) {
		t.Errorf("got %.2000s", got)
	}
}

func TestADescriptionTellsWhichSitesLackAColumn(t *testing.T) {
	d := run(t, files(t, "x,y 1,2 3,4", "x,z 5,u"), kedge.Request{Analysis: "describe"})
	wantLines(t, d, "x,,all,3,0,3,2,", "y,,all,2,1,3,", "z,u,all,1,2,")
	if got := studyOf(d).Warnings; len(got) != 2 || !strings.Contains(got[1], `site 1 count as missing there: "y"`) {
		t.Errorf("the warnings are %q", got)
	}
}

func TestTheSumsDoNotGrowWithTheColumns(t *testing.T) {
	wide := kedge.Site{Rows: make([][]float64, 20)}
	for i := range wide.Rows {
		for j := range 500 {
			wide.Rows[i] = append(wide.Rows[i], math.Ldexp(math.Sin(float64(i*j+j)), j-250))
		}
	}
	if sums := studyOf(run(t, []kedge.Site{wide, wide}, kedge.Request{Analysis: "describe"})).Sums; sums > 12 {
		t.Errorf("500 columns took %d sums", sums)
	}
	sites, most := trial(t, 1, 200, 1, 80), map[string]int{"describe": 12, "survival": 6, "validate": 20}
	for _, request := range requests(t) {
		if sums := studyOf(run(t, sites, request)).Sums; sums < 1 || sums > most[request.Analysis] {
			t.Errorf("%s took %d sums", request.Analysis, sums)
		}
	}
}

func TestCurvesAreThoseOfThePooledRows(t *testing.T) {
	sites := files(t, "t,e,g 1,1,a 2,0,a 3,1,b", "t,e,g 3,1,a 4,1,b 0.3,0,b")
	c, err := kedge.Survival(t.Context(), sites, kedge.Job{Formula: "Surv(t, e) ~ g"}, 0, kedge.Options{})
	must(t, err)
	wantLines(t, c, "a,1,3,1,0,0.66666666", "a,2,2,0,1,0.66666666", "a,3,1,1,0,0,,\n", "b,0.3,3,0,1,1,1,1", "b,3,2,1,0,0.5,0.12504")
	// Group a has 2 events where 3/5 + 2/3 are expected, with the variance 6/25 + 2/9.
	const excess = 2 - 3.0/5 - 2.0/3
	if want := excess * excess / (6.0/25 + 2.0/9); !near(c.LogRank.Statistic, want, 1e-12) || c.LogRank.DF != 1 {
		t.Errorf("got %+v, want %g", c.LogRank, want)
	}
	if c.Groups[0].Median != 3 || c.Groups[1].Median != 3.5 {
		t.Errorf("got %+v", c.Groups)
	}
}

func TestTimesAreRoundedUp(t *testing.T) {
	sites := files(t, "s,t,e 0,1.1,1 0,0.25,1 0,0.3,0 0.31,0.39,1 0,0,0")
	request := kedge.Request{Analysis: "survival", Job: kedge.Job{Formula: "Surv(t, e) ~ 1"}, Every: 0.1}
	wantLines(t, run(t, sites, request), "all,0,5,0,1,", "all,0.3,4,1,1,", "all,0.4,2,1,0,", "all,1.1,1,1,0,")
	request.Job = kedge.Job{Formula: "Surv(s, t, e) ~ 1", Where: "t > 0"}
	wantLines(t, run(t, sites, request), "all,0.3,3,1,1,", "all,0.4,2,1,0,")
}

func TestTimesThatDifferByRoundingAreTied(t *testing.T) {
	sites := files(t, "t,e 0.3,1 5,1", "t,e 0.30000000000000004,1 6,0")
	wantLines(t, run(t, sites, kedge.Request{Analysis: "survival", Job: kedge.Job{Formula: "Surv(t, e) ~ 1"}}), "all,0.3,4,2,0,0.5,")
}

func TestGroupsComeFromExpressions(t *testing.T) {
	request := kedge.Request{Analysis: "survival", Job: kedge.Job{Formula: "Surv(days / 7, died == 1) ~ I(age > 60) + grade"}}
	c := run(t, trial(t, 2, 90, 40), request).(*summary.Curves)
	named := func(g summary.Curve) bool { return g.Group == "I(age > 60)=TRUE, grade=2" }
	if len(c.Groups) != 6 || c.LogRank.DF != 5 || !slices.ContainsFunc(c.Groups, named) {
		t.Errorf("got %+v", c.Groups)
	}
}

func TestAModelIsCalibratedOnItsOwnRows(t *testing.T) {
	own := trial(t, 1000, 150)
	for loss, formula := range formulas {
		model := fitted(t, loss, formula)
		v, err := kedge.Validate(t.Context(), own, kedge.Job{}, model, kedge.Options{})
		must(t, err)
		scores, err := model.PredictFile(t.Context(), own[0].File, kedge.FileFormat{}, func(kedge.Prediction) error { return nil })
		must(t, err)
		want := map[string]float64{"calibration_slope": 1, "calibration_intercept": 0, "observed_expected": 1}
		for _, m := range scores.Quality {
			want[strings.NewReplacer("²", "_squared", " ", "_").Replace(strings.ToLower(m.Name))] = m.Value
		}
		for _, m := range v.Table {
			value, known := want[m.Measure]
			inside := m.Lower < m.Estimate && m.Estimate < m.Upper
			if known && !(math.Abs(float64(m.Estimate)-value) < 1e-5) || !inside || m.Rows.Value != 150 {
				t.Errorf("%s: got %+v, want %g", loss, m, value)
			}
		}
		var rows, excess float64
		for _, p := range v.Calibration {
			rows += float64(p.Rows.Value)
			excess += float64(p.Rows.Value) * float64(p.Observed-p.Predicted)
		}
		if rows != 300 || !(math.Abs(excess) < 1e-3) {
			t.Errorf("%s: the two plots have %g rows, with %g more observed than predicted", loss, rows, excess)
		}
	}
}

func TestRisksAreComparedWithTheKaplanMeierEstimate(t *testing.T) {
	for _, outcome := range []string{"Surv(days, died)", "Surv(start, days, died)"} {
		job := kedge.Job{Formula: outcome + " ~ age + arm", Lambda: new(0.0), Method: "newton", RiskAt: []float64{10, 20}}
		model, err := kedge.Fit(t.Context(), trial(t, 12, 200), job, kedge.Options{})
		must(t, err)
		absolute, err := model.RiskAt(10, "")
		must(t, err)
		sites, predicted, observed := trial(t, 13, 150, 100), 0.0, 0.0
		for _, site := range sites {
			_, err := absolute.PredictFile(t.Context(), site.File, kedge.FileFormat{}, func(p kedge.Prediction) error {
				predicted += p.Value / 250
				return nil
			})
			must(t, err)
		}
		curves, err := kedge.Survival(t.Context(), sites, kedge.Job{Formula: outcome + " ~ 1"}, 0, kedge.Options{})
		must(t, err)
		for _, step := range curves.Table {
			if step.Time <= 10 {
				observed = 1 - float64(step.Survival)
			}
		}
		v, err := kedge.Validate(t.Context(), sites, kedge.Job{RiskAt: []float64{10}}, model, kedge.Options{})
		must(t, err)
		intercept := math.Log(math.Log(1-observed) / math.Log(1-predicted))
		if !near(float64(v.Table[2].Estimate), intercept, 1e-9) || !near(float64(v.Table[3].Estimate), observed/predicted, 1e-9) {
			t.Errorf("%s: got %+v, want %g and %g", outcome, v.Table[2:4], intercept, observed/predicted)
		}
		_, err = kedge.Validate(t.Context(), sites, kedge.Job{Where: "days < 18"}, model, kedge.Options{})
		if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), "lies beyond the follow-up") {
			t.Errorf("%s: a time beyond the follow-up gives %v", outcome, err)
		}
	}
}

func TestEachSiteIsScoredWithItsOwnIntercept(t *testing.T) {
	sites := trial(t, 3, 120, 80, 60)
	job := kedge.Job{Formula: formulas["logistic"], Loss: "logistic", Lambda: new(0.0), SiteIntercepts: true}
	model, err := kedge.Fit(t.Context(), sites[:2], job, kedge.Options{})
	must(t, err)
	v := run(t, sites, kedge.Request{Analysis: "validate", Model: model}).(*summary.Validation)
	for _, m := range v.Table {
		if m.Measure == "calibration_intercept" && (math.Abs(float64(m.Estimate)) < 1e-5) != (m.Site == "0" || m.Site == "1") {
			t.Errorf("got %+v", m)
		}
	}
	if !strings.Contains(fmt.Sprint(v.Warnings), "no intercept for site 2") {
		t.Errorf("the warnings are %q", v.Warnings)
	}
}

func TestCountsStandForRepeatedRows(t *testing.T) {
	counted := trial(t, 4, 70, 30)
	var repeated []kedge.Site
	for _, site := range counted {
		text, err := os.ReadFile(site.File)
		must(t, err)
		lines := strings.Fields(string(text))
		for _, line := range lines[1:] {
			lines[0] += strings.Repeat(" "+line, int(line[len(line)-1]-'0'))
		}
		repeated = append(repeated, files(t, lines[0])...)
	}
	for _, request := range append(requests(t), kedge.Request{Analysis: "validate", Model: fitted(t, "cox", formulas["cox"])}) {
		if request.Analysis == "describe" {
			request.Job.Features = []string{"age", "dose", "ward"}
		}
		want := tableOf(t, run(t, repeated, request))
		request.Job.Counts = "count"
		got := tableOf(t, run(t, counted, request))
		for i := range max(len(got), len(want)) {
			for name, cell := range want[i] {
				if !near(number(got[i][name]), number(cell), 1e-7) {
					t.Fatalf("%s: got %v, want %v", request.Analysis, got[i], want[i])
				}
			}
		}
	}
}

func TestBadInputGetsAClearError(t *testing.T) {
	survival := func(formula string) kedge.Request {
		return kedge.Request{Analysis: "survival", Job: kedge.Job{Formula: formula}}
	}
	logistic := kedge.Request{Analysis: "validate", Model: fitted(t, "logistic", formulas["logistic"])}
	for _, c := range []struct {
		file    string
		request kedge.Request
		want    string
	}{
		{"g,x a,1 ,2", kedge.Request{Analysis: "describe", By: "g"}, `line 3, column 1 ("g"): the group is missing; fill it in`},
		{"arm,x a,1", kedge.Request{Analysis: "describe", By: "arn"}, `did you mean "arm"?`},
		{"g,x a,1", kedge.Request{Analysis: "describe", Job: kedge.Job{Drop: []string{"y"}}}, `--drop "y" names no column`},
		{"g,x a,1", kedge.Request{Analysis: "describe", Job: kedge.Job{Where: "x > 5"}}, "no site has a row"},
		{"n,x 1.5,1", kedge.Request{Analysis: "describe", Job: kedge.Job{Counts: "n"}}, "the count is not a whole number"},
		{"g,x a,1", kedge.Request{Analysis: "describe", Job: kedge.Job{Loss: "cox"}}, "describe takes no --loss"},
		{"g,x a,1", kedge.Request{Analysis: "describe", Job: kedge.Job{Missing: "mean"}}, "takes no --missing mean"},
		{"g,x a,1", kedge.Request{Analysis: "summary"}, "unknown"},
		{"t,e,g 1,1,a 2,0,", survival("Surv(t, e) ~ g"), "--missing drop"},
		{"t,e,arm 1,1,a", survival("Surv(t, e) ~ arn"), `did you mean "arm"?`},
		{"s,t,e 0,1,1 2,2,0", survival("Surv(s, t, e) ~ 1"), "line 3"},
		{"t,e -1,1 2,0", survival("Surv(t, e) ~ 1"), "the time is negative"},
		{"t,e 1,1", survival("t ~ e"), "times and events on the left side"},
		{"t,e,g 1,1,a", survival("Surv(t, e) ~ strata(g)"), "no strata"},
		{"t,e 1,1", survival(""), "--formula"},
		{"t,e 1,1 2,0", kedge.Request{Analysis: "survival", Job: survival("Surv(t, e) ~ 1").Job, Every: 1e-300}, "larger step"},
		{"died,agee,arm 1,50,drug", logistic, `the model needs the column "age", which the file lacks`},
		{"age,arm 50,drug", logistic, `"died"`},
		{"died,age,arm yes,50,drug", logistic, "line 2"},
		{"died,age,arm 1,NA,drug", logistic, "--missing drop"},
		{"x 1", kedge.Request{Analysis: "validate"}, "needs a model"},
	} {
		_, err := kedge.Run(t.Context(), files(t, c.file), c.request, kedge.Options{})
		if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s of %q: got %v, want %q", c.request.Analysis, c.file, err, c.want)
		}
	}
}
