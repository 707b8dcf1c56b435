package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/regression/report"
)

// withMarker has the columns age, treated, marker, for Cox an event, and the target. The marker is 1 in the first rows,
// and change then alters their outcome, which is the last cell or two.
func withMarker(t *testing.T, family string, marked int, change func(i int, outcome []float64)) trial {
	random := rand.New(rand.NewPCG(7, 3))
	s := tableOf(t, 240, func(i int) []float64 {
		row := []float64{60 + 8*random.NormFloat64(), float64(random.IntN(2)), 0}
		risk := math.Exp(0.03*(row[0]-60) - 0.6*row[1])
		switch family {
		case "cox":
			row = append(row, float64(min(random.IntN(4), 1)), 1+random.ExpFloat64()/risk)
		case "logistic":
			row = append(row, math.Floor(risk/(1+risk)+random.Float64()))
		default:
			row = append(row, math.Floor(3*risk*random.ExpFloat64()))
		}
		if i < marked {
			row[2] = 1
			change(i, row[3:])
		}
		return row
	})
	s.job.Loss, s.job.CrossValidate, s.job.Lambda = family, false, 0
	if family == "cox" {
		s.job.Event, s.job.Target = s.data.Columns[3], s.data.Columns[4]
	}
	return s
}

// withoutMarked leaves out the marker, and the rows that have it.
func (s trial) withoutMarked() trial {
	s.job.Drop, s.data.Sites = s.data.Columns[2:3], slices.Clone(s.data.Sites)
	for i, rows := range s.data.Sites {
		s.data.Sites[i] = slices.DeleteFunc(slices.Clone(rows), func(row []float64) bool { return row[2] == 1 })
	}
	return s
}

func wantRunOff(t *testing.T, s trial, r *report.Result) {
	t.Helper()
	if _, named, _ := strings.Cut(r.Unfinished, "grow for ever: "); r.Converged || !strings.HasPrefix(named, s.data.Columns[2]+";") {
		t.Errorf("%s by %s ends with %q", s.job.Loss, s.job.Method, r.Unfinished)
	}
}

func TestARareLevelCostsTheOtherTermsNothing(t *testing.T) {
	for _, family := range []string{"logistic", "poisson", "cox"} {
		for k, name := range reportingMethods {
			s := withMarker(t, family, 2, func(_ int, outcome []float64) { outcome[0] = 0 }).by(name)
			s.job.StandardErrors = []string{"model", "robust"}[k]
			got, want := s.fit(t), s.withoutMarked().fit(t)
			wantRunOff(t, s, got)
			e := got.StandardErrors
			if e == nil || !floats.EqualApprox(got.Coefficients[:2], want.Coefficients, 1e-5) || !floats.EqualApprox(e.Values, want.StandardErrors.Values, 1e-5) {
				t.Fatalf("%s by %s: %v ± %+v, want %v ± %+v", family, name, got.Coefficients, e, want.Coefficients, want.StandardErrors)
			}
			if family != "cox" && (e.Intercept == nil || math.Abs(*e.Intercept-*want.StandardErrors.Intercept) > 1e-4) || hasWarning(got, "identify") {
				t.Errorf("%s by %s: the errors are %+v, with %q", family, name, e, got.Warnings)
			}
		}
	}
}

// One Newton step can fit such rows so well that no later one moves them.
func TestEventsThatAllComeFirstHaveNoHazardRatio(t *testing.T) {
	for _, name := range reportingMethods {
		s := withMarker(t, "cox", 3, func(i int, outcome []float64) { outcome[0], outcome[1] = 1, 0.1*float64(i+1) }).by(name)
		wantRunOff(t, s, s.fit(t))
	}
}

func TestUnpenalisedTermsThatRunOffAreNamed(t *testing.T) {
	for _, name := range reportingMethods {
		s := withMarker(t, "logistic", 4, func(_ int, outcome []float64) { outcome[0] = 1 }).by(name)
		s.job.Lambda, s.job.Unpenalized = 0.01, s.data.Columns[1:3]
		wantRunOff(t, s, s.fit(t))
		s.job.Unpenalized, s.job.Refit = nil, true
		wantRunOff(t, s, s.fit(t))
	}
}

func TestAHugeEffectIsNoSeparation(t *testing.T) {
	s := withMarker(t, "poisson", 120, func(i int, outcome []float64) { outcome[0] = 1e7 + float64(i) }).by("newton")
	if r := s.fit(t); !r.Converged {
		t.Error(r.Unfinished)
	}
}

func TestTwinColumnsAreNamedWithoutStandardErrors(t *testing.T) {
	for _, family := range []string{"squared", "huber", "logistic", "cox"} {
		for _, name := range reportingMethods {
			s := withMarker(t, family, 0, nil).by(name)
			if r := s.withoutMarked().fit(t); hasWarning(r, "identify") {
				t.Errorf("%s by %s, without twins: %q", family, name, r.Warnings)
			}
			for _, row := range slices.Concat(s.data.Sites...) {
				row[2] = 3 - 2*row[1]
			}
			if r := s.fit(t); !r.Converged || !hasWarning(r, "cannot identify", s.data.Columns[1], s.data.Columns[2]) || hasWarning(r, s.data.Columns[0]) {
				t.Errorf("%s by %s: %q", family, name, r.Warnings)
			}
		}
	}
}
