//go:build system

// Package formulas holds random formulas against R's lm.
package formulas

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
)

const header = "y,x,z,u,dose mg,arm,stage,ward,ill,day\n"

// siteRows has missing cells in most columns. The first site lacks a stage and a ward, and the last has no z at all.
func siteRows(random *rand.Rand, site, rows int) string {
	var text strings.Builder
	for range rows {
		x, z, arm := random.NormFloat64(), 1+9*random.Float64(), random.IntN(2)
		cells := []string{
			fmt.Sprintf("%.4f", 8+x*float64(1+arm)+math.Sqrt(z)+random.NormFloat64()), fmt.Sprintf("%.3f", x), fmt.Sprintf("%.2f", z),
			fmt.Sprint(40 + random.IntN(50)), fmt.Sprint(10 * random.IntN(6)), []string{"drug", "placebo"}[arm],
			fmt.Sprint(1 + random.IntN(min(3, 2+site))), []string{"east", "north", "south"}[random.IntN(min(3, 2+site))],
			[]string{"TRUE", "FALSE"}[random.IntN(2)], fmt.Sprintf("2020-%02d-%02d", 1+random.IntN(12), 1+random.IntN(28)),
		}
		for j := range cells {
			if random.IntN(60) == 0 || site == 3 && (j == 2 || j == 7) {
				cells[j] = ""
			}
		}
		text.WriteString(strings.Join(cells, ",") + "\n")
	}
	return text.String()
}

// variables lists, for each column, ways to use it. A formula takes at most one of them.
var variables = [][]string{
	{"x", "I(x^2)", "exp(x/2)", "scale(x)", "ns(x, 2)", "pmax(x, -0.5)", "abs(x - 0.2)", "cut(x, c(-Inf, 0, Inf))", "I(x > 0.1)"},
	{"z", "log(z)", "sqrt(z)", "log2(z + 1)", "log1p(z)", "I(1/z)", "ns(log(z), df = 2)", "scale(z, center = FALSE)",
		"cut(z, c(2, 5, 10))"},
	{"ns(u, 3)", "ns(u, knots = c(55, 70))", "ns(u, 2, Boundary.knots = c(50, 80))", "I((u - 60)/10)", "log10(u)", "scale(u, 65, 10)",
		"cut(u, c(40, 60, 90), right = FALSE)", "ifelse(u >= 65, 'old', 'young')"},
	{"`dose mg`", "pmin(`dose mg`, 30)", "I(`dose mg` %in% c(0, 50))", "ifelse(`dose mg` > 0, log(`dose mg`), 0)"},
	{"arm", "relevel(factor(arm), ref = 'placebo')", "I(arm == 'drug')"},
	{"factor(stage)", "stage", "factor(stage, levels = c(3, 1, 2))", "factor(stage, c(1, 2, 3), c('early', 'late', 'late'))"},
	{"ward", "ifelse(ward == 'south', 'north', ward)", "is.na(ward)"},
	{"ill", "I(1 * ill)", "I(!ill | u > 80)"},
	{"I((day - as.Date('2020-01-01'))/100)", "I(day >= '2020-07-01')"},
}

var shapes = []string{
	"A + B + C", "A * B", "A:B", "A + A:B", "B:A + C", "A * B + C", "(A + B + C)^2", "(A + B):C", "A:B + A:C", "A * B - A",
	"A * B * C - A:B:C",
	"A:B:C", "C + A:B:C + A:C", "A + B + C - B", "(A + B) * C", "A + B + offset(x/2)", "A + offset(x) + B:C + offset(u/50)",
	"A * (B + C) - B",
}

var filters = []string{"", "", "", "u > 45", "ward != 'east' | x < 0.5", "!is.na(z) & day < '2020-11-15'",
	"`dose mg` %in% c(0, 10, 30, 50)"}

func randomJob(random *rand.Rand) kedge.Job {
	pick := func(choices []string) string { return choices[random.IntN(len(choices))] }
	columns := random.Perm(len(variables))
	right := strings.NewReplacer("A", pick(variables[columns[0]]), "B", pick(variables[columns[1]]), "C",
		pick(variables[columns[2]])).Replace(pick(shapes))
	if random.IntN(25) == 0 {
		right = pick([]string{". - day", "arm * . - day - arm:day"})
	}
	return kedge.Job{
		Formula: pick([]string{"y", "y", "log(y)", "I(y - 8)"}) + " ~ " + right + pick([]string{"", "", "", " - 1", " + 0"}),
		Where:   pick(filters), Method: pick([]string{"auto", "newton"}), Lambda: new(0.0), Missing: "drop", Tolerance: new(1e-10),
	}
}

func TestRandomFormulasFitAsInR(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(21, 1)), t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var sites []kedge.Site
	all := header
	for site, rows := range []int{120, 200, 150, 30} {
		text := siteRows(random, site, rows)
		all += text
		sites = append(sites, kedge.Site{File: write(fmt.Sprint(site, ".csv"), header+text)})
	}
	jobs, list := make([]kedge.Job, 320), ""
	for k := range jobs {
		jobs[k] = randomJob(random)
		list += jobs[k].Formula + "\t" + jobs[k].Where + "\n"
	}
	pooled := write("pooled.csv", all)
	command := exec.CommandContext(t.Context(), "Rscript", "lm.R", pooled, write("formulas.txt", list))
	command.Stderr = os.Stderr
	output, err := command.Output()
	answers := strings.Split(string(output), "\n")
	if err != nil || len(answers) < 3*len(jobs) {
		t.Fatalf("R answered %d lines: %v", len(answers), err)
	}
	for k, job := range jobs {
		if err := compare(t, sites, pooled, job, answers[3*k:]); err != nil {
			t.Errorf("%s, where %q, by %s: %v", job.Formula, job.Where, job.Method, err)
		}
	}
}

func compare(t *testing.T, sites []kedge.Site, pooled string, job kedge.Job, answer []string) error {
	model, err := kedge.Fit(t.Context(), sites, job, kedge.Options{})
	if err != nil {
		return err
	}
	withoutEquals := func(names string) string { return strings.ReplaceAll(names, "=", "") }
	if got := strings.Join(model.Features, "\t"); withoutEquals(got) != withoutEquals(answer[0]) {
		return fmt.Errorf("the features are %q, and R's %q", got, answer[0])
	}
	rows, fitted := strings.Fields(answer[1]), strings.Fields(answer[2])
	used := 0
	for _, site := range model.Sites {
		used += site.Rows
	}
	if used != len(rows) {
		return fmt.Errorf("%d rows are used, and %d in R", used, len(rows))
	}
	var predictions []float64
	_, err = model.PredictFile(t.Context(), pooled, kedge.FileFormat{}, func(p kedge.Prediction) error {
		predictions = append(predictions, p.Value)
		return nil
	})
	if err != nil {
		return err
	}
	if !slices.EqualFunc(rows, fitted, func(row, value string) bool {
		i, _ := strconv.Atoi(row)
		want, _ := strconv.ParseFloat(value, 64)
		return math.Abs(predictions[i-1]-want) < 1e-6
	}) {
		return errors.New("the fitted values differ from R's")
	}
	return nil
}
