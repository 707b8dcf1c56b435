// Package summaries tests kedge describe, survival and validate through the Go API.
package summaries

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/summary"
)

var header = []string{"arm", "ward", "age", "dose", "grade", "start", "days", "died", "visits", "weight", "count"}

// patient draws a row with heavy ties, a rare ward, and a dose that is sometimes missing.
func patient(random *rand.Rand) []string {
	arm, age, grade := random.IntN(3), float64(40+random.IntN(45)), 1+random.IntN(3)
	eta := (age-60)/15 - float64(arm)/3 + float64(grade-2)/2
	start := float64(random.IntN(8))
	days, died := start+math.Ceil(20*random.ExpFloat64()/math.Exp(eta)), 1
	if end := start + float64(1+random.IntN(40)); end < days {
		days, died = end, 0
	}
	dose := fmt.Sprint(math.Exp(2 * random.NormFloat64()))
	if random.IntN(10) == 0 {
		dose = "NA"
	}
	return []string{
		[]string{"drug", "placebo", "surgery"}[arm], []string{"east", "north", "west"}[min(2, int(1.8*random.ExpFloat64()/3))],
		fmt.Sprint(age), dose, fmt.Sprint(grade), fmt.Sprint(start), fmt.Sprint(days), fmt.Sprint(died),
		fmt.Sprint(distuv.Poisson{Lambda: math.Exp(eta / 2), Src: random}.Rand()), fmt.Sprint(70 + 5*eta + 4*random.NormFloat64()),
		fmt.Sprint(random.IntN(4)),
	}
}

// trial writes a file for each site.
func trial(tb testing.TB, seed uint64, sizes ...int) (sites []kedge.Site) {
	tb.Helper()
	dir, random := tb.TempDir(), rand.New(rand.NewPCG(seed, 22))
	for i, size := range sizes {
		records := [][]string{header}
		for range size {
			records = append(records, patient(random))
		}
		path := filepath.Join(dir, fmt.Sprintf("site-%d.csv", i))
		file, err := os.Create(path)
		must(tb, err)
		must(tb, errors.Join(csv.NewWriter(file).WriteAll(records), file.Close()))
		sites = append(sites, kedge.Site{File: path})
	}
	return sites
}

// files writes a site for each text, in which a space ends a line.
func files(t *testing.T, texts ...string) (sites []kedge.Site) {
	t.Helper()
	for _, text := range texts {
		sites = append(sites, kedge.Site{File: write(t, "site.csv", strings.ReplaceAll(text, " ", "\n")+"\n")})
	}
	return sites
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func run(tb testing.TB, sites []kedge.Site, request kedge.Request) kedge.Result {
	tb.Helper()
	result, err := kedge.Run(tb.Context(), sites, request, kedge.Options{})
	must(tb, err)
	return result
}

// formulas has one for each loss, on columns without missing cells.
var formulas = map[string]string{
	"squared": "weight ~ age + arm", "logistic": "died ~ age + arm", "poisson": "visits ~ age + arm", "cox": "Surv(days, died) ~ age + arm",
}

// fitted returns a model of other patients.
func fitted(tb testing.TB, loss, formula string) *kedge.Model {
	tb.Helper()
	job := kedge.Job{Formula: formula, Loss: loss, Lambda: new(0.0), Method: "newton"}
	model, err := kedge.Fit(tb.Context(), trial(tb, 1000, 150), job, kedge.Options{})
	must(tb, err)
	return model
}

// requests has one of each analysis.
func requests(tb testing.TB) []kedge.Request {
	tb.Helper()
	return []kedge.Request{
		{Analysis: "describe", By: "arm"},
		{Analysis: "survival", Job: kedge.Job{Formula: "Surv(days, died) ~ arm"}, Every: 2},
		{Analysis: "validate", Model: fitted(tb, "logistic", formulas["logistic"])},
	}
}

func studyOf(result kedge.Result) summary.Study {
	switch r := result.(type) {
	case *summary.Description:
		return r.Study
	case *summary.Curves:
		return r.Study
	}
	return result.(*summary.Validation).Study
}

func asJSON(tb testing.TB, result kedge.Result) string {
	tb.Helper()
	text, err := json.Marshal(result)
	must(tb, err)
	return string(text)
}

// tableOf returns the lines of a result's CSV, by the names of its columns.
func tableOf(tb testing.TB, result kedge.Result) (lines []map[string]string) {
	tb.Helper()
	var text strings.Builder
	must(tb, result.WriteTable(&text))
	records, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	must(tb, err)
	for _, record := range records[1:] {
		line := map[string]string{}
		for k, name := range records[0] {
			line[name] = record[k]
		}
		lines = append(lines, line)
	}
	return lines
}

// wantLines checks that the CSV has lines that begin in these ways.
func wantLines(t *testing.T, result kedge.Result, starts ...string) {
	t.Helper()
	var text strings.Builder
	must(t, result.WriteTable(&text))
	for _, start := range starts {
		if !strings.Contains(text.String(), "\n"+start) {
			t.Errorf("no line begins with %s in\n%s", start, &text)
		}
	}
}

// number is NaN for a cell that holds none.
func number(cell string) float64 {
	if x, err := strconv.ParseFloat(cell, 64); err == nil {
		return x
	}
	return math.NaN()
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(math.Abs(want), 1e-3) || math.IsNaN(got) && math.IsNaN(want)
}
