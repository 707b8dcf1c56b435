package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

// onAllColumns has the sites pretend to be of a release without working sets.
func onAllColumns(n *direct.Network) { n.Lacks = []string{"exact-stage"} }

func wideTrial(t *testing.T, loss string, lambda float64, seed uint64) trial {
	return newTrial(t, generate.Regression{
		Loss: loss, Agents: 3, Rows: 60, Columns: 600, NonZeros: 4, Correlation: 0.5, Shift: 0.1, Seed: seed,
	}, lambda)
}

func TestWorkingSetsGiveTheModelOfAllColumns(t *testing.T) {
	for seed, loss := range []string{"squared", "logistic", "huber", "poisson"} {
		s := wideTrial(t, loss, 0.08, uint64(seed))
		s.job.L1Ratio, s.job.Intercept = []float64{1, 0.7}[seed%2], seed != 2
		var network *direct.Network
		got, want := s.fit(t, func(n *direct.Network) { network = n }), s.fit(t, onAllColumns)
		if !got.Converged || got.Optimality > 1e-8 || !floats.EqualApprox(got.Coefficients, want.Coefficients, 1e-5) {
			t.Errorf("%s: the models are %g apart, at the optimality %g", loss, floats.Distance(got.Coefficients, want.Coefficients, 2), got.Optimality)
		}
		if set := network.Status().WorkingSet; set == 0 || set > 128 {
			t.Errorf("%s: the working set has %d columns", loss, set)
		}
	}
}

func TestACrashWhileTheWorkingSetChangesLeavesTheSameBits(t *testing.T) {
	tall := newTrial(t, generate.Regression{Loss: "logistic", Agents: 2, Rows: 900, Columns: 60, Shift: 0.3, Seed: 3}, crossValidated)
	tall.job.Folds = 2
	wide := wideTrial(t, "huber", crossValidated, 2)
	wide.job.Folds, wide.job.MaxRounds = 2, 90
	for _, s := range []trial{wideTrial(t, "logistic", 0.05, 1), wide, tall} {
		want := s.fit(t)
		for _, every := range []int{1, 7} {
			wantSameBits(t, s.fit(t, interruptEvery(every)), want)
		}
	}
}

// The folds come from a column, so each can be fitted on its own to a certificate.
func TestTheCurveIsThatOfExactFits(t *testing.T) {
	for _, loss := range []string{"squared", "logistic"} {
		s := newTrial(t, generate.Regression{Loss: loss, Agents: 4, Rows: 200, Columns: 12, Correlation: 0.8, Shift: 0.5, Seed: 5}, crossValidated)
		s.job.FoldsBySite = true
		points := s.fit(t).Path
		for _, point := range []path.Point{points[2], points[7], points[12]} {
			want := 0.0
			for held, rows := range s.data.Sites {
				fold := newTrial(t, generate.Regression{Loss: loss, Agents: 1, Rows: 1, Columns: 1}, point.Lambda)
				training := slices.Concat(slices.Delete(slices.Clone(s.data.Sites), held, held+1)...)
				fold.data = generate.Data{Columns: s.data.Columns, Sites: [][][]float64{training}}
				model := fold.fit(t)
				for _, row := range rows {
					eta, y := model.Intercept+floats.Dot(model.Coefficients, row[:12]), row[12]
					if loss == "squared" {
						want += (y - eta) * (y - eta) / 2 / 200
					} else {
						want += (math.Log1p(math.Exp(eta)) - y*eta) / 200
					}
				}
			}
			if math.Abs(point.Loss/want-1) > 0.01 {
				t.Errorf("%s: at λ = %v the held-out loss is %v, want %v", loss, point.Lambda, point.Loss, want)
			}
		}
	}
}

// tableOf deals rows to three sites. Their last column is the target.
func tableOf(t *testing.T, rows int, row func(i int) []float64) trial {
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 3, Rows: 3, Columns: len(row(0)) - 1}, crossValidated)
	s.data.Sites = make([][][]float64, 3)
	for i := range rows {
		s.data.Sites[i%3] = append(s.data.Sites[i%3], row(i))
	}
	return s
}

func TestThePathFindsADifferenceOfSimilarColumns(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := tableOf(t, 150, func(int) []float64 {
			row := make([]float64, 23)
			for j := range row {
				row[j] = random.NormFloat64()
			}
			level, change := 30*row[0], row[1]
			row[0], row[1], row[22] = level, level+change, row[22]+change
			return row
		})
		for name, adjust := range map[string]func(*direct.Network){"working sets": func(*direct.Network) {}, "all columns": onAllColumns} {
			if name == "all columns" && seed > 0 {
				continue
			}
			if got := s.fit(t, adjust).Coefficients; got[0] > -0.6 || got[1] < 0.6 {
				t.Errorf("seed %d, %s: the two columns get %v and %v, not about −1 and 1", seed, name, got[0], got[1])
			}
		}
	}
}

// In a full factorial design the interaction is uncorrelated with each factor, up to the rounding of the cells.
func TestUncorrelatedColumnsGiveTheEmptyModelAtOnce(t *testing.T) {
	for _, leak := range []float64{0, 1e-14, 1e-11, 1e-9, 1e-7} {
		for _, lambda := range []float64{crossValidated, 0} {
			s := tableOf(t, 64, func(i int) []float64 {
				a, b := float64(i&1)-0.5, float64(i>>1&1)-0.5
				return []float64{100.1 + 0.3*a, 7.7 + 0.1*b, 3.3 + a*b + leak*a}
			})
			s.job.CrossValidate = lambda == crossValidated
			got := s.fit(t)
			if largest := floats.Norm(got.Coefficients, math.Inf(1)); !got.Converged || largest > 4*leak || leak < 1e-10 && got.Rounds > 0 {
				t.Errorf("with a leak of %g: %v after %d rounds, converged %t", leak, got.Coefficients, got.Rounds, got.Converged)
			}
		}
	}
}

func TestMomentsInPiecesLeaveTheSameBits(t *testing.T) {
	const lanes = 6
	columns := 100 + (1<<20)/(lanes*objective.MomentVectors)
	s := newTrial(t, generate.Regression{Loss: "squared", Agents: 2, Rows: 10, Columns: columns, NonZeros: 2, Seed: 1}, crossValidated)
	s.job.MaxRounds = 5
	wantSameBits(t, s.fit(t), s.fit(t, func(n *direct.Network) { n.Lacks = []string{"some-moments"} }))
}
