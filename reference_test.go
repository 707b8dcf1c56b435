package kedge_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/command"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

// referenceCase is a fit whose pooled solution was found by other tools.
type referenceCase struct {
	Name                 string
	Args                 []string
	Budget               int `json:"round_budget"`
	Coefficients, Scale  []float64
	Intercept, Objective float64
}

// referenceCases also enters the folder that their paths start from.
func referenceCases(t *testing.T) []referenceCase {
	t.Chdir(reference.Path(t, "."))
	var cases []referenceCase
	if err := json.Unmarshal(readFile(t, "cases.json"), &cases); err != nil {
		t.Fatal(err)
	}
	return cases
}

func referenceCaseNamed(t *testing.T, name string) referenceCase {
	cases := referenceCases(t)
	return cases[slices.IndexFunc(cases, func(c referenceCase) bool { return c.Name == name })]
}

// fit runs `kedge fit` on the case's arguments and some more.
func (c referenceCase) fit(t *testing.T, more string) *kedge.Model {
	t.Helper()
	out := filepath.Join(t.TempDir(), "model.json")
	var messages strings.Builder
	cmd := command.New()
	cmd.SetArgs(slices.Concat([]string{"fit", "--out", out, "--transport", "memory"}, c.Args, strings.Fields(more)))
	cmd.SetOut(io.Discard)
	cmd.SetErr(&messages)
	if code := cli.Execute(t.Context(), cmd); code != 0 {
		t.Fatalf("exit code %d: %s", code, &messages)
	}
	model, err := kedge.LoadModel(out)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// readNumbers returns the rows below a CSV file's header, with T and F as 1 and 0.
func readNumbers(t *testing.T, path string) (rows [][]float64) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(string(readFile(t, path)))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		rows = append(rows, parseNumbers(t, record))
	}
	return rows
}

func parseNumbers(t *testing.T, fields []string) (row []float64) {
	t.Helper()
	for _, field := range fields {
		v, err := strconv.ParseFloat(strings.NewReplacer("T", "1", "F", "0").Replace(field), 64)
		if err != nil {
			t.Fatal(err)
		}
		row = append(row, v)
	}
	return row
}

func TestPaperTraces(t *testing.T) {
	paper := referenceCaseNamed(t, "paper")
	for _, name := range []string{"pg-extra", "appm", "power", "adaptive"} {
		t.Run(name, func(t *testing.T) {
			trace := filepath.Join(t.TempDir(), "trace.csv")
			paper.fit(t, "--transport grpc --step 0.01 --start paper/start.csv --tol 0 --max-rounds 1000 --method "+name+" --trace "+trace)
			got, want := readNumbers(t, trace), readNumbers(t, "paper/trace-"+name+".csv")
			if len(got) != len(want) {
				t.Fatalf("%d lines, want %d", len(got), len(want))
			}
			for k, line := range want {
				for column, v := range line {
					if !(math.Abs(got[k][column]-v) <= 1e-8*v) {
						t.Fatalf("got %v, want %v", got[k], line)
					}
				}
			}
		})
	}
}

// The budgets leave room for another processor's rounding.
func TestAutoCertifiesEachCaseInFewRounds(t *testing.T) {
	budgets := map[string]int{"paper": 95, "diabetes": 90, "wine": 90, "gasoline": 200, "heart_scale": 55, "a1a": 160, "hospitals": 40}
	for _, c := range referenceCases(t) {
		if model := c.fit(t, ""); model.Rounds > budgets[c.Name] {
			t.Errorf("%s takes %d rounds, and may take %d", c.Name, model.Rounds, budgets[c.Name])
		}
	}
}

func TestRoundBudgets(t *testing.T) {
	for _, c := range referenceCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			model := c.fit(t, fmt.Sprint("--tol 0 --max-rounds ", c.Budget))
			if e := relativeError(model.Coefficients, c.Coefficients, c.Scale); !(e <= 1e-6) || !sameZeros(model.Coefficients, c.Coefficients) {
				t.Errorf("error %g after %d rounds, or other zeros", e, model.Rounds)
			}
			if math.Abs(model.Intercept-c.Intercept) > 1e-5*math.Abs(c.Intercept) || math.Abs(model.Objective/c.Objective-1) > 1e-10 {
				t.Errorf("intercept %v and objective %v, want %v and %v", model.Intercept, model.Objective, c.Intercept, c.Objective)
			}
		})
	}
}

func TestAdaptiveSolvesDiabetes(t *testing.T) {
	c := referenceCaseNamed(t, "diabetes")
	model := c.fit(t, "--method adaptive")
	if e := relativeError(model.Coefficients, c.Coefficients, c.Scale); !(e <= 1e-5) || !sameZeros(model.Coefficients, c.Coefficients) || model.Rounds > 11_000 {
		t.Errorf("error %g after %d rounds", e, model.Rounds)
	}
}

func TestCrossValidationCostsFewColdFits(t *testing.T) {
	c := referenceCaseNamed(t, "diabetes")
	chosen := c.fit(t, "--lambda cv")
	if cold := c.fit(t, fmt.Sprint("--lambda ", chosen.Lambda)); chosen.Rounds > 15*cold.Rounds {
		t.Errorf("%d rounds, against %d for one fit", chosen.Rounds, cold.Rounds)
	}
}

func TestLongleyGivesTheCertifiedValues(t *testing.T) {
	lines := strings.Split(string(readFile(t, reference.Path(t, "data/longley/Longley.dat"))), "\n")
	var site kedge.Site
	for _, line := range lines[60:76] {
		site.Rows = append(site.Rows, parseNumbers(t, strings.Fields(line)))
	}
	for _, agents := range []int{1, 4, 16} {
		model := fit(t, []kedge.Site{site}, kedge.Job{Target: "1", Lambda: new(0.0), Tolerance: new(1e-12)}, kedge.Options{Agents: agents})
		for j, got := range append([]float64{model.Intercept}, model.Coefficients...) {
			if want := parseNumbers(t, strings.Fields(lines[30+j])[1:2])[0]; math.Abs(got/want-1) > 5e-7 {
				t.Errorf("%d agents: B%d is %.10g, want %.10g", agents, j, got, want)
			}
		}
	}
}

func TestProstateGivesTheTextbookValues(t *testing.T) {
	all := readNumbers(t, reference.Path(t, "data/prostate/prostate.csv"))
	var training kedge.Site
	for _, row := range all {
		if row[10] == 1 {
			training.Rows = append(training.Rows, row[1:10])
		}
	}
	model := fit(t, []kedge.Site{training}, kedge.Job{Lambda: new(0.0)}, kedge.Options{Agents: 5})
	// Table 3.3 of Hastie, Tibshirani and Friedman, The Elements of Statistical Learning.
	for j, want := range []float64{0.680, 0.263, -0.141, 0.210, 0.305, -0.288, -0.021, 0.267} {
		var column []float64
		for _, row := range all {
			column = append(column, row[1+j])
		}
		if got := model.Coefficients[j] * stat.StdDev(column, nil); math.Abs(got-want) > 0.0005 {
			t.Errorf("coefficient %d is %.4f, want %.3f", j, got, want)
		}
	}
}
