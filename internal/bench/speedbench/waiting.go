package speedbench

import (
	"context"
	"math"
	"path/filepath"
	"sync"
	"time"

	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/solver/method"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// delay cuts one run of each method into stretches, which are its samples. A
// stretch is as long as the burst of rounds that a fixed β may run ahead.
func (b *bench) delay(ctx context.Context) ([]figure, error) {
	const stretch, fixedBeta = 5, "appm"
	var figures []figure
	for _, run := range []struct{ way, method string }{
		{"delay", paperMethod}, {"delay", method.Default}, {"delay", fixedBeta}, {"relayed", paperMethod}, {"relayed", method.Default},
	} {
		var r report
		_, err := b.problem.Lasting(run.method, stretch*(1+b.repeats)).Follow(ctx, r.follow(), func(c *cluster.Config) {
			c.Network, c.DialOnly = wiretap.Networks(cluster.Loopback).Delayed(b.roundTrip), run.way == "relayed"
		})
		if err != nil {
			return nil, err
		}
		ends := r.Ends
		f := figure{name: run.way + "-" + run.method, unit: roundsPerSecond, rival: "a round trip of " + b.roundTrip.String()}
		for first := stretch; first < len(ends); first += stretch {
			f.ours, f.theirs = append(f.ours, ends[:first+stretch].rate(first)), append(f.theirs, 1/b.roundTrip.Seconds())
		}
		figures = append(figures, f)
	}
	return figures, nil
}

// checkpoints measures for how much of a run the rounds stand still to save,
// from the command to save until the command for the next round. The first
// checkpoint comes before its cost is known, so its share is the largest.
func (b *bench) checkpoints(ctx context.Context) ([]figure, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	share, wanted := figure{name: "checkpoint-share", unit: percent}, max(1, b.repeats/2)
	var mu sync.Mutex
	var resumed, paused time.Time
	tap := func(frame *kedgev1.Frame) {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case len(share.ours) == wanted:
			stop()
		case frame.GetSave() != nil && paused.IsZero():
			paused = time.Now()
		case frame.GetRound() != nil && !paused.IsZero():
			share.ours = append(share.ours, 100*time.Since(paused).Seconds()/time.Since(resumed).Seconds())
			resumed, paused = time.Now(), time.Time{}
		case frame.GetRound().GetNumber() == 1:
			resumed = time.Now()
		}
	}
	_, err := b.problem.Lasting(method.Default, math.MaxInt32).Fit(running, func(c *cluster.Config) {
		c.Network, c.StateDir = wiretap.Networks(cluster.Loopback).Tapped(tap), filepath.Join(b.scratch, "state")
	})
	if len(share.ours) < wanted {
		return nil, err
	}
	return []figure{share}, nil
}
