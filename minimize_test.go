package kedge_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/network/pki"
)

// lassoCosts writes the lasso of the sites' rows, whose last cell is the target, as costs.
func lassoCosts(sites [][][]float64, lambda float64) (costs []kedge.Cost) {
	share := lambda * float64(len(slices.Concat(sites...))) / float64(len(sites))
	residual := func(row, x []float64) float64 { return floats.Dot(row[:len(x)], x) - row[len(x)] }
	for _, rows := range sites {
		costs = append(costs, kedge.Cost{
			Func: func(x []float64) (sum float64) {
				for _, row := range rows {
					r := residual(row, x)
					sum += r * r / 2
				}
				return sum
			},
			Grad: func(grad, x []float64) {
				clear(grad)
				for _, row := range rows {
					floats.AddScaled(grad, residual(row, x), row[:len(x)])
				}
			},
			Prox: func(x []float64, step float64) {
				for j, v := range x {
					x[j] = v - min(max(v, -step*share), step*share)
				}
			},
		})
	}
	return costs
}

func smallLasso(lambda float64) ([]kedge.Cost, kedge.Problem) {
	data := generate.Sensing{Agents: 3, Rows: 4, Features: 15, NonZeros: 3, Noise: 0.01, Seed: 1}.Data()
	return lassoCosts(data.Sites, lambda), kedge.Problem{Dimension: 15}
}

func minimized(t *testing.T, costs []kedge.Cost, problem kedge.Problem, options kedge.Options) *kedge.Solution {
	t.Helper()
	solution, err := kedge.Minimize(t.Context(), costs, problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

// paperCosts also enters the reference folder.
func paperCosts(t *testing.T) (referenceCase, []kedge.Cost) {
	paper := referenceCaseNamed(t, "paper")
	var sites [][][]float64
	for _, file := range paper.Args[:20] {
		sites = append(sites, readNumbers(t, file))
	}
	return paper, lassoCosts(sites, generate.PaperLambda)
}

func TestCostsGiveThePapersTraces(t *testing.T) {
	_, costs := paperCosts(t)
	problem := kedge.Problem{Dimension: 100, Graph: "paper/graph.txt", Step: 0.01, Tolerance: new(0.0), MaxRounds: 1000}
	for line := range strings.FieldsSeq(string(readFile(t, "paper/start.csv"))) {
		problem.Start = append(problem.Start, parseNumbers(t, strings.Split(line, ",")))
	}
	for _, problem.Method = range []string{"pg-extra", "appm", "power", "adaptive"} {
		trace := filepath.Join(t.TempDir(), "trace.csv")
		minimized(t, costs, problem, kedge.Options{Trace: trace})
		got, want := readNumbers(t, trace), readNumbers(t, "paper/trace-"+problem.Method+".csv")
		if !slices.EqualFunc(got, want, func(got, want []float64) bool {
			return slices.EqualFunc(got[:len(want)], want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-8*b })
		}) {
			t.Errorf("%s ends with %v, want %v", problem.Method, got[len(got)-1], want[len(want)-1])
		}
	}
}

func TestCostsNeedFewMoreRoundsThanTheBuiltInLoss(t *testing.T) {
	compare := func(t *testing.T, costs []kedge.Cost, graph string, builtIn *kedge.Model) {
		solution := minimized(t, costs, kedge.Problem{Dimension: 100, Graph: graph}, kedge.Options{})
		t.Logf("%d rounds, against %d", solution.Rounds, builtIn.Rounds)
		if !floats.EqualApprox(solution.X, builtIn.Coefficients, 1e-5) || !sameZeros(solution.X, builtIn.Coefficients) || 2*solution.Rounds > 3*builtIn.Rounds {
			t.Errorf("got %+v, want %v in 1.5 × %d rounds", solution, builtIn.Coefficients, builtIn.Rounds)
		}
	}
	t.Run("generated", func(t *testing.T) {
		data, job := generate.PaperSensing().Data(), kedge.Job{Graph: "band", Lambda: new(generate.PaperLambda), NoIntercept: true, NoStandardize: true}
		compare(t, lassoCosts(data.Sites, generate.PaperLambda), "band", fit(t, sitesOf(data), job, kedge.Options{}))
	})
	t.Run("paper", func(t *testing.T) {
		paper, costs := paperCosts(t)
		compare(t, costs, "paper/graph.txt", paper.fit(t, ""))
	})
}

func TestMinimizeRefuses(t *testing.T) {
	costs, _ := smallLasso(0.01)
	for want, c := range map[string]struct {
		costs   []kedge.Cost
		problem kedge.Problem
		options kedge.Options
	}{
		"0 costs":                {nil, kedge.Problem{Dimension: 1}, kedge.Options{}},
		"Agents is 2":            {costs, kedge.Problem{Dimension: 15}, kedge.Options{Agents: 2}},
		"Dimension is 0":         {costs, kedge.Problem{}, kedge.Options{}},
		`"fast" is unknown`:      {costs, kedge.Problem{Dimension: 15, Method: "fast"}, kedge.Options{}},
		"newton":                 {costs, kedge.Problem{Dimension: 15, Method: "newton"}, kedge.Options{}},
		"Start has the length 1": {costs, kedge.Problem{Dimension: 15, Start: [][]float64{{1}}}, kedge.Options{}},
		"not negative":           {costs, kedge.Problem{Dimension: 15, Step: -1}, kedge.Options{}},
		"agent 1 has only one":   {[]kedge.Cost{costs[0], {Func: costs[1].Func}}, kedge.Problem{Dimension: 15}, kedge.Options{}},
		"agent 1 fails at the start: Func panicked": {[]kedge.Cost{{}, costs[1]}, kedge.Problem{Dimension: 16}, kedge.Options{GRPC: true}},
	} {
		if solution, err := kedge.Minimize(t.Context(), c.costs, c.problem, c.options); solution != nil || !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestConflictingConstraintsComeWithTheirSolution(t *testing.T) {
	costs := []kedge.Cost{{Prox: func(x []float64, _ float64) { x[0] = max(x[0], 3) }}, {Prox: func(x []float64, _ float64) { x[0] = min(x[0], 1) }}}
	solution, err := kedge.Minimize(t.Context(), costs, kedge.Problem{Dimension: 1}, kedge.Options{})
	if !errors.Is(err, kedge.ErrNotConverged) || !strings.Contains(err.Error(), "constraints cannot all hold") || solution.Converged || solution.X[0] != 2 {
		t.Errorf("got %+v, %v", solution, err)
	}
}

func TestMinimizeResumesOnlyTheSameProblem(t *testing.T) {
	for _, method := range []string{"auto", "nids"} {
		costs, problem := smallLasso(0.01)
		problem.Method = method
		want := minimized(t, costs, problem, kedge.Options{GRPC: true})

		ctx, interrupt := context.WithCancel(t.Context())
		first, options := 0, kedge.Options{StateDir: t.TempDir(), Out: filepath.Join(t.TempDir(), "solution.json")}
		options.Progress = func(p kedge.Progress) {
			if p.Round == 20 {
				interrupt()
			}
		}
		if _, err := kedge.Minimize(ctx, costs, problem, options); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		options.Progress = func(p kedge.Progress) {
			if first == 0 {
				first = p.Round
			}
		}
		otherCosts, otherProblem := smallLasso(0.02)
		if _, err := kedge.Minimize(t.Context(), otherCosts, problem, options); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), "has changed") {
			t.Errorf("other costs: %v", err)
		}
		otherProblem.Method = "admm"
		if _, err := kedge.Minimize(t.Context(), costs, otherProblem, options); !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), "Method was") {
			t.Errorf("another method: %v", err)
		}
		for range 2 { // the second time, the run is already finished
			var saved *kedge.Solution
			got := minimized(t, costs, problem, options)
			if err := json.Unmarshal(readFile(t, options.Out), &saved); err != nil || first < 20 || !reflect.DeepEqual(got, want) || !reflect.DeepEqual(saved, want) {
				t.Errorf("from round %d: got %+v, saved %+v (%v), want %+v", first, got, saved, err, want)
			}
		}
	}
}

func TestMinimizeAcrossMachinesSurvivesALostAgent(t *testing.T) {
	costs, problem := smallLasso(0.01)
	certs, address := t.TempDir(), freeAddress()
	if err := pki.Init(certs, []string{"0", "1", "2"}, pki.Days(1)); err != nil {
		t.Fatal(err)
	}
	var agents sync.WaitGroup
	audit := filepath.Join(t.TempDir(), "audit-")
	doomed, stop := context.WithCancel(t.Context())
	defer stop()
	for i := range costs {
		id := fmt.Sprint(i)
		agent := kedge.Agent{
			ID: id, Cost: &costs[i], Coordinator: address, StateDir: t.TempDir(), Audit: audit + id,
			Endpoint: kedge.Endpoint{Listen: "127.0.0.1:0", TLSDir: pki.BundleDir(certs, pki.Agent(id))},
		}
		agents.Go(func() {
			if i == 1 && !errors.Is(kedge.RunAgent(doomed, agent), context.Canceled) {
				t.Error("agent 1 was not interrupted")
			}
			if err := kedge.RunAgent(t.Context(), agent); err != nil {
				t.Error(err)
			}
		})
	}
	recoveries := 0
	options := kedge.Options{Agents: 3, StateDir: t.TempDir(), CheckpointEvery: 5, Progress: func(p kedge.Progress) {
		if recoveries = p.Recoveries; p.Round == 7 {
			stop()
		}
	}}
	got, err := kedge.RunMinimize(t.Context(), kedge.Endpoint{Listen: address, TLSDir: pki.BundleDir(certs, pki.Coordinator())}, problem, options)
	if want := minimized(t, costs, problem, kedge.Options{}); err != nil || recoveries == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("after %d recoveries: got %+v, %v, want %+v", recoveries, got, err, want)
	}
	if agents.Wait(); !strings.Contains(string(readFile(t, audit+"0")), "cost-certificate") {
		t.Errorf("the audit lacks what left the site: %s", readFile(t, audit+"0"))
	}
}

// What goes wrong at an agent reaches the coordinator by name, and without the agent's numbers.
func TestACoordinatorNamesTheAgentAtFault(t *testing.T) {
	minimize := func(e kedge.Endpoint) error {
		_, err := kedge.RunMinimize(t.Context(), e, kedge.Problem{Dimension: 2}, kedge.Options{Agents: 1})
		return err
	}
	regress := func(e kedge.Endpoint) error {
		_, err := kedge.RunCoordinator(t.Context(), e, kedge.Job{}, kedge.Options{Agents: 1})
		return err
	}
	for _, c := range []struct {
		lead  func(kedge.Endpoint) error
		agent kedge.Agent
		want  string
	}{
		{minimize, kedge.Agent{Cost: &kedge.Cost{Prox: func([]float64, float64) { panic("secret") }}}, "agent 0 fails in round 1: Prox panicked"},
		{minimize, kedge.Agent{Site: clinics()[0]}, "RunAgent with a Cost"},
		{regress, kedge.Agent{Cost: &kedge.Cost{}}, "agent 0 has a Cost"},
	} {
		c.agent.ID, c.agent.Coordinator = "0", freeAddress()
		ended := make(chan error)
		go func() { ended <- kedge.RunAgent(t.Context(), c.agent) }()
		err := c.lead(kedge.Endpoint{Listen: c.agent.Coordinator})
		if own := <-ended; own == nil || !errors.Is(err, kedge.ErrBadInput) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %q; the agent has %v", err, c.want, own)
		}
	}
}

func TestACancelledRunReturnsItsLastPoint(t *testing.T) {
	costs, problem := smallLasso(0.01)
	answer := minimized(t, costs, problem, kedge.Options{}).X
	problem.Method = "nids"
	previous := math.Inf(1)
	for _, last := range []int{0, 40, 160} {
		ctx, cancel := context.WithCancel(t.Context())
		solution, err := kedge.Minimize(ctx, costs, problem, kedge.Options{Progress: func(p kedge.Progress) {
			if p.Round >= last {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) || solution == nil || solution.Converged || solution.Rounds < last {
			t.Fatalf("after round %d: got %+v, %v", last, solution, err)
		}
		distance := floats.Distance(solution.X, answer, 2)
		if !(distance < previous) {
			t.Errorf("after round %d the point is %g from the answer, and earlier it was %g", last, distance, previous)
		}
		previous = distance
	}
}
