package comparison

import (
	"math"
	"testing"
	"time"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/peers/sim"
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
	ten := Course{Errors: make([]float64, 10), TreeSums: 2, Graph: star, MostBytes: 1e6, MostBusy: time.Second}
	steered, masked := ten, ten
	steered.Waits = []int{1, 5, 9}
	masked.MaskedSums = []MaskedSum{{1, true}, {1, false}, {10, false}}
	for _, c := range []struct {
		run   Course
		trips float64
	}{{ten, 10 + 2*3}, {steered, 13 + 2*3}, {masked, 1 + 2 + 2*3}} {
		c.run.keepTime(sim.Links{}, false)
		if got := (Link{2 * time.Second, 2}).project(c.run); got != c.trips+4+1 {
			t.Errorf("the run would take %v s, want %v trips, 4 s of sending and 1 of work", got, c.trips)
		}
	}
}
