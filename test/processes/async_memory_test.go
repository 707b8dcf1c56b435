//go:build system

package processes

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

// flooder sends a large message to each neighbour in every step.
type flooder struct {
	peer.Place
	message []float64
	step    func(inbox []peer.Message)
}

func (f *flooder) X() []float64 { return f.Start }

func (f *flooder) Step(inbox []peer.Message, send func(int, []float64)) {
	f.step(inbox)
	for _, j := range f.Neighbours {
		send(j, f.message)
	}
}

func TestAnAgentAHundredTimesSlowerDoesNotGrow(t *testing.T) {
	const slowdown, slowSteps, numbers = 100, 12, 16 << 10
	ctx, stop := context.WithTimeout(t.Context(), timeout)
	defer stop()
	var fastSteps atomic.Int64
	var heaps []uint64
	slowStep := func(inbox []peer.Message) {
		if len(inbox) > 2 {
			t.Errorf("%d messages have queued up", len(inbox))
		}
		for goal := fastSteps.Load() + slowdown; fastSteps.Load() < goal && ctx.Err() == nil; {
			time.Sleep(time.Millisecond)
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		heaps = append(heaps, stats.HeapAlloc)
		if len(heaps) == slowSteps {
			stop()
		}
	}
	steps := []func([]peer.Message){slowStep, func([]peer.Message) { fastSteps.Add(1) }, func([]peer.Message) {}}
	algorithm := peer.Algorithm{Name: "flood", FreeRunning: true, New: func(p peer.Place) peer.Agent {
		return &flooder{p, make([]float64, numbers), steps[p.Index]}
	}}
	problem := kedge.Problem{Dimension: 200, Algorithm: algorithm, Tolerance: new(0.0)}
	_, err := kedge.Minimize(ctx, make([]kedge.Cost, len(steps)), problem, kedge.Options{GRPC: true})
	if len(heaps) < slowSteps || fastSteps.Load() < slowdown*slowSteps {
		t.Fatalf("the slow agent has held up the others, after %d steps to their %d: %v", len(heaps), fastSteps.Load(), err)
	}
	const offered = 2 * slowdown * (slowSteps - 2) * numbers * 8
	growth := int64(heaps[slowSteps-1]) - int64(heaps[1])
	t.Logf("the heap grew by %d kB while %d kB were sent to the slow agent", growth>>10, offered>>10)
	if growth > offered/20 {
		t.Error("that is too much")
	}
}
