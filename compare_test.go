package kedge_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
	"github.com/kedge-opt/kedge/prox"
)

func halfSquare(v float64) float64 { return v * v / 2 }

// springs ties agent i to the point (i, 1). With n agents the minimiser is ((n − 1)/2, 1).
func springs(n int) (costs []kedge.Cost) {
	for i := range n {
		costs = append(costs, kedge.Cost{
			Func: func(x []float64) float64 { return halfSquare(x[0]-float64(i)) + halfSquare(x[1]-1) },
			Grad: func(grad, x []float64) { grad[0], grad[1] = x[0]-float64(i), x[1]-1 },
		})
	}
	return costs
}

var springRing = kedge.Problem{Dimension: 2, Graph: "ring", MaxRounds: 3000}

// playing is an agent whose step is a function.
type playing struct {
	place peer.Place
	x     []float64
	step  func(a *playing, inbox []peer.Message, send func(int, []float64))
}

func (a *playing) X() []float64                                         { return a.x }
func (a *playing) Step(inbox []peer.Message, send func(int, []float64)) { a.step(a, inbox, send) }

func played(step func(*playing, []peer.Message, func(int, []float64))) peer.Algorithm {
	return peer.Algorithm{Name: "mine", New: func(p peer.Place) peer.Agent { return &playing{p, p.Start, step} }}
}

func mustCompare(t *testing.T, costs []kedge.Cost, c kedge.Comparison) []kedge.Curve {
	t.Helper()
	curves, err := kedge.Compare(t.Context(), costs, c)
	if err != nil {
		t.Fatal(err)
	}
	return curves
}

func TestCompareOnBadLinks(t *testing.T) {
	costs := springs(6)
	costs[2].Prox = prox.Box(nil, []float64{2, 5}) // only one agent knows of the bound
	good := kedge.Comparison{Problem: springRing, Methods: []string{"async", "nids", "auto", "tracking", "push-tracking"}}
	bad := good
	bad.LinkLoss, bad.LinkDelay, bad.Awake, bad.Solution = 0.3, 2, 0.8, []float64{2, 1}
	onGood, onBad := mustCompare(t, costs, good), mustCompare(t, costs, bad)
	for k, c := range onGood {
		if c.Method != good.Methods[k] || c.Rounds == 0 || len(c.Errors) != c.Rounds ||
			c.Errors[c.Rounds-1] > 1e-6 || c.Errors[c.Rounds-2] <= 1e-6 {
			t.Fatalf("%s arrives in round %d of %d", c.Method, c.Rounds, len(c.Errors))
		}
		if (c.Ticks > c.Rounds) != (c.Method == "auto") {
			t.Errorf("on good links %s takes %d ticks for %d rounds", c.Method, c.Ticks, c.Rounds)
		}
		if b := onBad[k]; b.Ticks <= c.Ticks || (b.Rounds == c.Rounds) == (c.Method == "async") {
			t.Errorf("bad links turn %s's %d rounds in %d ticks into %d in %d", c.Method, c.Rounds, c.Ticks, b.Rounds, b.Ticks)
		}
	}
	if !reflect.DeepEqual(onBad, mustCompare(t, costs, bad)) {
		t.Error("the same seed gives other bits")
	}
	bad.Seed++
	if slices.Equal(onBad[0].Errors, mustCompare(t, costs, bad)[0].Errors) {
		t.Error("another seed gives the same faults")
	}
}

func TestCompareWritesTheBenchmarksFiles(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new")
	idle := played(func(*playing, []peer.Message, func(int, []float64)) {})
	curves := mustCompare(t, springs(3), kedge.Comparison{
		Problem: kedge.Problem{Dimension: 2, MaxRounds: 200}, Methods: []string{"async"}, Algorithms: []peer.Algorithm{idle},
		LinkLoss: 0.25, Out: out,
	})
	if c := curves[1]; c.Rounds != 0 || len(c.Errors) != 200 || c.Errors[199] != 1 {
		t.Errorf("an agent that stays at 0 has %d rounds and %d errors", c.Rounds, len(c.Errors))
	}
	for name, want := range map[string]string{
		"curves.csv": "mine,expander,3,0,200,1,1,0,", "rounds.csv": "mine,expander,3,,", "runs.csv": "async,",
		"loss.csv":   "async,expander,3,0,0.25,",
		"index.html": "mine", "error-rounds.svg": "mine", "ticks-loss.svg": "async", "error-ticks.png": "PNG",
	} {
		if content, err := os.ReadFile(filepath.Join(out, name)); err != nil || !strings.Contains(string(content), want) {
			t.Errorf("%s lacks %q (error %v)", name, want, err)
		}
	}
}

func TestCompareNamesTheAgentThatBreaksARule(t *testing.T) {
	type sender = func(int, []float64)
	for want, misstep := range map[string]func(*playing, sender){
		"Step panicked at":    func(a *playing, _ sender) { a.x[2]++ },
		"X holds NaN":         func(a *playing, _ sender) { a.x[0] = math.NaN() },
		"X returned 1":        func(a *playing, _ sender) { a.x = a.x[:1] },
		"a message holds NaN": func(_ *playing, send sender) { send(2, []float64{math.NaN()}) },
		"not a neighbour":     func(a *playing, send sender) { send(0, a.x) },
		"too long":            func(_ *playing, send sender) { send(2, make([]float64, peer.MostValues(2)+1)) },
		"a positive step":     func(a *playing, _ sender) { a.place.Cost.Prox(a.x, 0) },
		"of the length":       func(a *playing, _ sender) { a.place.Cost.Gradient(nil, a.x) },
	} {
		algorithm := played(func(a *playing, inbox []peer.Message, send sender) {
			if a.place.Index == 3 && len(inbox) > 0 {
				misstep(a, send)
			}
			send(a.place.Neighbours[0], nil)
		})
		_, err := kedge.Compare(t.Context(), springs(5), kedge.Comparison{
			Problem: kedge.Problem{Dimension: 2, Graph: "path", Algorithm: algorithm}, Solution: []float64{2, 1},
		})
		if err == nil || !strings.Contains(err.Error(), "agent 3, running mine: in step 2") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyAFreeRunningAlgorithmSeesTheLoss(t *testing.T) {
	const rounds, loss = 500, 0.3
	for _, free := range []bool{false, true} {
		heard := 0
		algorithm := played(func(a *playing, inbox []peer.Message, send func(int, []float64)) {
			heard += len(inbox)
			send(a.place.Neighbours[0], a.x)
		})
		algorithm.FreeRunning = free
		problem := kedge.Problem{Dimension: 2, Algorithm: algorithm, MaxRounds: rounds}
		mustCompare(t, springs(4), kedge.Comparison{Problem: problem, LinkLoss: loss})
		if lost := 1 - float64(heard)/(4*(rounds-1)); free && math.Abs(lost-loss) > 0.04 || !free && lost != 0 {
			t.Errorf("free-running %t: %.3f of the messages were lost", free, lost)
		}
	}
}

func TestFewBitsLeaveAnError(t *testing.T) {
	c := kedge.Comparison{Problem: springRing, Methods: []string{"async"}, Quantize: 32}
	c.MaxRounds = 200
	fine := mustCompare(t, springs(5), c)[0]
	c.Quantize = 8
	costs := springs(5)
	c.Dimension = 3 // of two numbers, one is the least and one the greatest, and both are exact
	for i := range costs {
		plain := costs[i]
		costs[i].Func = func(x []float64) float64 { return plain.Func(x) + halfSquare(x[2]-1.3) }
		costs[i].Grad = func(grad, x []float64) {
			plain.Grad(grad, x)
			grad[2] = x[2] - 1.3
		}
	}
	coarse := mustCompare(t, costs, c)[0]
	if last := coarse.Errors[len(coarse.Errors)-1]; fine.Rounds == 0 || coarse.Rounds != 0 || last > 0.1 {
		t.Errorf("32 bits take %d rounds, and 8 bits %d, to an error of %g", fine.Rounds, coarse.Rounds, last)
	}
}

func TestPeersGetTheStochasticGradient(t *testing.T) {
	costs := springs(4)
	for i := range costs {
		random := rand.New(rand.NewPCG(1, uint64(i)))
		costs[i].Sample = func(grad, x []float64) {
			costs[i].Grad(grad, x)
			grad[0] += 0.01 * random.NormFloat64()
		}
	}
	c := kedge.Comparison{Problem: springRing, Methods: []string{"tracking", "nids"}, Error: 1e-8}
	c.MaxRounds = 300
	curves := mustCompare(t, costs, c)
	if noisy := curves[0]; noisy.Rounds != 0 || noisy.Errors[299] > 0.05 || curves[1].Rounds == 0 {
		t.Errorf("tracking ends at %g, and nids takes %d rounds", noisy.Errors[len(noisy.Errors)-1], curves[1].Rounds)
	}
	costs[1].Sample = func(grad, _ []float64) { grad[0] = math.NaN() }
	_, err := kedge.Compare(t.Context(), costs, c)
	if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), "agent 1: Sample gave NaN") {
		t.Errorf("got %v", err)
	}
}

func TestDirectionsCountOrAreWarnedOf(t *testing.T) {
	graph := func(arcs ...string) string {
		path := filepath.Join(t.TempDir(), "arcs.csv")
		if err := os.WriteFile(path, []byte("source,target,type\n"+strings.Join(arcs, ",directed\n")+",directed\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	cycle, chain := graph("0,1", "1,2", "2,3", "3,0"), graph("0,1", "1,2", "2,3")
	core, logs := observer.New(zap.WarnLevel)
	options := kedge.Options{Logger: zap.New(core)}
	site := kedge.Site{Columns: []string{"x", "y"}, Rows: [][]float64{{1, 3}, {2, 4}, {4, 9}}}
	_, fitErr := kedge.Fit(t.Context(), slices.Repeat([]kedge.Site{site}, 4), kedge.Job{Graph: chain, Lambda: new(0.1)}, options)
	_, err := kedge.Minimize(t.Context(), springs(4), kedge.Problem{Dimension: 2, Graph: chain}, options)
	if err != nil || fitErr != nil || logs.FilterMessageSnippet("directions are ignored").Len() != 2 {
		t.Errorf("Fit and Minimize warn %v (errors %v and %v)", logs.All(), fitErr, err)
	}
	for name, wantWarnings := range map[string]int{"push-tracking": 0, "tracking": 1} {
		core, logs := observer.New(zap.WarnLevel)
		c := kedge.Comparison{Problem: kedge.Problem{Dimension: 2, Graph: cycle, Method: name}, Logger: zap.New(core)}
		curve := mustCompare(t, springs(4), c)[0]
		if curve.Rounds == 0 || logs.FilterMessageSnippet("directions are ignored").Len() != wantWarnings {
			t.Errorf("%s takes %d rounds, with the warnings %v", name, curve.Rounds, logs.All())
		}
		c.Graph = chain
		_, err := kedge.Compare(t.Context(), springs(4), c)
		if refused := errors.Is(err, kedge.ErrBadInput) && strings.Contains(err.Error(), "from 1 to 0"); refused != (wantWarnings == 0) {
			t.Errorf("%s on a one-way chain: %v", name, err)
		}
	}
}

func TestCompareRefusesBadInput(t *testing.T) {
	for k, c := range []kedge.Comparison{
		{}, {Problem: springRing, Methods: []string{"newton"}}, {Problem: springRing, Methods: []string{"nids", "nids"}},
		{Problem: springRing, Algorithms: []peer.Algorithm{{Name: "empty"}}}, {Problem: springRing, Error: 1e-14},
		{Problem: springRing, Solution: []float64{1}}, {Problem: springRing, LinkLoss: 1}, {Problem: springRing, LinkDelay: -1},
		{Problem: springRing, Awake: math.NaN()}, {Problem: springRing, Quantize: 65},
		{Problem: kedge.Problem{Dimension: 2, MaxRounds: -1}},
	} {
		if _, err := kedge.Compare(t.Context(), springs(3), c); !errors.Is(err, kedge.ErrBadInput) {
			t.Errorf("comparison %d: got %v, want bad input", k, err)
		}
	}
}

func TestCompareStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stopper := played(func(*playing, []peer.Message, func(int, []float64)) { cancel() })
	_, err := kedge.Compare(ctx, springs(3), kedge.Comparison{Problem: kedge.Problem{Dimension: 2, Algorithm: stopper, MaxRounds: 1e9}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
