package agent

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/network/coordinator"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/regression"
	"github.com/kedge-opt/kedge/internal/support/memory"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

func TestAsyncLosesNoProgressWhenASiteRestartsAfterEveryMeasure(t *testing.T) {
	const hub, sites = "hub:1", 5
	network := transport.NewMemory()
	data := generate.Regression{Loss: "logistic", Agents: sites, Rows: 200, Columns: 6, Correlation: 0.8, Shift: 1, Seed: 1}.Data()
	graph, _ := mixing.Named("ring", sites, 0)
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	var kills [sites]func()
	start := func(i int) {
		life, kill := context.WithCancel(ctx)
		gone := make(chan struct{})
		kills[i] = func() {
			kill()
			<-gone
		}
		worker := regression.NewSite(dataset.Memory("rows", data.Columns, data.Sites[i]), memory.NewBudget())
		running.Go(func() {
			defer close(gone)
			_ = Run(life, Config{ // the coordinator's result is what counts
				ID: fmt.Sprint(i), Coordinator: hub, Listen: "site:0", Network: network, Worker: worker, Log: zap.NewNop(),
			})
		})
	}
	for i := range sites {
		start(i)
	}

	j := jobBy("async")
	j.MaxRounds, j.Tolerance = 100_000, 1e-10
	task := regression.NewTask(j, graph, zap.NewNop())
	restarts, last := 0, 1.0
	err := coordinator.Run(ctx, coordinator.Config{
		Task: task, Graph: graph, Listen: hub, Network: network, Patience: time.Minute, Log: zap.NewNop(),
		Progress: func(s *kedgev1.Status) {
			if s.Optimality == 0 || s.Optimality == last || s.Optimality <= j.Tolerance {
				return
			}
			if last < 1e-3 && s.Optimality > 1000*last {
				t.Errorf("after %d restarts the optimality has gone back from %.2g to %.2g", restarts, last, s.Optimality)
			}
			last = s.Optimality
			kills[restarts%sites]()
			start(restarts % sites)
			restarts++
		},
	})
	if err != nil || !task.Result().Converged || restarts == 0 {
		t.Fatalf("after %d restarts: %v", restarts, err)
	}
	t.Log(restarts, "restarts in", task.Result().Rounds, "rounds")
}
