package probe

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"google.golang.org/grpc/stats"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/bench/comparison"
	"github.com/kedge-opt/kedge/internal/bench/wiretap"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/network/cluster"
	"github.com/kedge-opt/kedge/internal/network/pki"
	"github.com/kedge-opt/kedge/internal/network/transport"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func generated(loss string) (Problem, generate.Data) {
	data := generate.Regression{Loss: loss, Agents: 4, Rows: 200, Columns: 8, Correlation: 0.5, Shift: 0.5, Seed: 1}.Data()
	return Problem{Sites: SitesOf(data), Job: kedge.Job{Loss: loss, Lambda: new(0.02), Graph: "ring", MaxRounds: 5000}}, data
}

func solve(t *testing.T, p Problem) Solution {
	t.Helper()
	solution, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

// payloads adds up both directions of the links that a listener accepts.
type payloads struct{ bytes atomic.Int64 }

func (p *payloads) HandleRPC(_ context.Context, event stats.RPCStats) {
	switch e := event.(type) {
	case *stats.InPayload:
		p.bytes.Add(int64(e.WireLength))
	case *stats.OutPayload:
		p.bytes.Add(int64(e.WireLength))
	}
}
func (*payloads) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (*payloads) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (*payloads) HandleConn(context.Context, stats.ConnStats)                       {}

func TestCountedBytesAgreeWithGRPC(t *testing.T) {
	for _, method := range []string{"auto", "nids"} {
		p, _ := generated("squared")
		p = p.Lasting(method, 150) // so that the greetings and farewells, which are not counted, are a small share
		var seen payloads
		var counted int64
		_, err := p.Follow(t.Context(), func(now kedge.Progress) { counted = now.Bytes }, func(c *cluster.Config) {
			c.Network = func(self pki.Identity) (transport.Network, error) {
				network, err := transport.NewGRPC(self, transport.Security{}, zap.NewNop())
				if err == nil {
					network.Stats = &seen
				}
				return network, err
			}
		})
		if ratio := float64(counted) / float64(seen.bytes.Load()); err != nil || !(math.Abs(ratio-1) <= 0.02) {
			t.Errorf("%s: counted %d bytes, and gRPC %d (error %v)", method, counted, seen.bytes.Load(), err)
		}
	}
}

func TestErrorsAreOnThePenaltysScale(t *testing.T) {
	for _, loss := range []string{"squared", "logistic"} {
		p, data := generated(loss)
		deviations := make([]float64, len(data.Signal))
		for j := range deviations {
			var column []float64
			for _, row := range slices.Concat(data.Sites...) {
				column = append(column, row[j])
			}
			deviations[j] = stat.PopStdDev(column, nil)
		}
		if scale := solve(t, p).Yardstick.Scale; !floats.EqualApprox(scale, deviations, 1e-12) {
			t.Errorf("%s: the scale is %v, want %v", loss, scale, deviations)
		}
		p.Job.NoStandardize = true
		if scale := solve(t, p).Yardstick.Scale; floats.Max(scale)-floats.Min(scale) > 1e-12 || math.Abs(scale[0]-1) > 1e-12 {
			t.Errorf("%s: without standardisation the scale is %v", loss, scale)
		}
	}
}

func TestChaseStopsInTheFirstRoundOnTarget(t *testing.T) {
	p, _ := generated("squared")
	solution := solve(t, p)
	for _, method := range []string{"auto", "pg-extra"} { // agents run ahead under the second
		p.Job.Method = method
		course, err := solution.Chase(t.Context(), p, comparison.Goal{Error: 1e-6})
		first := slices.IndexFunc(course.Errors, func(e float64) bool { return e <= 1e-6 })
		if err != nil || !course.Arrived || first != course.Rounds()-1 || !slices.IsSorted(course.Bytes) || course.Step <= 0 {
			t.Fatalf("%s: on target in round %d of %d, at the step %v (error %v)", method, first+1, course.Rounds(), course.Step, err)
		}
		again, err := solution.Chase(t.Context(), p.Lasting(method, course.Rounds()-1), comparison.Goal{Error: 1e-6})
		if err != nil || again.Arrived || !slices.Equal(again.Errors, course.Errors[:first]) {
			t.Errorf("%s: a run one round shorter differs, or arrives (error %v)", method, err)
		}
	}
}

func TestToDivergeIsNotToArrive(t *testing.T) {
	p, _ := generated("squared")
	solution := solve(t, p)
	p.Job.Method, p.Job.Step = "pg-extra", 100
	if course, err := solution.Chase(t.Context(), p, comparison.Goal{Error: 1e-6}); err != nil || course.Arrived || !course.Diverged {
		t.Errorf("arrived %v, diverged %v, error %v", course.Arrived, course.Diverged, err)
	}
}

func TestAnEmptyModelIsNoYardstick(t *testing.T) {
	p, _ := generated("squared")
	p.Job.Lambda = new(1e3)
	if _, err := Solve(t.Context(), p); !errors.Is(err, kedge.ErrBadInput) {
		t.Errorf("got %v, want bad input", err)
	}
}

func TestARoundCostsOneDelayedRoundTripOrHalf(t *testing.T) {
	for method, want := range map[string]time.Duration{"adaptive": 20 * time.Second, "appm": 10 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			p, _ := generated("squared")
			ends := map[int]time.Duration{}
			_, err := p.Lasting(method, 31).Follow(t.Context(), func(now kedge.Progress) { ends[now.Round] = now.Elapsed },
				func(c *cluster.Config) { c.Network = wiretap.Memory().Delayed(time.Second) })
			if got := ends[30] - ends[10]; err != nil || got != want {
				t.Errorf("%s: 20 rounds took %v on the fake clock, want %v (error %v)", method, got, want, err)
			}
		})
	}
}

func TestARelayedRoundCostsOneRoundTripToTheCoordinator(t *testing.T) {
	for _, method := range []string{"adaptive", "appm"} {
		synctest.Test(t, func(t *testing.T) {
			p, _ := generated("squared")
			ends := map[int]time.Duration{}
			_, err := p.Lasting(method, 31).Follow(t.Context(), func(now kedge.Progress) { ends[now.Round] = now.Elapsed },
				func(c *cluster.Config) { c.Network, c.DialOnly = wiretap.Memory().Delayed(50*time.Millisecond), true })
			if got := ends[30] - ends[10]; err != nil || got != time.Second {
				t.Errorf("%s: 20 rounds took %v on the fake clock, want 20 round trips of 50ms (error %v)", method, got, err)
			}
		})
	}
}
