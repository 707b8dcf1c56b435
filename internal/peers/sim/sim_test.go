package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestLuckHasTheGivenRates(t *testing.T) {
	const draws = 40_000
	l := luck{Links{Loss: 0.2, Delay: 3, Awake: 0.7}, 1}
	var lost, awake float64
	var late [4]float64
	for k := range draws {
		due, arrives := l.arrival(k/4, k%2, k%4/2)
		late[due-k/4-1]++
		if !arrives {
			lost++
		}
		if l.awake(k/4, k%4) {
			awake++
		}
	}
	for _, c := range [][2]float64{{lost, 0.2}, {awake, 0.7}, {slices.Min(late[:]), 0.25}, {slices.Max(late[:]), 0.25}} {
		if math.Abs(c[0]/draws-c[1]) > 0.01 {
			t.Errorf("a rate is %v, want %v", c[0]/draws, c[1])
		}
	}
}

// The coordinator's question and its answer each take 1/(1 − loss) ticks on average.
func TestAResentMessageTakesAGeometricTime(t *testing.T) {
	const sums = 20_000
	clock, tick := NewLockStep(make([][]int, 1), Links{Loss: 0.5}, 1), 0
	for range sums {
		tick = clock.Sum(tick, []int{-1})
	}
	if mean := float64(tick) / sums; math.Abs(mean-4) > 0.05 || math.Abs(clock.CopiesPerMessage()-2) > 0.03 {
		t.Errorf("a round trip takes %v ticks, with %v copies of each message", mean, clock.CopiesPerMessage())
	}
}

func TestLockStepWaitsForNeighboursAndForTheCoordinator(t *testing.T) {
	ring := [][]int{{1, 3}, {0, 2}, {1, 3}, {0, 2}}
	ticks := func(links Links, steered bool) (last int) {
		clock := NewLockStep(ring, links, 1)
		for range 100 {
			if steered {
				clock.AwaitCoordinator()
			}
			last = clock.Round()
		}
		return last
	}
	if alone, steered := ticks(Links{}, false), ticks(Links{}, true); alone != 100 || steered != 200 {
		t.Errorf("on good links 100 rounds take %d ticks, and %d if steered", alone, steered)
	}
	for _, links := range []Links{{Loss: 0.3}, {Delay: 2}, {Awake: 0.6}} {
		if alone, steered := ticks(links, false), ticks(links, true); alone < 150 || steered < alone+100 {
			t.Errorf("%+v: 100 rounds take %d ticks, and %d if steered", links, alone, steered)
		}
	}
}

func TestQuantisingIsRightOnAverageAndSparesWholeNumbers(t *testing.T) {
	const draws = 10_000
	random, sum := rand.New(rand.NewPCG(1, 1)), 0.0
	for range draws {
		values := []float64{0.5, 1.7, 3.5, 0, 1000}
		bytes := quantise(values, 2, random)
		sum += values[1]
		if level := values[1]; level != 1.5 && level != 2.5 || !slices.Equal(values[2:], []float64{3.5, 0, 1000}) || bytes != 16+1+1+2 {
			t.Fatalf("got %v in %d bytes", values, bytes)
		}
	}
	if math.Abs(sum/draws-1.7) > 0.02 {
		t.Errorf("1.7 becomes %v on average", sum/draws)
	}
}
