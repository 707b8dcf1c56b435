package regression

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/direct"
)

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// The program collects garbage when its heap has grown by a quarter, so its peak is about 1.25 times what is alive.
func TestTheEstimateOfMemoryIsAtLeastTwoThirdsOfThePeak(t *testing.T) {
	const rows = 4000
	random := rand.New(rand.NewPCG(1, 1))
	s := tableOf(t, rows, func(int) []float64 {
		x := random.NormFloat64()
		return []float64{x, random.NormFloat64(), float64(min(random.IntN(4), 1)), random.ExpFloat64() * math.Exp(x)}
	})
	s.job.Folds, s.job.MaxRounds, s.job.StandardErrors, s.job.Refit = 10, 6, "robust", true // robust errors keep every row
	for _, family := range append(loss.Names(), "site intercepts") {
		for _, name := range []string{"auto", "newton", "admm"} {
			s := s.by(name)
			s.job.Loss, s.job.Target = family, s.data.Columns[3]
			switch family {
			case "cox":
				s.job.Event = s.data.Columns[2]
			case "site intercepts":
				s.job.Loss, s.job.SiteIntercepts = "huber", true
			case "logistic", "poisson":
				s.job.Target = s.data.Columns[2]
			}
			var sources []dataset.Source
			for _, rows := range s.data.Sites {
				sources = append(sources, dataset.Memory("rows", s.data.Columns, rows))
			}
			budget, before := memory.NewBudget(), liveHeap()
			var alive, estimate int64
			network := direct.New(s.graph, NewSites(sources, budget))
			network.Interrupt = func(round int) bool {
				if round%3 == 0 {
					alive, estimate = max(alive, liveHeap()-before), max(estimate, budget.Reserved())
				}
				return false
			}
			if err := network.Run(t.Context(), NewTask(s.job, s.graph, zap.NewNop())); err != nil {
				t.Fatal(err)
			}
			if peak := alive * 5 / 4; 3*estimate < 2*peak || estimate > 4*peak || name != "admm" && alive > 2400*rows {
				t.Errorf("%s by %s: the estimate is %s, and the peak %s", family, name, memory.Format(estimate), memory.Format(peak))
			}
		}
	}
}
