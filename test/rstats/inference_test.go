//go:build system

package rstats

import (
	"bytes"
	"encoding/csv"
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
	"github.com/kedge-opt/kedge/internal/data/generate"
)

var studyColumns = append(slices.Clone(columns), "entry", "cluster")

// drawStudy is a problem without a penalty that asks for all there is to say about its model.
func drawStudy(number int) problem {
	random := rand.New(rand.NewPCG(uint64(number), 22))
	p := problem{job: draw(number).job}
	j := &p.job
	j.Lambda, j.L1Ratio, j.Unpenalized, j.StandardErrors, j.Heterogeneity = new(0.0), nil, nil, "model", "x1"
	if number%3 > 0 {
		j.StandardErrors = "robust"
	}
	if number%3 == 2 {
		j.Cluster = "cluster"
	}
	if j.Loss == "logistic" { // R rounds the weights in its binomial likelihood
		j.Weights = ""
	}
	if j.Loss == "cox" {
		j.CheckHazards = true
		if number%4 < 3 {
			j.Entry = "entry"
		}
		if j.Strata == "" {
			j.RiskAt = []float64{7.5, 3}
		}
	}
	sizes := []int{150, 1, 100, 80, 90, 0}
	if j.SiteIntercepts { // one row can have an infinite intercept, which R only approaches
		sizes[1] = 0
	}
	for site, size := range sizes {
		level, rows := random.NormFloat64()/2, make([][]float64, size)
		for i := range rows {
			rows[i] = append(p.row(random, 0, level), 0, float64(random.IntN(1+size/3)))
			rows[i][0] = float64(site)
			rows[i][1] *= 1 + float64(site)/2 // so that the effect of x1 differs between the sites
			if time := rows[i][len(columns)-1]; j.Entry != "" {
				rows[i][len(columns)] = math.Floor(time * random.Float64())
			}
		}
		p.sites = append(p.sites, rows)
	}
	return p
}

// figuresFromR returns those of each problem by name.
func figuresFromR(t *testing.T, problems []problem) []map[string]float64 {
	dir, list := t.TempDir(), "file,loss,ties,errors,site_intercepts,clustered\n"
	figures := make([]map[string]float64, len(problems))
	for k, p := range problems {
		path, j := filepath.Join(dir, fmt.Sprint(k, ".csv")), p.job
		check(t, generate.WriteCSV(path, studyColumns, generate.Each(slices.Concat(p.sites...))))
		switches := strings.ToUpper(fmt.Sprint(j.SiteIntercepts, ",", j.Cluster != ""))
		list += fmt.Sprintf("%s,%s,%s,%s,%s\n", path, j.Loss, j.Ties, j.StandardErrors, switches)
		figures[k] = map[string]float64{}
	}
	path := filepath.Join(dir, "problems.csv")
	check(t, os.WriteFile(path, []byte(list), 0o600))
	cmd := exec.CommandContext(t.Context(), "Rscript", "inference.R", path)
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	check(t, err)
	lines, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	check(t, err)
	for _, line := range lines {
		k, err := strconv.Atoi(line[0])
		check(t, err)
		figures[k][line[1]], err = strconv.ParseFloat(line[2], 64)
		check(t, err)
	}
	return figures
}

// figuresOf returns a model's under the names that inference.R gives them.
func figuresOf(m *kedge.Model) map[string]float64 {
	h := m.Heterogeneity
	figures := estimates(m)
	for name, value := range map[string]float64{
		"log_likelihood": *m.LogLikelihood, "aic": *m.AIC,
		"estimate": h.Estimate, "std_error": h.StandardError, "tau2": h.Tau2, "i2": h.I2, "q": h.Q, "q p": h.PValue,
		"own estimate": h.BySite[0].Estimate, "own error": h.BySite[0].StandardError,
	} {
		figures[name] = value
	}
	if m.Events != nil {
		figures["events"] = float64(*m.Events)
	}
	for j, row := range m.Covariance.Values {
		for k, value := range row {
			figures[m.Covariance.Terms[j]+" "+m.Covariance.Terms[k]] = value
		}
	}
	for _, test := range m.Tests {
		figures["test "+test.Term] = test.Statistic
	}
	for _, test := range m.HazardChecks {
		figures["hazards "+test.Term] = test.Statistic
		if test.Term == "arm" {
			figures["hazards p"] = test.PValue
		}
	}
	if b := m.Baseline; b != nil {
		for k, time := range b.Times {
			figures[fmt.Sprint("pooled ", time)] = b.Pooled[k] / math.Exp(b.Centre)
			figures[fmt.Sprint("site ", time)] = *b.Sites[0].Hazard[k] / math.Exp(b.Centre)
		}
	}
	return figures
}

func TestInferenceAgreesWithR(t *testing.T) {
	problems := make([]problem, 60)
	for k := range problems {
		problems[k] = drawStudy(k)
	}
	for k, want := range figuresFromR(t, problems) {
		p := problems[k]
		if len(want) < 14 {
			t.Fatalf("R gave problem %d only %v", k, want)
		}
		var sites []kedge.Site
		for _, rows := range p.sites {
			sites = append(sites, kedge.Site{Columns: studyColumns, Rows: rows})
		}
		for _, method := range []string{"auto", "newton"} {
			p.job.Method = method
			m, err := kedge.Fit(t.Context(), sites, p.job, kedge.Options{})
			if err != nil {
				t.Errorf("problem %d (%v) under %s: %v", k, p, method, err)
				continue
			}
			ours := figuresOf(m)
			for name, value := range want {
				if got, found := ours[name]; !found || !(math.Abs(got-value) <= 1e-5*math.Abs(value)+1e-10) {
					t.Errorf("problem %d (%v, %s errors) under %s: %s is %v, but %v in R", k, p, p.job.StandardErrors, method, name, got, value)
				}
			}
		}
	}
}
