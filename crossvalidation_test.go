package kedge_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/model/loss"
)

func TestCrossValidationEndsInACertifiedFit(t *testing.T) {
	for _, loss := range loss.PlainNames() {
		t.Run(loss, func(t *testing.T) {
			sites, job := small(loss, 4, 8), kedge.Job{Loss: loss, L1Ratio: new(0.8), MaxRounds: 5000}
			furthest := 0
			least := fit(t, sites, job, kedge.Options{Progress: func(p kedge.Progress) { furthest = max(furthest, p.PathStep) }})
			checkCertificate(t, sites, job, least)
			path, p := least.CrossValidation.Path, pool(sites, job, least)
			if top := p.nullGradient() / 0.8; math.Abs(path[0].Lambda/top-1) > 1e-9 || furthest < len(path) {
				t.Errorf("the path starts at %v, not %v, or its progress stopped at %d of %d", path[0].Lambda, top, furthest, len(path))
			}
			best := slices.MinFunc(path, func(a, b kedge.PathPoint) int { return int(math.Copysign(1, a.Loss-b.Loss)) })
			onPath := make([]float64, len(least.Features))
			for k, j := range best.NonZero {
				onPath[j] = best.Coefficients[k]
			}
			if e := relativeError(onPath, least.Coefficients, p.scale); best.Lambda != least.Lambda || e > 0.01 {
				t.Errorf("chose λ = %v; the path has its least loss at %v, with the error %g", least.Lambda, best.Lambda, e)
			}
			job.LambdaRule = "1se"
			if sparser := fit(t, sites, job, kedge.Options{}); sparser.Lambda <= least.Lambda {
				t.Errorf("1se chose %v and min %v", sparser.Lambda, least.Lambda)
			}
		})
	}
}

// With a fold for each row the folds are known, so the whole curve can be recomputed.
// It matches only if each fold is imputed and scaled by its training rows alone.
func TestCurveIsThatOfLeavingOneOut(t *testing.T) {
	sites := sitesOf(generate.Regression{Agents: 1, Rows: 12, Columns: 3, Seed: 1}.Data())
	rows := sites[0].Rows
	rows[0][0], rows[1][1], rows[2][1] = 50, math.NaN(), 20
	model := fit(t, sites, kedge.Job{Folds: len(rows), Missing: "mean"}, kedge.Options{})
	for _, point := range []kedge.PathPoint{model.CrossValidation.Path[1], model.CrossValidation.Path[4]} {
		want := 0.0
		for i, row := range rows {
			training := []kedge.Site{{Rows: slices.Delete(slices.Clone(rows), i, i+1)}}
			prediction, err := fit(t, training, kedge.Job{Lambda: &point.Lambda, Missing: "mean"}, kedge.Options{}).Predict(row[:3])
			if err != nil {
				t.Fatal(err)
			}
			want += (prediction - row[3]) * (prediction - row[3]) / 2 / float64(len(rows))
		}
		if math.Abs(point.Loss/want-1) > 1e-3 {
			t.Errorf("at λ = %v the held-out loss is %v, want %v", point.Lambda, point.Loss, want)
		}
	}
}

func TestRoundsThatRunOutOnThePathGiveNoConvergedModel(t *testing.T) {
	model, err := kedge.Fit(t.Context(), small("squared", 3, 9), kedge.Job{MaxRounds: 30}, kedge.Options{})
	if !errors.Is(err, kedge.ErrNotConverged) || model.Converged || model.Rounds != 30 {
		t.Errorf("got %+v, %v", model, err)
	}
}
