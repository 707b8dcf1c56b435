package kedge_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

// extra is PG-EXTRA, which goes wrong for good if a single message is lost or late.
type extra struct {
	peer.Place
	x, dual, gradient []float64
}

var extraAlgorithm = peer.Algorithm{Name: "extra", New: func(p peer.Place) peer.Agent {
	return &extra{Place: p, x: p.Start, dual: make([]float64, p.Dimension), gradient: make([]float64, p.Dimension)}
}}

func (e *extra) X() []float64 { return e.x }

func (e *extra) Step(inbox []peer.Message, send func(int, []float64)) {
	apart := make([]float64, e.Dimension)
	for k, m := range inbox {
		floats.AddScaled(apart, e.Weights[k]/2, floats.SubTo(m.Values, e.x, m.Values))
	}
	e.Cost.Gradient(e.gradient, e.x)
	floats.Add(e.dual, apart)
	floats.AddScaled(e.x, -e.Place.Step, e.gradient)
	floats.Sub(e.x, e.dual)
	floats.Sub(e.x, apart)
	e.Cost.Prox(e.x, e.Place.Step)
	for _, j := range e.Neighbours {
		send(j, e.x)
	}
}

// scripted does what a test says in each step, and stays at the start.
type scripted struct {
	place peer.Place
	steps int
	step  func(s *scripted, inbox []peer.Message, send func(int, []float64))
}

func script(step func(s *scripted, inbox []peer.Message, send func(int, []float64))) peer.Algorithm {
	return peer.Algorithm{Name: "script", New: func(p peer.Place) peer.Agent { return &scripted{place: p, step: step} }}
}

func (s *scripted) X() []float64 { return s.place.Start }

func (s *scripted) Step(inbox []peer.Message, send func(int, []float64)) {
	s.steps++
	s.step(s, inbox, send)
}

func wantNear(t *testing.T, got, want []float64) {
	t.Helper()
	if floats.Distance(got, want, math.Inf(1)) > 1e-6*floats.Norm(want, math.Inf(1)) {
		t.Errorf("x is %v, want %v", got, want)
	}
}

func TestAnAlgorithmIsCertifiedWithTheSameBitsOnEveryTransport(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	want := minimized(t, costs, problem, kedge.Options{})
	problem.Algorithm = extraAlgorithm
	got := minimized(t, costs, problem, kedge.Options{})
	wantNear(t, got.X, want.X)
	if !got.Converged {
		t.Errorf("not converged: %+v", got)
	}
	if overGRPC := minimized(t, costs, problem, kedge.Options{GRPC: true, StateDir: t.TempDir()}); !reflect.DeepEqual(overGRPC, got) {
		t.Errorf("gRPC gives %+v, and channels %+v", overGRPC, got)
	}
}

func TestEachStepGetsWhatWasSentInTheRoundBefore(t *testing.T) {
	t.Parallel()
	const rounds = 50
	costs, problem := smallLasso(0.1)
	var steps atomic.Int64
	// A sender gives none, one or two messages, by turns.
	sentBy := func(from, round int) (messages []peer.Message) {
		for k := range (round + from) % 3 {
			messages = append(messages, peer.Message{From: from, Values: []float64{float64(round), float64(k)}})
		}
		return messages
	}
	problem.Tolerance, problem.MaxRounds = new(0.0), rounds
	problem.Algorithm = script(func(s *scripted, inbox []peer.Message, send func(int, []float64)) {
		steps.Add(1)
		var want []peer.Message
		for _, j := range s.place.Neighbours {
			if s.steps > 1 {
				want = append(want, sentBy(j, s.steps-1)...)
			}
			for _, m := range sentBy(s.place.Index, s.steps) {
				send(j, m.Values)
			}
		}
		if !reflect.DeepEqual(inbox, want) {
			t.Errorf("step %d of agent %d gets %v, want %v", s.steps, s.place.Index, inbox, want)
		}
	})
	solution := minimized(t, costs, problem, kedge.Options{GRPC: true})
	if solution.Converged || solution.Rounds != rounds || steps.Load() != int64(rounds*len(costs)) {
		t.Errorf("%d steps give %+v, want %d rounds at each agent and no certificate", steps.Load(), solution, rounds)
	}
}

func TestAnAlgorithmThatIgnoresTheProximalMapGetsNoCertificate(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	problem.MaxRounds = 3000
	problem.Algorithm = peer.Algorithm{Name: "smooth", New: func(p peer.Place) peer.Agent {
		p.Cost = withoutProx{p.Cost}
		return extraAlgorithm.New(p)
	}}
	if solution, err := kedge.Minimize(t.Context(), costs, problem, kedge.Options{}); !errors.Is(err, kedge.ErrNotConverged) {
		t.Errorf("got %+v, %v", solution, err)
	}
}

type withoutProx struct{ peer.Cost }

func (withoutProx) Prox([]float64, float64) {}

func TestAMisbehavingAlgorithmIsNamedWithItsAgent(t *testing.T) {
	t.Parallel()
	for words, misbehave := range map[string]func(p peer.Place, send func(int, []float64)){
		"panicked":        func(peer.Place, func(int, []float64)) { panic("oops") },
		"NaN":             func(p peer.Place, send func(int, []float64)) { send(p.Neighbours[0], []float64{math.NaN()}) },
		"not a neighbour": func(_ peer.Place, send func(int, []float64)) { send(7, nil) },
		"too long": func(p peer.Place, send func(int, []float64)) {
			send(p.Neighbours[0], make([]float64, peer.MostValues(p.Dimension)+1))
		},
	} {
		for _, free := range []bool{false, true} {
			costs, problem := smallLasso(0.1)
			problem.Algorithm = script(func(s *scripted, _ []peer.Message, send func(int, []float64)) {
				if s.place.Index == 1 && s.steps == 3 {
					misbehave(s.place, send)
				}
			})
			problem.Algorithm.FreeRunning = free
			_, err := kedge.Minimize(t.Context(), costs, problem, kedge.Options{})
			if text := fmt.Sprint(err); !strings.Contains(text, "agent 1") || !strings.Contains(text, words) {
				t.Errorf("with FreeRunning %t the error is %q, want one that names agent 1 and says %q", free, text, words)
			}
		}
	}
}

func TestAnAlgorithmThatCannotRunIsRefused(t *testing.T) {
	t.Parallel()
	costs, _ := smallLasso(0.1)
	for words, problem := range map[string]kedge.Problem{
		"give one of them": {Dimension: 15, Algorithm: extraAlgorithm, Method: "nids"},
		"no New":           {Dimension: 15, Algorithm: peer.Algorithm{Name: "empty"}},
		"no Name":          {Dimension: 15, Algorithm: peer.Algorithm{New: extraAlgorithm.New}},
	} {
		_, err := kedge.Minimize(t.Context(), costs, problem, kedge.Options{})
		if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), words) {
			t.Errorf("the error is %v, want one that says %q", err, words)
		}
	}
}

// costNetwork runs each participant of a Minimize as it would run on a machine of its own.
type costNetwork struct {
	t       *testing.T
	address string
	agents  []kedge.Agent
	running sync.WaitGroup
}

func newCostNetwork(t *testing.T, costs []kedge.Cost) *costNetwork {
	n := &costNetwork{t: t, address: freeAddress()}
	for i := range costs {
		n.agents = append(n.agents, kedge.Agent{
			ID: fmt.Sprint(i), Cost: &costs[i], Coordinator: n.address, Endpoint: kedge.Endpoint{Listen: "127.0.0.1:0"},
		})
	}
	t.Cleanup(n.running.Wait)
	return n
}

// start runs an agent. The function stops it, and returns once it is gone.
func (n *costNetwork) start(i int) (stop func()) {
	ctx, cancel := context.WithCancel(n.t.Context())
	gone := make(chan struct{})
	n.running.Go(func() {
		defer close(gone)
		_ = kedge.RunAgent(ctx, n.agents[i]) // the coordinator's result is what counts
	})
	return func() {
		cancel()
		<-gone
	}
}

func (n *costNetwork) startAll() (stops []func()) {
	for i := range n.agents {
		stops = append(stops, n.start(i))
	}
	return stops
}

func (n *costNetwork) lead(ctx context.Context, problem kedge.Problem, options kedge.Options) (*kedge.Solution, error) {
	options.Agents = len(n.agents)
	return kedge.RunMinimize(ctx, kedge.Endpoint{Listen: n.address}, problem, options)
}

func TestASiteRunsOnlyTheAlgorithmsThatItLists(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	problem.Algorithm = extraAlgorithm
	n := newCostNetwork(t, costs)
	n.agents[0].Algorithms = []peer.Algorithm{extraAlgorithm}
	n.agents[1].Algorithms = n.agents[0].Algorithms
	n.startAll()
	_, err := n.lead(t.Context(), problem, kedge.Options{})
	if !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), `agent 2 does not have the algorithm "extra"`) {
		t.Errorf("got %v", err)
	}
}

func TestAnAlgorithmInLockStepBeginsAgainAfterAFault(t *testing.T) {
	t.Parallel()
	costs, problem := smallLasso(0.1)
	problem.Algorithm = extraAlgorithm
	want := minimized(t, costs, problem, kedge.Options{})
	n := newCostNetwork(t, costs)
	for i := range n.agents {
		n.agents[i].Algorithms = []peer.Algorithm{script(nil), extraAlgorithm}
	}
	n.agents[2].Endpoint.Listen, n.agents[1].Endpoint.Listen = "", ""
	stops := n.startAll()
	restart := sync.OnceFunc(func() {
		stops[0]()
		n.start(0)
	})
	recoveries := 0
	got, err := n.lead(t.Context(), problem, kedge.Options{Progress: func(p kedge.Progress) {
		if recoveries = p.Recoveries; p.Round > 20 {
			restart()
		}
	}})
	if err != nil || recoveries == 0 || got.Rounds != want.Rounds || !slices.Equal(got.X, want.X) {
		t.Errorf("after %d recoveries got %+v, %v, want %+v", recoveries, got, err, want)
	}
}
