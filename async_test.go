package kedge_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kedge-opt/kedge"
)

func TestAsyncMinimizes(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	box := kedge.Cost{Prox: func(x []float64, _ float64) {
		for j := range x {
			x[j] = min(max(x[j], -0.1), 0.1)
		}
	}}
	cases := map[string][]kedge.Cost{"a lasso": costs, "a constraint": append(slices.Clone(costs), box), "one agent": costs[:1]}
	for name, costs := range cases {
		t.Run(name, func(t *testing.T) {
			want := minimized(t, costs, problem, kedge.Options{})
			problem := problem
			problem.Method = "async"
			for _, overGRPC := range []bool{false, true} {
				wantNear(t, minimized(t, costs, problem, kedge.Options{GRPC: overGRPC}).X, want.X)
			}
		})
	}
}

func TestAsyncKeepsToMaxRounds(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	problem.Method, problem.MaxRounds = "async", 3
	solution, err := kedge.Minimize(t.Context(), costs, problem, kedge.Options{})
	if !errors.Is(err, kedge.ErrNotConverged) || solution.Rounds != 3 {
		t.Errorf("got %+v, %v", solution, err)
	}
}

// watchedCosts counts each agent's gradients, and fails if two calls of one agent overlap.
func watchedCosts(t *testing.T, costs []kedge.Cost) (gradients []atomic.Int64) {
	gradients = make([]atomic.Int64, len(costs))
	for i, cost := range costs {
		var inUse sync.Mutex
		costs[i].Grad = func(grad, x []float64) {
			if !inUse.TryLock() {
				t.Errorf("two calls of agent %d overlap", i)
				return
			}
			defer inUse.Unlock()
			gradients[i].Add(1)
			cost.Grad(grad, x)
		}
	}
	return gradients
}

// awaitSteps returns once each counter has gone on rising for longer than a last step could last.
func awaitSteps(t *testing.T, counters ...*atomic.Int64) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for range 10 {
		time.Sleep(10 * time.Millisecond)
		for _, counter := range counters {
			for before := counter.Load(); counter.Load() == before; time.Sleep(time.Millisecond) {
				if time.Now().After(deadline) {
					t.Error("an agent has stopped stepping")
					return
				}
			}
		}
	}
}

func TestAsyncAgentsGoOnWithoutTheCoordinator(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	want := minimized(t, costs, problem, kedge.Options{})
	problem.Method = "async"
	gradients := watchedCosts(t, costs)
	n := newCostNetwork(t, costs)
	n.startAll()
	ctx, interrupt := context.WithCancel(t.Context())
	options, left := kedge.Options{StateDir: t.TempDir()}, 0
	options.Progress = func(p kedge.Progress) {
		if left = p.Round; left > 0 {
			interrupt()
		}
	}
	if solution, err := n.lead(ctx, problem, options); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %+v, %v", solution, err)
	}
	awaitSteps(t, &gradients[0], &gradients[1], &gradients[2])

	found := 0
	options.Progress = func(p kedge.Progress) {
		if found == 0 {
			found = p.Round
		}
	}
	got, err := n.lead(t.Context(), problem, options)
	if err != nil || found < left+5 {
		t.Fatalf("the coordinator left at round %d and came back to round %d: %v", left, found, err)
	}
	wantNear(t, got.X, want.X)
}

func TestAsyncCertifiesNothingWithoutALostAgent(t *testing.T) {
	t.Parallel()
	for _, fate := range []string{"returns", "is dropped", "stays away"} {
		t.Run(fate, func(t *testing.T) {
			t.Parallel()
			costs, problem := smallLasso(0.1)
			all, rest := minimized(t, costs, problem, kedge.Options{}), minimized(t, costs[:2], problem, kedge.Options{})
			problem.Method = "async"
			gradients := watchedCosts(t, costs)
			n := newCostNetwork(t, costs)
			stops := n.startAll()
			lose := sync.OnceFunc(func() {
				stops[2]()
				if fate == "returns" {
					n.running.Go(func() {
						awaitSteps(t, &gradients[0], &gradients[1])
						n.start(2)
					})
				}
			})
			options, reached := kedge.Options{DropLost: fate == "is dropped"}, 0
			if fate != "returns" {
				options.Patience = 2 * time.Second
			}
			options.Progress = func(p kedge.Progress) {
				if p.Round < reached && !options.DropLost {
					t.Errorf("the run went back from round %d to %d", reached, p.Round)
				}
				if reached = p.Round; reached > 0 {
					lose()
				}
			}
			switch got, err := n.lead(t.Context(), problem, options); {
			case fate == "stays away":
				if got != nil && got.Converged || !errors.Is(err, kedge.ErrSiteLost) || !strings.Contains(err.Error(), "site 2") {
					t.Errorf("got %+v, %v", got, err)
				}
			case err != nil:
				t.Fatal(err)
			case fate == "returns":
				wantNear(t, got.X, all.X)
			default:
				wantNear(t, got.X, rest.X)
				if !slices.Equal(got.LeftOut, []string{"2"}) {
					t.Errorf("%v are left out", got.LeftOut)
				}
			}
		})
	}
}
