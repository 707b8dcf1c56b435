package regression

import (
	"math"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

func TestRefitAndErrorsSurviveRecovery(t *testing.T) {
	for _, method := range reportingMethods {
		s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 200, Columns: 5, Shift: 0.3, Seed: 3}, crossValidated)
		s.job.Method, s.job.Folds, s.job.Refit, s.job.StandardErrors = method, 3, true, "robust"
		want := s.fit(t)
		if !want.Refitted || len(want.StandardErrors.Values) == 0 {
			t.Fatalf("%s: got %+v", method, want)
		}
		wantSameBits(t, s.fit(t, interruptEvery(5)), want)
	}
}

var reportingMethods = []string{"auto", "newton"}

func valueOf(measures []quality.Measure, name string) float64 {
	if k := slices.IndexFunc(measures, func(m quality.Measure) bool { return m.Name == name }); k >= 0 {
		return measures[k].Value
	}
	return math.NaN()
}

// Each site is scored here by a fit to the others, with every pair of rows counted.
func TestQualityIsThatOfTheSitesLeftOut(t *testing.T) {
	for _, method := range reportingMethods[1:] {
		for loss, name := range map[string]string{"squared": quality.RSquared, "logistic": quality.AUC, "poisson": quality.MeanDeviance} {
			shape := generate.Regression{Loss: loss, Agents: 3, Rows: 450, Columns: 4, Shift: 0.3, Seed: 4}
			s := newTrial(t, shape, crossValidated)
			s.job.Method, s.job.FoldsBySite = method, true
			got := s.fit(t)
			if got.Quality == nil || len(got.Quality.Sites) != 3 {
				t.Fatalf("%s, %s: the quality is %+v", method, loss, got.Quality)
			}
			var all [][2]float64
			for i, rows := range s.data.Sites {
				shape.Agents = 2
				others := newTrial(t, shape, got.Lambda)
				others.data.Sites = slices.Delete(slices.Clone(s.data.Sites), i, i+1)
				scored := scoredBy(others.fit(t), rows)
				if own, want := valueOf(got.Quality.Sites[i].Measures, name), exactMeasure(loss, scored); !(math.Abs(own-want) < 0.002) {
					t.Errorf("%s: the %s at site %d is %v, want %v", method, name, i, own, want)
				}
				all = append(all, scored...)
			}
			if pooled, want := valueOf(got.Quality.Measures, name), exactMeasure(loss, all); !(math.Abs(pooled-want) < 0.002) {
				t.Errorf("%s: the %s is %v, want %v", method, name, pooled, want)
			}
		}
	}
}

// scoredBy returns each row's predictor and target.
func scoredBy(model *report.Result, rows [][]float64) (scored [][2]float64) {
	for _, row := range rows {
		eta := model.Intercept
		for j, c := range model.Coefficients {
			eta += c * row[j]
		}
		scored = append(scored, [2]float64{eta, row[len(row)-1]})
	}
	return scored
}

func exactMeasure(loss string, scored [][2]float64) float64 {
	var above, below float64
	for _, a := range scored {
		eta, y := a[0], a[1]
		if loss == "poisson" {
			above, below = above+2*(y*(math.Log(max(y, 1))-eta)-y+math.Exp(eta)), below+1
			continue
		}
		for _, b := range scored {
			if loss == "squared" {
				above, below = above+(y-b[1])*(y-b[1])/2-(y-eta)*(y-eta), below+(y-b[1])*(y-b[1])/2
			} else if y > b[1] {
				above, below = above+(1+math.Copysign(1, eta-b[0]))/2, below+1
			}
		}
	}
	return above / below
}

func inGrams(t *testing.T) trial {
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 3, Rows: 120, Columns: 3, Seed: 5}, crossValidated)
	for _, row := range s.data.Sites[1] {
		row[2] *= 1000
	}
	return s
}

func TestAFlagChangesNothingButTheWarnings(t *testing.T) {
	s := inGrams(t)
	got, unchecked := s.fit(t), s.fit(t, func(n *direct.Network) { n.Lacks = []string{"agreement"} })
	if want := `column "` + s.data.Columns[2] + `" is far larger at site 1 `; len(got.Warnings) == 0 || !strings.HasPrefix(got.Warnings[0], want) {
		t.Fatalf("the warnings are %q, want %q", got.Warnings, want)
	}
	got.Warnings, got.TreeSums = append([]string(nil), got.Warnings[1:]...), got.TreeSums-1
	wantSameBits(t, got, unchecked)
}

func TestAMaskedOnlySiteKeepsItsMeasuresAndItsFlags(t *testing.T) {
	s := inGrams(t)
	s.job.Method, s.job.FoldsBySite = "newton", true
	var sources []dataset.Source
	for _, rows := range s.data.Sites {
		sources = append(sources, dataset.Memory("rows", s.data.Columns, rows))
	}
	sites, fit := NewSites(sources, memory.NewBudget()), NewTask(s.job, s.graph, zap.NewNop())
	sites[1].(*Site).KeepIntercept = func(float64) {}
	if err := direct.New(s.graph, sites).Run(t.Context(), fit); err != nil {
		t.Fatal(err)
	}
	r := fit.Result()
	if own := r.Quality.Sites; len(own[0].Measures) == 0 || len(own[1].Measures) > 0 {
		t.Errorf("the sites' measures are %+v", own)
	}
	if warning := r.Warnings[0]; !strings.Contains(warning, s.data.Columns[2]) || strings.Contains(warning, "site 1") {
		t.Errorf("the warning is %q", warning)
	}
}
