package command_test

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/support/reference"
)

// publishedStudy is an analysis of public data, with part of what R gives for it.
type publishedStudy struct {
	Name     string
	Commands [][]string
	Result   struct {
		LogLikelihood *float64 `json:"log_likelihood"`
		AIC           *float64
		Events        *int
		Tests         []kedge.Test
		HazardChecks  []kedge.Test `json:"hazard_checks"`
		Heterogeneity *kedge.Heterogeneity
	}
	Table []struct {
		Term          string
		Estimate      float64
		StandardError float64 `json:"std_error"`
	}
	Predictions []float64
}

func wantRelative(t *testing.T, name string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-5*math.Abs(want)) {
		t.Errorf("%s is %v, but %v in R", name, got, want)
	}
}

func wantTests(t *testing.T, got, want []kedge.Test) {
	t.Helper()
	for _, test := range want {
		at := slices.IndexFunc(got, func(ours kedge.Test) bool { return ours.Term == test.Term && ours.DF == test.DF })
		if at < 0 {
			t.Fatalf("%+v lacks %+v", got, test)
		}
		wantRelative(t, "the test of "+test.Term, got[at].Statistic, test.Statistic)
	}
}

func (s publishedStudy) checkModel(t *testing.T, m *kedge.Model) {
	want := s.Result
	if want.LogLikelihood != nil {
		wantRelative(t, "the log-likelihood", *m.LogLikelihood, *want.LogLikelihood)
		wantRelative(t, "the AIC", *m.AIC, *want.AIC)
	}
	if want.Events != nil && *m.Events != *want.Events {
		t.Errorf("%d events, but %d in R", *m.Events, *want.Events)
	}
	wantTests(t, m.Tests, want.Tests)
	wantTests(t, m.HazardChecks, want.HazardChecks)
	if want.Heterogeneity != nil {
		figures := func(h *kedge.Heterogeneity) []float64 {
			return []float64{float64(h.Sites), h.Estimate, h.StandardError, h.Tau2, h.I2, h.Q}
		}
		for k, figure := range figures(want.Heterogeneity) {
			wantRelative(t, "a figure of the heterogeneity", figures(m.Heterogeneity)[k], figure)
		}
	}
}

// checkTable finds the terms under R's names, which have no = before a level.
func (s publishedStudy) checkTable(t *testing.T, path string) {
	lines, err := csv.NewReader(strings.NewReader(read(t, path))).ReadAll()
	check(t, err)
	for _, want := range s.Table {
		at := slices.IndexFunc(lines, func(line []string) bool { return strings.ReplaceAll(line[0], "=", "") == want.Term })
		if at < 0 {
			t.Fatalf("the table lacks %s", want.Term)
		}
		for column, figure := range map[string]float64{"estimate": want.Estimate, "std_error": want.StandardError} {
			got, err := strconv.ParseFloat(lines[at][slices.Index(lines[0], column)], 64)
			check(t, err)
			wantRelative(t, want.Term+" "+column, got, figure)
		}
	}
}

func (s publishedStudy) run(t *testing.T, data, method string) {
	dir := t.TempDir()
	for _, command := range s.Commands {
		args := slices.Clone(command)
		for k, arg := range args {
			switch {
			case strings.HasPrefix(arg, "data/"):
				args[k] = filepath.Join(data, arg)
			case arg == "result.json", arg == "table.csv":
				args[k] = filepath.Join(dir, arg)
			}
		}
		if args[0] == "fit" {
			run(t, append(args, "--method", method, "--transport", "memory")...).exits(0)
			continue
		}
		got := strings.Split(run(t, args...).exits(0).stdout, "\n")[1:]
		for i, want := range s.Predictions {
			cell, _, _ := strings.Cut(got[i], ",")
			wantRelative(t, "a prediction", numbers(t, cell)[0], want)
		}
	}
	m, err := kedge.LoadModel(filepath.Join(dir, "result.json"))
	check(t, err)
	s.checkModel(t, m)
	s.checkTable(t, filepath.Join(dir, "table.csv"))
}

func TestWholeAnalysesAgreeWithR(t *testing.T) {
	t.Parallel()
	var studies []publishedStudy
	check(t, json.Unmarshal([]byte(read(t, reference.Path(t, "studies.json"))), &studies))
	isSummary := func(command []string) bool { return command[0] != "fit" && command[0] != "predict" }
	for _, study := range studies {
		if slices.ContainsFunc(study.Commands, isSummary) {
			continue
		}
		for _, method := range studyMethods {
			t.Run(study.Name+"/"+method, func(t *testing.T) { study.run(t, reference.Path(t, "."), method) })
		}
	}
}
