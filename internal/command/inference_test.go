package command_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

func underStudyMethods(t *testing.T, test func(t *testing.T, method string)) {
	t.Parallel()
	for _, method := range studyMethods {
		t.Run(method, func(t *testing.T) { test(t, "--method "+method+" ") })
	}
}

func termsByName(m *kedge.Model) map[string]kedge.Term {
	terms := map[string]kedge.Term{}
	for _, term := range m.Terms() {
		terms[term.Name] = term
	}
	return terms
}

// wantSameTerms compares the terms that have a standard error in want.
func wantSameTerms(t *testing.T, got, want *kedge.Model) {
	t.Helper()
	terms, compared := termsByName(got), 0
	for _, w := range want.Terms() {
		if g := terms[w.Name]; !math.IsNaN(w.StandardError) {
			if compared++; !(math.Abs(g.Estimate-w.Estimate) <= 1e-4*w.StandardError && math.Abs(g.StandardError/w.StandardError-1) <= 1e-5) {
				t.Errorf("got %+v\nwant %+v", g, w)
			}
		}
	}
	if compared == 0 {
		t.Error("no term has a standard error")
	}
}

func TestLongleyHasTheCertifiedErrors(t *testing.T) {
	t.Parallel()
	certificate, data, _ := strings.Cut(read(t, reference.Path(t, "data/longley/Longley.dat")), "Data:     y")
	terms := fit(t, "--method newton --agents 4 --target y --lambda 0 --standard-errors model", write(t, "longley.txt", "y"+data)).converged().Terms()
	found := 0
	for line := range strings.Lines(certificate) {
		var j int
		var estimate, deviation float64
		if n, _ := fmt.Sscanf(strings.TrimSpace(line), "B%d %g %g", &j, &estimate, &deviation); n == 3 {
			if found++; !(math.Abs(terms[j].StandardError/deviation-1) < 1e-7 && math.Abs(terms[j].Estimate/estimate-1) < 1e-5) {
				t.Errorf("got %+v, want %v ± %v", terms[j], estimate, deviation)
			}
		}
	}
	if found != 7 {
		t.Errorf("%d certified values were found", found)
	}
}

func TestErrorsNeedAFitWithoutAPenalty(t *testing.T) {
	t.Parallel()
	file := sample("squared", 40, 2).file(t)
	fit(t, "--standard-errors model", file).refused("--lambda 0", "--refit")
	fit(t, "--standard-errors robust --lambda 0.1", file).refused("--lambda 0", "--refit")
	fit(t, "--lambda 0 --table", file, file).refused("overwrite")
	if m := fit(t, "--standard-errors model --lambda 0 --agents 3 --max-rounds 2", file).exits(3, "no standard errors").model(); m.StandardErrors != nil {
		t.Errorf("a fit that stopped short has the errors %+v", m.StandardErrors)
	}
	few := sample("squared", 3, 2).file(t)
	fit(t, "--standard-errors model --lambda 0", few).converged("as many terms as there are rows")
}

func TestDependentTermsGetNoError(t *testing.T) {
	underStudyMethods(t, func(t *testing.T, method string) {
		data := sample("logistic", 200, 4).with(3, constant(2))
		data = data.with(2, func(i int, _ float64) float64 { return 5 - 3*data[i][1] })
		flags := method + "--agents 3 --loss logistic --lambda 0 --standard-errors robust"
		terms := termsByName(fit(t, flags, data.file(t)).converged("cannot identify", "x1, x2, x3, the intercept"))
		for _, name := range []string{"x1", "x2", "x3", "(intercept)"} {
			if term := terms[name]; !math.IsNaN(term.StandardError) || !math.IsNaN(term.PValue) || !math.IsNaN(term.Ratio) {
				t.Errorf("got %+v", term)
			}
		}
		want := termsByName(fit(t, flags+" --features x0,x1", data.file(t)).converged())["x0"]
		near(t, []float64{terms["x0"].Estimate, terms["x0"].StandardError}, []float64{want.Estimate, want.StandardError}, 1e-5)
	})
}

func TestARefitIsTheFitOfTheChosenColumns(t *testing.T) {
	underStudyMethods(t, func(t *testing.T, method string) {
		for loss, more := range map[string]string{"squared": "--no-intercept", "logistic": "--site-intercepts", "huber": "", "poisson": "--no-standardize"} {
			data := sample(loss, 300, 8).with(0, func(_ int, x float64) float64 { return math.Round(min(max(x, -1), 1)) })
			flags, file := method+more+" --agents 3 --categorical x0 --standard-errors model --loss "+loss, data.file(t)
			lasso := fit(t, strings.Replace(flags, "--standard-errors model", "--lambda 0.06 --unpenalized x0", 1), file).converged()
			var chosen []string
			for j, name := range lasso.Features {
				if column, _, _ := strings.Cut(name, "="); lasso.Coefficients[j] != 0 {
					chosen = append(chosen, column)
				}
			}
			r := fit(t, flags+" --lambda 0.06 --unpenalized x0 --refit", file)
			contains(t, r.stdout, "ignore the selection")
			got, want := r.converged(), fit(t, flags+" --lambda 0 --features "+strings.Join(slices.Compact(chosen), ","), file).converged()
			if wantSameTerms(t, got, want); len(want.Features) == len(got.Features) || len(got.StandardErrors.Values) != len(want.StandardErrors.Values) {
				t.Errorf("%s: of %q the refit has %v, and the lasso chose %q", loss, got.Features, got.StandardErrors.Features, chosen)
			}
		}
	})
}

func TestARefitWithoutAMinimiserKeepsThePenalisedModel(t *testing.T) {
	t.Parallel()
	data := sample("logistic", 200, 3)
	for _, share := range []int{1, 5} { // all rows are separated, or only some
		separated := data.with(0, func(i int, _ float64) float64 {
			if i%share == 0 {
				return data[i][3]
			}
			return 0
		}).file(t)
		want := fit(t, "--loss logistic --lambda 0.02", separated).converged()
		got := fit(t, "--loss logistic --lambda 0.02 --refit --standard-errors model", separated).exits(3, "separate", "penalised one").model()
		if near(t, parameters(got), parameters(want), 0); got.Converged || got.Refitted || got.StandardErrors != nil {
			t.Errorf("got %+v", got)
		}
	}
}

func TestTheTableIsPlainCSV(t *testing.T) {
	t.Parallel()
	text := strings.Replace(sample("logistic", 150, 3).with(2, func(i int, _ float64) float64 { return float64(i % 2) }).csv(), "x0,x1", `=cmd(),"a, ""b"""`, 1)
	path := filepath.Join(t.TempDir(), "table.csv")
	r := fit(t, "--loss logistic --categorical x2 --lambda 0 --standard-errors model --table "+path, write(t, "rows.csv", text))
	contains(t, r.exits(0).stdout, "odds ratio", "95% interval", "reference", "the positive class is y = 1", "by kedge", "command")
	lines, err := csv.NewReader(strings.NewReader(read(t, path))).ReadAll()
	check(t, err)
	var names []string
	for _, line := range lines {
		names = append(names, line[0])
	}
	if want := []string{"term", "(intercept)", "'=cmd()", `a, "b"`, "x2=0", "x2=1"}; !slices.Equal(names, want) {
		t.Fatalf("the terms are %q, want %q", names, want)
	}
	contains(t, read(t, path), "term,estimate,std_error,statistic,p_value,lower,upper,odds_ratio,", "\nx2=0,0,,,,,,1,,,reference\n")
	cells := make([]float64, 9)
	for k := range cells {
		cells[k], err = strconv.ParseFloat(lines[5][k+1], 64)
		check(t, err)
	}
	b, se := cells[0], cells[1]
	lower, upper := b-1.959963984540054*se, b+1.959963984540054*se
	near(t, cells[2:], []float64{b / se, math.Erfc(math.Abs(b/se) / math.Sqrt2), lower, upper, math.Exp(b), math.Exp(lower), math.Exp(upper)}, 1e-12)
}

const strokeColumns = "--sites-by COUNTRY --missing drop --features AGE,SEX,RSBP,RCONSC,RXASP,RXHEP,STYPE,RDELAY --categorical SEX,RCONSC,RXASP,RXHEP,STYPE " +
	"--target ID14 --loss logistic --lambda 0.01"

func TestOnlyARealDisagreementIsFlaggedInTheStrokeTrial(t *testing.T) {
	t.Parallel()
	path := reference.Path(t, "data/stroke/ist.csv")
	flagged := func(path string) []string {
		return slices.DeleteFunc(fit(t, "--method newton "+strokeColumns, path).converged().Warnings, func(w string) bool { return !strings.Contains(w, "other sites") })
	}
	if warnings := flagged(path); len(warnings) > 0 {
		t.Errorf("false alarms: %q", warnings)
	}
	var changed strings.Builder
	for line := range strings.Lines(read(t, path)) {
		switch cells := strings.Split(line, ","); cells[0] {
		case "NORW":
			cells[3] += "000"
			line = strings.Join(cells, ",")
		case "POLA":
			line = strings.Replace(line, ",M,", ",Male,", 1)
		}
		changed.WriteString(line)
	}
	warnings := flagged(write(t, "changed.csv", changed.String()))
	if contains(t, strings.Join(warnings, "\n"), `"RSBP" is far larger at site NORW `, `"SEX" lacks levels at site POLA `); len(warnings) != 2 {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestPredictGivesTheMeasuresOfOrder(t *testing.T) {
	t.Parallel()
	// Within the wards there are 3 and 2 pairs, of which 2 and 1½ are in order.
	file := write(t, "rows.csv", "x,ward,died,days\n3,a,yes,1\n1,a,yes,2\n2,a,no,2\n5,b,yes,4\n5,b,no,9\n4,b,no,5\n")
	cox := fit(t, "--loss cox --event died --strata ward --target days --lambda 0.01", file).exits(0)
	run(t, "predict", cox.modelPath, file).exits(0, "6 of 6 rows: concordance 0.7\n")
	// Of the 9 pairs, 3½ have the larger x where died is yes, so the coefficient is negative.
	logistic := fit(t, "--loss logistic --target died --features x --lambda 0", file).exits(0)
	run(t, "predict", logistic.modelPath, file).exits(0, "AUC 0.611111\n")
}

func TestTheSummarySaysWhatWasDisclosedToWhom(t *testing.T) {
	file := sample("logistic", 90, 2).file(t)
	summary := func(flags string) string {
		return fit(t, "--loss logistic --agents 3 --lambda 0 "+flags, file).exits(0).stdout
	}
	contains(t, summary("--method newton"), "to the coordinator: ", "all else masked", "to the sites: ", "only masked numbers")
	contains(t, summary("--method newton --site-intercepts"), "its intercept")
	contains(t, summary("--standard-errors model"), "gradients and Hessians", "unmasked")
	contains(t, summary(""), "their Hessians, averaged")
	if plain := summary(""); strings.Contains(plain, "gradients and Hessians") || strings.Contains(plain, "its intercept") {
		t.Errorf("the summary says more than was disclosed:\n%s", plain)
	}
}
