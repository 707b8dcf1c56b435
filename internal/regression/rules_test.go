package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/direct"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// nearSeparation is a small job whose folds can all but interpolate or separate their rows.
func nearSeparation(t *testing.T, seed uint64) trial {
	random := rand.New(rand.NewPCG(seed, 5))
	family, rows := loss.Names()[seed%uint64(len(loss.Names()))], 60+random.IntN(150)
	shape := generate.Regression{
		Loss: family, Agents: 3 + random.IntN(8), Rows: rows, Columns: int(float64(rows) * (0.4 + 0.8*random.Float64())),
		Correlation: 0.8 * random.Float64(), Shift: 0.5 * random.Float64(), Seed: seed,
	}
	s := newTrial(t, shape, crossValidated)
	if family == "cox" { // the first column becomes the event
		s.job.Event, s.job.Target = s.data.Columns[0], s.data.Columns[shape.Columns]
		for _, row := range slices.Concat(s.data.Sites...) {
			row[0], row[shape.Columns] = float64(min(random.IntN(4), 1)), math.Exp(row[shape.Columns])
		}
	}
	return s
}

// Without the rule these take 1,501 and 2,250 rounds, nearly all at λs that cannot be chosen.
func TestNoRoundsAreSpentOnAHopelessLambda(t *testing.T) {
	for _, seed := range []uint64{8, 12} {
		s := nearSeparation(t, seed)
		s.job.MaxRounds = 5000
		if got, want := s.fit(t), s.by("newton").fit(t); got.Rounds > 650 || math.Abs(got.Lambda/want.Lambda-1) > 1e-6 {
			t.Errorf("%s: λ = %g after %d rounds, and %g under newton", s.job.Loss, got.Lambda, got.Rounds, want.Lambda)
		}
	}
}

// Without the rule this takes 905 rounds, to choose the same λ.
func TestAStageThatGainsNothingEndsALambdaOnAFlatCurve(t *testing.T) {
	shape := generate.Regression{Loss: "poisson", Agents: 6, Rows: 600, Columns: 70, Correlation: 0.95, Shift: 1, Seed: 3}
	s := newTrial(t, shape, crossValidated)
	if got, want := s.fit(t), s.by("newton").fit(t); got.Rounds > 810 || math.Abs(got.Lambda/want.Lambda-1) > 1e-6 {
		t.Errorf("λ = %g after %d rounds, and %g under newton", got.Lambda, got.Rounds, want.Lambda)
	}
}

// erratic is a site whose gradients are never right, as if its rows changed under it.
type erratic struct {
	task.Worker
	random *rand.Rand
}

func (e erratic) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	parts, err := e.Worker.Answer(request)
	if err == nil && parts.Name == "screen" {
		for _, gradient := range parts.Vectors {
			gradient[0] += 30 * e.random.NormFloat64()
		}
	}
	return parts, err
}

func TestALambdaThatNeverSettlesIsLeftWithAWarning(t *testing.T) {
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 2, Rows: 40, Columns: 2, Seed: 1}, crossValidated)
	s.job.Folds, s.job.MaxRounds = 2, 2500
	var sites []task.Worker
	for i, rows := range s.data.Sites {
		sites = append(sites, erratic{NewSite(dataset.Memory("rows", s.data.Columns, rows), memory.NewBudget()), rand.New(rand.NewPCG(uint64(i), 1))})
	}
	fit := NewTask(s.job, s.graph, zap.NewNop())
	if err := direct.New(s.graph, sites).Run(t.Context(), fit); err != nil {
		t.Fatal(err)
	}
	if r := fit.Result(); len(r.Path) < 3 || !hasWarning(r, "did not settle") {
		t.Errorf("%d points in %d rounds, with %q", len(r.Path), r.Rounds, r.Warnings)
	}
}
