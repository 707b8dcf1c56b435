package path

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/problem"
)

// walk follows curves of the place on the grid. The two folds lie one standard
// error above and below the held-out loss, and the training loss is a deviance, or unknown.
func walk(wide bool, standardError float64, heldOut, training func(place float64) float64) *Curve {
	path := NewCurve(2, 1, wide)
	for !path.Done {
		place := float64(path.Place())
		var known *Training
		if training != nil {
			known = &Training{training(place), true}
		}
		path.Add([]float64{3 * (heldOut(place) - standardError), 3 * (heldOut(place) + standardError), 0}, []float64{3, 3, 0}, known)
		path.Stride()
	}
	return path
}

func valley(place float64) float64 { return 50 + math.Abs(place-8) }

func TestPathChoosesTheLeastLossOrOneStandardErrorAbove(t *testing.T) {
	path := walk(false, 2.5, valley, nil)
	if least, within := path.Choose(false), path.Choose(true); least != path.At(8) || within != path.At(6) || path.Points[3].StandardError != 2.5 {
		t.Errorf("chose %v and %v from %+v", least, within, path.Points)
	}
	if len(path.Points) > 20 || path.Place() < 3*pointsPerDecade {
		t.Errorf("took %d points to reach place %d", len(path.Points), path.Place())
	}
}

func TestPathOutlastsAnEarlyRise(t *testing.T) {
	heldOut := func(place float64) float64 {
		if place < 14 {
			return 2 + 0.01*place
		}
		return 1 + 0.002*(place-26)*(place-26)
	}
	training := func(place float64) float64 { return 2 - 0.02*place }
	for _, known := range []func(float64) float64{training, nil} {
		for _, wide := range []bool{false, true} {
			if path := walk(wide, 0.01, heldOut, known); path.Choose(false) != path.At(26) {
				t.Errorf("wide %t: %+v", wide, path.Points)
			}
		}
	}
}

func TestPathOutlastsOneFoldsWildPrediction(t *testing.T) {
	path := NewCurve(2, 1, false)
	for !path.Done {
		place := float64(path.Place())
		losses := slices.Repeat([]float64{2 - 0.02*place}, 5)
		if 0 < place && place < 8 {
			losses[0] += 100
		}
		path.Add(losses, slices.Repeat([]float64{1}, 5), &Training{2 - 0.04*place, true})
	}
	if path.Place() != path.Length {
		t.Errorf("ended at place %d", path.Place())
	}
}

func TestPathEndsOnceTheTrainingFitHasSaturated(t *testing.T) {
	for name, training := range map[string]func(float64) float64{
		"it gains nothing":        func(place float64) float64 { return 40 + 10*math.Exp(-place) },
		"it cannot undo the rise": func(place float64) float64 { return 50 * math.Exp(-place/5) },
	} {
		if path := walk(false, 1, valley, training); path.Place() > 20 || path.Choose(false) != path.At(8) {
			t.Errorf("%s: ended at place %d", name, path.Place())
		}
	}
}

func TestPathSaysWhenItsEndIsTheBest(t *testing.T) {
	path := walk(false, 0.1, func(place float64) float64 { return -max(place, 15) }, nil)
	if chosen := path.Choose(false); path.Place() != path.Length || !path.IsLastPlace(chosen) {
		t.Errorf("ended at place %d of %d", path.Place(), path.Length)
	}
}

func TestNoPoissonFitGetsBelowItsFloor(t *testing.T) {
	counts := []float64{0, 0, 1, 3, 40}
	var perfect, null float64
	mean, variance := stat.PopMeanVariance(counts, nil)
	for _, y := range counts {
		perfect, null = perfect+(y-y*math.Log(max(y, 1)))/5, null+(mean-y*math.Log(mean))/5
	}
	family, _ := loss.Named("poisson")
	p := &problem.Problem{Family: family, Pooled: []*objective.Pooled{{Null: loss.Null{Curvature: mean, Slope: math.Sqrt(variance)}}}}
	if best, empty := training(p, perfect), training(p, null); !best.Deviance || best.Loss < 0 || math.Abs(empty.Loss-variance/mean) > 1e-12 {
		t.Errorf("a perfect fit has %+v, and the null model %+v", best, empty)
	}
}

func TestAWorkingSetIsTheSupportAndThoseNearestToJoining(t *testing.T) {
	const n = 1000
	x, gradient, weights := make([]float64, n), make([]float64, n), slices.Repeat([]float64{1}, n)
	x[1], weights[4], weights[6], gradient[6] = 3, 0, math.Inf(1), 9
	gradient[2], gradient[3], weights[3], gradient[5] = -0.95, 4, 8, 0.8
	if got := WorkingSet(x, gradient, weights, 1, 100); !slices.Equal(got, []int{1, 2, 4}) {
		t.Errorf("got %v", got)
	}
	for j := 100; j < 400; j++ {
		gradient[j] = float64(j)
	}
	for rows, joining := range map[int]int{100: FewestCandidates, 4000: 200, 1e6: 300} {
		if got, want := WorkingSet(x, gradient, weights, 1, rows), append([]int{1, 4}, vec.UpTo(400)[400-joining:]...); !slices.Equal(got, want) {
			t.Errorf("with %d rows: got %v, want %v", rows, got, want)
		}
	}
	if got := WorkingSet(x, gradient, weights, 0, 100); len(got) != n-1 || slices.Contains(got, 6) {
		t.Errorf("without an ℓ₁ penalty the set has %d columns", len(got))
	}
}
