package regression

import (
	"cmp"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

func (s trial) by(name string) trial {
	s.job.Method = name
	return s
}

func hasWarning(r *report.Result, parts ...string) bool {
	return slices.ContainsFunc(r.Warnings, func(warning string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(warning, part) })
	})
}

// behindAStrongColumn has a first column that explains nearly all of the target, and three with the given effects.
func behindAStrongColumn(t *testing.T, seed uint64, effects ...float64) trial {
	random := rand.New(rand.NewPCG(seed, 1))
	s := tableOf(t, 150, func(int) []float64 {
		row := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
		return append(row, 5000*row[0]+floats.Dot(effects, row[1:])+random.NormFloat64())
	})
	s.job.Unpenalized = s.data.Columns[:1]
	return s
}

func TestEveryMethodWalksTheSamePath(t *testing.T) {
	s := behindAStrongColumn(t, 1, 1, -0.6, 0)
	started, fixed := s, s
	started.job.Start = [][]float64{make([]float64, 4)}
	fixed.job.Tolerance, fixed.job.MaxRounds = 0, 300
	want := s.by("newton").fit(t)
	for name, other := range map[string]trial{"auto": s, "a start": started, "fixed rounds": fixed, "nids": s.by("nids"), "admm": s.by("admm")} {
		got := other.fit(t)
		if !got.Converged || math.Abs(got.Path[0].Lambda/want.Path[0].Lambda-1) > 1e-3 || !floats.EqualApprox(got.Coefficients, want.Coefficients, 0.05) {
			t.Errorf("%s: %v from the top %g, want %v from %g", name, got.Coefficients, got.Path[0].Lambda, want.Coefficients, want.Path[0].Lambda)
		}
		if got.Quality == nil || math.Abs(valueOf(got.Quality.Measures, quality.RMSE)/valueOf(want.Quality.Measures, quality.RMSE)-1) > 0.01 {
			t.Errorf("%s: the quality is %+v, want %+v", name, got.Quality, want.Quality)
		}
	}
	wantSameBits(t, started.fit(t), s.fit(t))
	wantSameBits(t, s.by("admm").fit(t, interruptEvery(3)), s.by("admm").fit(t))
}

func TestSitesOfAnEarlierReleaseStillWalkThePath(t *testing.T) {
	s := behindAStrongColumn(t, 1, 1, -0.6, 0).by("admm")
	got, want := s.fit(t, func(n *direct.Network) { n.Lacks = []string{"scores"} }), s.fit(t)
	if !got.Converged || got.Quality != nil || !floats.EqualApprox(got.Coefficients, want.Coefficients, 0.05) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestAtTheTopOfThePathNoColumnEntersByAnError(t *testing.T) {
	for seed := range uint64(4) {
		for _, name := range []string{"auto", "newton", "admm"} {
			s := behindAStrongColumn(t, seed, 0, 0, 0).by(name)
			s.job.LambdaRule = "1se"
			r := s.fit(t)
			if !r.Converged || r.Lambda != r.Path[0].Lambda || floats.Norm(r.Coefficients[1:], 1) != 0 || hasWarning(r, "intercept alone") {
				t.Errorf("seed %d, %s: %v at λ = %g, from the top %g, with %q", seed, name, r.Coefficients, r.Lambda, r.Path[0].Lambda, r.Warnings)
			}
		}
	}
}

// lossAt returns the held-out loss at the point of a curve nearest to λ, between its neighbours if it has none there.
func lossAt(curve []path.Point, lambda float64) float64 {
	i := slices.IndexFunc(curve, func(p path.Point) bool { return p.Lambda <= lambda*(1+1e-9) })
	if i <= 0 {
		return curve[(i+len(curve))%len(curve)].Loss
	}
	a, b := curve[i-1], curve[i]
	return a.Loss + (b.Loss-a.Loss)*math.Log(a.Lambda/lambda)/math.Log(a.Lambda/b.Lambda)
}

func TestMethodsChooseOtherLambdasOnlyWhereTheCurveIsFlat(t *testing.T) {
	for seed := range uint64(6) {
		random := rand.New(rand.NewPCG(seed, 2))
		s := newTrial(t, generate.Regression{
			Loss: newtonLosses[seed%4], Agents: 2 + random.IntN(3), Rows: 40 + random.IntN(150), Columns: 3 + random.IntN(60),
			Correlation: 0.9 * random.Float64(), Shift: 0.3, Seed: seed,
		}, crossValidated)
		s.job.L1Ratio = []float64{1, 1, 0.5}[seed%3]
		auto, newton := s.fit(t), s.by("newton").fit(t)
		best := slices.MinFunc(newton.Path, func(a, b path.Point) int { return cmp.Compare(a.Loss, b.Loss) })
		if excess := (lossAt(newton.Path, auto.Lambda) - best.Loss) / best.StandardError; excess > 0.1 {
			t.Errorf("seed %d: auto's λ %g is %.2f standard errors above newton's %g", seed, auto.Lambda, excess, newton.Lambda)
		}
	}
}

// sparseWords has rows of a few rare words each, of which many tell the class.
func sparseWords(t *testing.T) (trial, []dataset.Source) {
	s := newTrial(t, generate.Regression{Loss: "logistic", Agents: 3, Rows: 3, Columns: 1}, crossValidated).by("newton")
	s.job.Folds = 2
	var sources []dataset.Source
	for site := range 3 {
		file := filepath.Join(t.TempDir(), "words.svm")
		if err := (generate.Codes{Columns: 900, PerRow: 20, Seed: 1}).WriteLIBSVM(file, site, 150); err != nil {
			t.Fatal(err)
		}
		sources = append(sources, dataset.File(file, dataset.Options{}))
	}
	return s, sources
}

func TestNewtonWalksSparseRowsWithoutLargeMatrices(t *testing.T) {
	s, sources := sparseWords(t)
	fit := func(adjust func(*direct.Network)) *report.Result {
		network, task := direct.New(s.graph, NewSites(sources, memory.NewBudget())), NewTask(s.job, s.graph, zap.NewNop())
		adjust(network)
		if err := network.Run(t.Context(), task); err != nil {
			t.Fatal(err)
		}
		return task.Result()
	}
	got, byMatrices := fit(func(*direct.Network) {}), fit(func(n *direct.Network) { n.Lacks = []string{"diagonals"} })
	if !got.Converged || got.Rounds <= byMatrices.Rounds || got.Rounds > 10*byMatrices.Rounds {
		t.Errorf("%d rounds, and %d with matrices", got.Rounds, byMatrices.Rounds)
	}
	for _, point := range got.Path {
		if want := lossAt(byMatrices.Path, point.Lambda); math.Abs(point.Loss/want-1) > 0.03 {
			t.Errorf("at λ = %g the loss is %g, and with matrices %g", point.Lambda, point.Loss, want)
		}
	}
	wantSameBits(t, fit(interruptEvery(9)), got)
}
