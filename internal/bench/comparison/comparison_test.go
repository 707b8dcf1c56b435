package comparison

import (
	"math"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
)

func TestDistancesAreOnTheScaleOfTheSolution(t *testing.T) {
	got := Yardstick{Solution: []float64{3, 2, 9}, Scale: []float64{1, 2, 0}}.Measure([][]float64{{3, 4, 0}, {3, 1, 5}})
	if want := (Distances{Worst: 0.8, Mean: 0.2, Disagreement: 0.6}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestTuneFindsTheBestStepCheaply(t *testing.T) {
	for _, best := range []float64{1, 1.0 / 64, 11, 1.19} {
		spent := 0
		run, err := Tune(func(step float64, most int) (Course, error) {
			if step == 0 {
				step = 1
			}
			needed := int(100 * max(step/best, best/step))
			diverged := step > 1.5*best && step > 1
			if diverged {
				most = 5
			}
			spent += min(needed, most)
			return Course{Step: step, Arrived: needed <= most, Diverged: diverged, Errors: make([]float64, min(needed, most))}, nil
		}, 100_000)
		if err != nil || math.Abs(math.Log2(run.Step/best)) > 0.13 || spent > 30_000 {
			t.Errorf("found %v for %v in %d rounds (error %v)", run.Step, best, spent, err)
		}
	}
}

func TestProjection(t *testing.T) {
	star, err := mixing.Named("star", 5, 0)
	if err != nil {
		t.Fatal(err)
	}
	run := Course{Errors: make([]float64, 10), TreeSums: 2, DirectSums: 5, ClimbingSums: 7, Graph: star, MostBytes: 1e6, MostBusy: time.Second}
	for name, want := range map[string]float64{"auto": 20 + 6 + 4 + 1, "nids": 10 + 6 + 4 + 1, "newton": 1 + 10 + 21 + 4 + 1} {
		run.Waits = nil
		if name == "auto" {
			run.Waits = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
		}
		run.CountTicks(name)
		if got := (Link{2 * time.Second, 2}).project(name, run); got != want {
			t.Errorf("%s would take %v s, want %v", name, got, want)
		}
	}
}
