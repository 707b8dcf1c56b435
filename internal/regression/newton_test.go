package regression

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/regression/newton"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/stored/storedtest"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func (s trial) byNewton() trial {
	s.job.Method = method.Newton
	return s
}

func withoutMatrices(n *direct.Network) { n.Lacks = []string{"curvatures"} }

var newtonLosses = []string{"squared", "logistic", "huber", "poisson"}

func TestNewtonFindsTheModelOfAutoInFewSums(t *testing.T) {
	for seed, loss := range newtonLosses {
		for _, c := range []struct {
			lambda, l1Ratio float64
			rounds          int
		}{{0, 1, 9}, {0.02, 1, 9}, {0.02, 0, 9}, {crossValidated, 0.5, 21}} {
			s := newTrial(t, generate.Regression{Loss: loss, Agents: 4, Rows: 160, Columns: 6, Shift: 0.5, Seed: uint64(seed)}, c.lambda)
			s.job.L1Ratio, s.job.Standardize = c.l1Ratio, seed%2 == 0
			auto, got, slow := s.fit(t), s.byNewton().fit(t), s.byNewton().fit(t, withoutMatrices)
			for _, r := range []*report.Result{got, slow} {
				// Where the curve is flat, loose fits may put its least value one place apart.
				if math.Abs(r.Lambda-auto.Lambda) > 0.26*auto.Lambda {
					t.Errorf("%s, %+v: λ is %g, and %g under auto", loss, c, r.Lambda, auto.Lambda)
				}
				given := s
				given.job.Lambda, given.job.CrossValidate = r.Lambda, false
				if want := given.fit(t); !r.Converged || !floats.EqualApprox(r.Coefficients, want.Coefficients, 1e-5) ||
					math.Abs(r.Intercept-want.Intercept) > 1e-5 || math.Abs(r.Objective-want.Objective) > 1e-7 {
					t.Errorf("%s, %+v: got %+v\nwant %+v", loss, c, r, want)
				}
			}
			rounds, before := c.rounds, 6
			switch loss {
			case "squared":
				rounds /= 3
			case "huber":
				before = 15
			}
			if got.Rounds > rounds || got.TreeSums > before || slow.Rounds <= got.Rounds {
				t.Errorf("%s, %+v: %d rounds after %d sums, and %d without matrices", loss, c, got.Rounds, got.TreeSums, slow.Rounds)
			}
		}
	}
}

func TestNewtonStartsThePathFromTheUnpenalisedFit(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 200, Columns: 5, Correlation: 0.7, Seed: 3}, crossValidated).byNewton()
	s.job.Unpenalized = s.data.Columns[1:3]
	path := s.fit(t).Path
	s.job.CrossValidate = false
	for factor, columns := range map[float64]int{1.001: 2, 0.999: 3} {
		s.job.Lambda = factor * path[0].Lambda
		if got := s.fit(t).Coefficients; floats.Count(func(c float64) bool { return c != 0 }, got) != columns {
			t.Errorf("at %g times the top of the path the model is %v", factor, got)
		}
	}
}

func TestNewtonGivesTheSameBitsOnEveryGraphAndFromEveryRound(t *testing.T) {
	for seed, loss := range newtonLosses {
		for _, c := range []struct {
			columns int
			lambda  float64
			adjust  func(*direct.Network)
		}{{4, 0, func(*direct.Network) {}}, {3, crossValidated, withoutMatrices}, {2, crossValidated, func(*direct.Network) {}}, {130, crossValidated, func(*direct.Network) {}}} {
			s := newTrial(t, generate.Regression{Loss: loss, Agents: 4, Rows: 100, Columns: c.columns, Shift: 0.3, Seed: uint64(seed)}, c.lambda).byNewton()
			if s.job.Folds, s.job.MaxRounds = 2, 14; c.columns == 3 {
				s.job.Unpenalized = s.data.Columns[:1]
			}
			want := s.fit(t, c.adjust)
			s.graph, _ = mixing.Named("path", 4, 0)
			wantSameBits(t, s.fit(t, c.adjust, interruptEvery(1)), want)
		}
	}
}

func TestNewtonSaysWhyItStoppedShort(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 90, Columns: 4, Seed: 2}, crossValidated).byNewton()
	for _, rounds := range []int{1, 2, 5} {
		s.job.MaxRounds = rounds
		if r := s.fit(t); r.Converged || r.Rounds != rounds || !strings.Contains(r.Unfinished, "during cross-validation") {
			t.Errorf("with %d rounds: %+v", rounds, r)
		}
	}
	s.job.CrossValidate, s.job.Lambda, s.job.MaxRounds, s.job.Tolerance = false, 0.01, 5000, 1e-30
	if r := s.fit(t); r.Converged || r.Rounds > 500 || r.Optimality > 1e-14 || !strings.Contains(strings.Join(r.Warnings, ""), "rounding error") {
		t.Errorf("with a tolerance out of reach: %+v", r)
	}
	s.job.MaxRounds, s.job.Tolerance = 300, 0
	if r := s.fit(t); !r.Converged || r.Rounds != 300 || r.Optimality > 1e-14 {
		t.Errorf("with a fixed number of rounds: %+v", r)
	}
}

func TestNewtonWarnsWhereTotalsGiveASiteAway(t *testing.T) {
	for _, c := range []struct {
		sites          int
		bySite, warned bool
	}{{1, false, true}, {2, false, true}, {3, false, false}, {3, true, true}} {
		s := newTrial(t, generate.Regression{Loss: "squared", Agents: c.sites, Rows: 60, Columns: 2, Seed: 1}, crossValidated).byNewton()
		s.job.FoldsBySite = c.bySite
		if warnings := s.fit(t).Warnings; strings.Contains(strings.Join(warnings, ""), "totals hide little") != c.warned {
			t.Errorf("%+v: the warnings are %q", c, warnings)
		}
	}
}

func TestUnderNewtonASiteRefusesAllThatIsNotMasked(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 1, Rows: 20, Columns: 2, Seed: 1}, 0.1)
	requests := []*kedgev1.Frame{
		question.PollFrame(&kedgev1.Poll{Question: &kedgev1.Poll_Target{Target: &kedgev1.Windows{Centres: []float64{0}, Radii: []float64{0}}}}),
		question.PollFrame(&kedgev1.Poll{Question: &kedgev1.Poll_HeldOut{HeldOut: &kedgev1.Shares{}}}),
		question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Moments{Moments: &kedgev1.NullModels{}}}),
		question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Shares{Shares: &kedgev1.Shares{}}}),
		question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Gradient{Gradient: &kedgev1.Candidate{}}}),
		question.SumFrame(&kedgev1.Sum{Total: &kedgev1.Sum_Path{}}),
		{Body: &kedgev1.Frame_Problem{Problem: &kedgev1.Problem{}}},
	}
	for _, name := range questions.Names() {
		requests = append(requests, &kedgev1.Frame{Body: &kedgev1.Frame_Question{Question: &kedgev1.Question{Name: name}}})
	}
	site := NewSite(dataset.Memory("site", s.data.Columns, s.data.Sites[0]), memory.NewBudget())
	survey, err := site.Begin(t.Context(), &kedgev1.Start{Table: s.job.TableSpec(), Loss: "squared", Method: method.Newton})
	if err != nil {
		t.Fatal(err)
	}
	layout, _, err := table.Settle(s.job.TableSpec(), []string{"0"}, []*kedgev1.Survey{survey})
	if err == nil {
		_, err = site.Arrange(layout)
	}
	if err != nil {
		t.Fatal(err)
	}
	var refused []string
	for _, request := range requests {
		if _, err := site.Answer(request); errors.Is(err, fault.ErrLink) && strings.Contains(err.Error(), "is not masked") {
			about, _ := questions.Find(request)
			refused = append(refused, about.Name)
		}
	}
	for _, about := range questions.About() {
		if about.Masked == slices.Contains(refused, about.Name) {
			t.Errorf("%+v is not treated as it says; the refused are %v", about, refused)
		}
	}
	if _, err := site.Nodes().Step(nil, solver.Round{Number: 1}, 0); err == nil {
		t.Error("the site did a round")
	}
}

func TestNewtonsCheckpointKeepsItsSchema(t *testing.T) {
	storedtest.CheckSchema[newton.Checkpoint](t, "newton")
}

// A ridge's gradient is far below λ, so a goal that is relative to λ would leave its fits where they are.
func TestBothMethodsDrawTheSameCurveOfAWideRidge(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 45, Columns: 150, Correlation: 0.9, Seed: 2}, crossValidated)
	s.job.L1Ratio, s.job.Folds = 0, 3
	want, got := s.fit(t).Path, s.byNewton().fit(t, withoutMatrices).Path
	if last := len(got) - 1; got[last].Lambda > 4*want[len(want)-1].Lambda {
		t.Errorf("the path ends at %g, and under auto at %g", got[last].Lambda, want[len(want)-1].Lambda)
	}
	for _, point := range got {
		if at := slices.IndexFunc(want, func(p path.Point) bool { return math.Abs(p.Lambda/point.Lambda-1) < 1e-6 }); at >= 0 && math.Abs(point.Loss/want[at].Loss-1) > 0.02 {
			t.Errorf("at λ = %g the loss is %g, and under auto %g", point.Lambda, point.Loss, want[at].Loss)
		}
	}
}
