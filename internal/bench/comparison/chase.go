package comparison

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/minimize"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/network/mask"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// chase follows a real run of one of the solver's methods, on the memory transport.
func (c *Contest) chase(ctx context.Context, trial Trial) (Course, error) {
	// The run tests for convergence as a deployment does, so that those tree sums count.
	trial.Tolerance = c.Goal.Error / 100
	course, err := c.chaseOnce(ctx, trial)
	if err == nil && !course.Arrived && !course.Diverged && course.Rounds() < trial.MaxRounds {
		// On badly conditioned data that test can pass first.
		trial.Tolerance = 0
		course, err = c.chaseOnce(ctx, trial)
	}
	course.chargeResends(course.keepTime(c.Links, false))
	return course, err
}

func (c *Contest) chaseOnce(ctx context.Context, trial Trial) (Course, error) {
	running, stop := context.WithCancel(ctx)
	defer stop()
	run := &chaser{yardstick: c.Yardstick, goal: c.Goal, stop: stop, pending: map[int][][]float64{}, direct: map[uint64]bool{}}
	err := c.Run(cluster.WithInstrument(running, run.attach), trial)
	run.Diverged = errors.Is(err, fault.ErrDiverged)
	if run.Arrived || run.Diverged || errors.Is(err, fault.ErrNotConverged) {
		err = ctx.Err()
	}
	run.Seed = c.Seed
	run.countWork(trial.Method)
	return run.Course, err
}

// countWork adds what follows from the method: in each round every agent takes one
// gradient or solves once, and waits for each command of the coordinator unless β is fixed.
func (c *chaser) countWork(name string) {
	m, _ := method.ForRegression(name)
	if c.Rounds() == 0 {
		return
	}
	if m.Exact && !m.Masked {
		c.Solves = c.Rounds() * c.Graph.Len()
	} else {
		c.Gradients = c.Rounds() * c.Graph.Len()
	}
	if m.Masked {
		return
	}
	c.MaskedSums = nil // the others mask only a few checks of the data
	if isSteered(m) {
		c.Waits = slices.DeleteFunc(slices.Compact(c.commanded), func(round int) bool { return round > c.Rounds() })
	}
}

func isSteered(m method.Method) bool {
	_, fixed := m.NewRule(halpern.Options{Step: 1}).(halpern.Schedule)
	return !fixed
}

type chaser struct {
	Course
	yardstick Yardstick
	goal      Goal
	stop      func()
	began     time.Time

	mu sync.Mutex
	// pending holds the sites' coefficients of the rounds that the coordinator has yet to see.
	pending map[int][][]float64
	// direct tells of each masked sum so far, by its command's number, whether it skipped the tree.
	direct map[uint64]bool
	// commanded lists the rounds that began on a command, once for each site.
	commanded []int
}

func (c *chaser) attach(config *cluster.Config) {
	c.Graph = config.Coordinator.Graph
	config.Coordinator.Progress = c.observe
	for i, worker := range config.Workers {
		watch := func(round int, x []float64) { c.watch(i, round, x) }
		switch worker := worker.(type) {
		case *regression.Site:
			worker.Watch = watch
		case *minimize.Worker:
			worker.Watch = watch
		}
	}
	config.Network = wiretap.Memory().Tapped(c.overhear)
}

func (c *chaser) overhear(frame *kedgev1.Frame) {
	round, masked := frame.GetRound(), frame.GetPartial().GetMasked()
	if round == nil && len(masked) == 0 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if round == nil {
		c.direct[frame.Serial] = mask.Direct(len(masked), c.Graph.Len())
		return
	}
	c.commanded = append(c.commanded, int(round.Number))
	if round.Number == 1 {
		c.Step = round.Lanes[0].Step
	}
}

// countMaskedSums takes in those that have been overheard.
func (c *chaser) countMaskedSums() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, serial := range slices.Sorted(maps.Keys(c.direct)) {
		c.MaskedSums = append(c.MaskedSums, MaskedSum{Round: c.Rounds(), Direct: c.direct[serial]})
	}
	clear(c.direct)
}

func (c *chaser) watch(site, round int, coefficients []float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pending[round] == nil {
		c.pending[round] = make([][]float64, c.Graph.Len())
	}
	c.pending[round][site] = coefficients
}

func (c *chaser) take(round int) [][]float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer delete(c.pending, round)
	return c.pending[round]
}

// observe hears of a round only after every site has shown its coefficients.
func (c *chaser) observe(status *kedgev1.Status) {
	if status.Round == 0 {
		c.began = time.Now()
	}
	if c.Arrived || int(status.Round) <= c.Rounds() {
		return
	}
	c.Record(c.goal, c.yardstick.Measure(c.take(int(status.Round))), float64(status.Bytes))
	c.TreeSums, c.Elapsed = int(status.TreeSums), time.Since(c.began)
	c.countMaskedSums()
	coordinators := status.Bytes
	for _, site := range status.Sites {
		coordinators -= site.BytesSent
		c.MostBytes, c.MostBusy = max(c.MostBytes, site.BytesSent), max(c.MostBusy, time.Duration(site.BusyNanos))
	}
	c.MostBytes = max(c.MostBytes, coordinators)
	if c.Arrived {
		c.stop()
	}
}
