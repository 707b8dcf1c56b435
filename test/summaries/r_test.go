//go:build system

package summaries

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/summary"
)

// TestRandomTrialsAgreeWithR has heavy ties, counts, combinations of levels that no row has, and sites of one row.
func TestRandomTrialsAgreeWithR(t *testing.T) {
	plans, got := "number,folder,loss,counted,delayed,every\n", map[string]float64{}
	for n := range 32 {
		loss, counted, delayed, every := []string{"cox", "logistic", "poisson", "squared"}[n%4], n/4%2 == 1, n/8%2 == 1, float64(n%3*2)
		sites := trial(t, uint64(n), 70+n, 1, 25, 1, 3)
		job, outcome, formula := kedge.Job{}, "Surv(days, died)", formulas[loss]
		if counted {
			job.Counts = "count"
		}
		if delayed {
			outcome, every = "Surv(start, days, died)", 0
		}
		if loss == "cox" {
			formula = outcome + " ~ age + arm + strata(grade)"
		}
		record := func(result kedge.Result, keys ...string) {
			for _, line := range tableOf(t, result) {
				prefix := fmt.Sprint(n)
				for _, key := range keys {
					prefix += "/" + line[key]
				}
				for name, cell := range line {
					got[prefix+"/"+name] = number(cell)
				}
			}
		}
		model := fitted(t, loss, formula)
		writeScores(t, model, sites)
		record(run(t, sites, kedge.Request{Analysis: "validate", Job: job, Model: model}), "site", "measure")
		record(run(t, sites, kedge.Request{Analysis: "describe", Job: job, By: "arm"}), "column", "level", "group")
		job.Formula = outcome + " ~ arm + ward"
		curves := run(t, sites, kedge.Request{Analysis: "survival", Job: job, Every: every}).(*summary.Curves)
		record(curves, "group", "time")
		got[fmt.Sprint(n, "/log-rank")] = curves.LogRank.Statistic
		for _, g := range curves.Groups {
			for name, value := range map[string]summary.Number{"median": g.Median, "lower": g.Lower, "upper": g.Upper} {
				got[fmt.Sprintf("%d/%s/%s", n, g.Group, name)] = float64(value)
			}
		}
		switches := strings.ToUpper(fmt.Sprint(counted, ",", delayed))
		plans += fmt.Sprintf("%d,%s,%s,%s,%g\n", n, filepath.Dir(sites[0].File), loss, switches, every)
	}
	r := exec.CommandContext(t.Context(), "Rscript", "pooled.R", write(t, "plans.csv", plans))
	r.Stderr = os.Stderr
	out, err := r.Output()
	must(t, err)
	compared := 0
	for line := range strings.Lines(string(out)) {
		key, cell, _ := strings.Cut(strings.TrimSpace(line), "\t")
		tolerance := 1e-6
		if strings.Contains(key, "/all/auc/") {
			tolerance = 1e-3
		}
		if value, found := got[key]; !found || !near(value, number(cell), tolerance) {
			t.Errorf("%s is %v (%v), and in R %s", key, value, found, cell)
		}
		compared++
	}
	if compared < 10_000 {
		t.Errorf("only %d numbers were compared", compared)
	}
}

func writeScores(t *testing.T, model *kedge.Model, sites []kedge.Site) {
	t.Helper()
	var scores []byte
	for _, site := range sites {
		_, err := model.OnLinkScale().PredictFile(t.Context(), site.File, kedge.FileFormat{}, func(p kedge.Prediction) error {
			scores = fmt.Appendln(scores, p.Value)
			return nil
		})
		must(t, err)
	}
	must(t, os.WriteFile(filepath.Join(filepath.Dir(sites[0].File), "scores"), scores, 0o600))
}
