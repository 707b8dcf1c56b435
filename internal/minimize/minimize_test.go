package minimize

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task"
	"github.com/kedge-opt/kedge/internal/task/direct"
	"github.com/kedge-opt/kedge/internal/task/stored/storedtest"
)

// convergent lists the methods that reach a tolerance; dgd needs far too many rounds.
var convergent = strings.Fields("auto restarted p-extra admm pg-extra appm power adaptive nids")

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// trial is an example with the way to solve it, which needs no transport.
type trial struct {
	example
	Problem
	interrupt func(round int) bool
}

func (e example) by(name string) trial {
	m, _ := method.Named(name)
	p := Problem{Config: solver.Config{Method: m, Power: 1.5, Gamma: 2, MaxRounds: 20_000}, Dimension: len(e.answer), Tolerance: 1e-8}
	if len(e.start) > 0 {
		p.Start = [][]float64{e.start}
	}
	return trial{example: e, Problem: p}
}

func (tr trial) run(t *testing.T) (*Result, error) {
	t.Helper()
	graph, err := mixing.Named("ring", len(tr.costs), 0)
	workers := make([]task.Worker, len(tr.costs))
	for i := 0; err == nil && i < len(workers); i++ {
		workers[i], err = NewWorker(fmt.Sprint(i), tr.costs[i], memory.NewBudget())
	}
	if err != nil {
		t.Fatal(err)
	}
	network, minimize := direct.New(graph, workers), NewTask(tr.Problem, graph)
	network.Interrupt = tr.interrupt
	err = network.Run(t.Context(), minimize)
	return minimize.Result(), err
}

func (tr trial) result(t *testing.T) *Result {
	t.Helper()
	r, err := tr.run(t)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (e example) errorOf(x []float64) float64 {
	return floats.Distance(x, e.answer, math.Inf(1)) / max(oracle.Largest(e.answer), 1e-3*oracle.Largest(e.start))
}

func TestEveryMethodFindsTheAnswer(t *testing.T) {
	for name, draw := range examples {
		e := draw(seeded(1))
		for _, m := range convergent {
			t.Run(name+"/"+m, func(t *testing.T) {
				tr := e.by(m)
				if m == "appm" || m == "power" { // an anchor that never moves fades slowly
					tr.Tolerance = 1e-2
				}
				if r := tr.result(t); !r.Converged || !(e.errorOf(r.X) <= max(10*tr.Tolerance, 1e-6)) {
					t.Errorf("the error is %.2g: %+v", e.errorOf(r.X), r)
				}
			})
		}
	}
}

func TestDGDApproachesTheAnswer(t *testing.T) {
	e := nonNegative(seeded(1))
	tr := e.by("dgd")
	tr.Exhaust, tr.MaxRounds = true, 3000
	if r := tr.result(t); r.Converged || r.Unfinished != "" || r.Rounds != 3000 || !(e.errorOf(r.X) < 0.1) {
		t.Errorf("the error is %.2g: %+v", e.errorOf(r.X), r)
	}
}

func TestRandomProblemsAreSolvedInAnyUnits(t *testing.T) {
	for seed := range uint64(12) {
		for k, draw := range []func(*rand.Rand) example{nonNegative, groupLasso, projection, exponential(10, 1), median, quartic, expanded} {
			random := seeded(seed)
			e := draw(random).inUnits(math.Pow(10, 12*random.Float64()-6), math.Pow(10, 12*random.Float64()-6))
			r := e.by("auto").result(t)
			if !r.Converged || r.Rounds > 600 || floats.Distance(r.X, e.answer, math.Inf(1)) > 1e-6*oracle.Largest(e.answer) {
				t.Errorf("problem %d, seed %d: got %+v, want %v", k, seed, r, e.answer)
			}
		}
	}
}

func TestHardCases(t *testing.T) {
	warm := projection(seeded(2))
	warm.start = warm.answer
	offset := distanceTo(1, 2)
	value := offset.Func
	offset.Func = func(x []float64) float64 { return 1e15 + value(x) }
	single := offset
	single.Func = func(x []float64) float64 { return float64(float32(3 + value(x))) }
	undefined := barrier(nil)
	undefined.costs[0].Func = func(x []float64) float64 { return -math.Log(x[0]) - math.Log(x[1]) }
	for name, e := range map[string]example{
		"NaN beyond the domain": undefined,
		"ill scaled":            illScaled(seeded(1)),
		"start at the answer":   warm,
		"start very far away":   {start: []float64{1e12, -1e12}, answer: []float64{2, 3}, costs: []oracle.Cost{distanceTo(1, 2), distanceTo(3, 4)}},
		"one agent":             {answer: []float64{1, 2}, costs: []oracle.Cost{distanceTo(1, 2)}},
		"values lack digits":    {answer: []float64{1, 2}, costs: []oracle.Cost{offset, single}},
		"opposed steep slopes":  {answer: []float64{1, 2}, costs: []oracle.Cost{distanceTo(1e6+1, 2), distanceTo(-1e6+1, 2)}},
	} {
		if r := e.by("auto").result(t); !r.Converged || floats.Distance(r.X, e.answer, math.Inf(1)) > 1e-5*oracle.Largest(e.answer) {
			t.Errorf("%s: got %+v, want %v", name, r, e.answer)
		}
	}
}

func TestZerosOfAProximalMapAreExact(t *testing.T) {
	for _, e := range []example{nonNegative(seeded(1)), groupLasso(seeded(1))} {
		x := e.by("auto").result(t).X
		if !slices.Contains(x, 0) || !slices.EqualFunc(x, e.answer, func(a, b float64) bool { return (a == 0) == (b == 0) }) {
			t.Errorf("got %v, want %v", x, e.answer)
		}
	}
}

func TestSetsAloneGiveACommonPoint(t *testing.T) {
	sets := []oracle.Cost{{Prox: ball(1, 0, 2)}, {Prox: ball(1, 1.9, 2)}, {Prox: halfSpace(2.9, 1, 1)}}
	r := example{costs: sets, answer: make([]float64, 2)}.by("auto").result(t)
	for i, set := range sets {
		x := slices.Clone(r.X)
		if set.Prox(x, 1); !r.Converged || !floats.EqualApprox(x, r.X, 1e-7) {
			t.Errorf("%+v lies outside set %d", r, i)
		}
	}
}

func TestProblemsWithoutAnAnswerSaySo(t *testing.T) {
	const conflict = "the constraints cannot all hold"
	for _, c := range []struct {
		want  string
		costs []oracle.Cost
	}{
		{conflict, []oracle.Cost{{Prox: ball(1, 0, 0)}, {Prox: ball(1, 3, 1)}, distanceTo(5, 5)}},
		{conflict, []oracle.Cost{{Prox: halfSpace(-1, 1, 0)}, {Prox: halfSpace(-1, 0, 1)}, {Prox: halfSpace(1, -1, -1)}}},
		{conflict, []oracle.Cost{{Prox: within(0, 1)}, {Prox: within(1.001, 2)}, distanceTo(5, -5)}},
		{"no minimum", linearProgramme(nil).costs[:2]},
	} {
		for _, m := range []string{"auto", "restarted", "nids"} {
			tr := example{costs: c.costs, answer: make([]float64, 2)}.by(m)
			tr.MaxRounds = 5000
			if r := tr.result(t); r.Converged || !strings.Contains(r.Unfinished, c.want) || m == "auto" && r.Rounds > 1024 {
				t.Errorf("%s: got %+v, want %q", m, r, c.want)
			}
		}
	}
}

// Until their duals have grown, heavy penalties look just like constraints.
func TestHeavyPenaltiesAreNoConflict(t *testing.T) {
	e := median(seeded(1)).inUnits(1, 1e9)
	for _, m := range []string{"auto", "pg-extra"} {
		tr := e.by(m)
		tr.MaxRounds = 300
		if r := tr.result(t); strings.Contains(r.Unfinished, "constraints") {
			t.Errorf("%s: %s", m, r.Unfinished)
		}
	}
}

func TestAStepTooShortToMoveIsNotConvergence(t *testing.T) {
	e := example{start: []float64{1, 2}, answer: []float64{0.5, 1.5}, costs: []oracle.Cost{distanceTo(1, 2)}}
	e.costs[0].Prox = func(x []float64, step float64) { floats.AddConst(-step/2, x) }
	tr := e.by("pg-extra")
	tr.Step, tr.MaxRounds = 1e-30, 50
	if r := tr.result(t); r.Converged {
		t.Errorf("got %+v", r)
	}
}

func TestAGivenStepThatIsTooLongDiverges(t *testing.T) {
	for _, e := range []example{nonNegative(seeded(1)), groupLasso(seeded(1)), exponential(0, 1000)(seeded(1))} {
		tr := e.by("nids")
		tr.Step, tr.MaxRounds = 10, 2000
		if r, err := tr.run(t); !errors.Is(err, fault.ErrDiverged) && (err != nil || r.Converged) {
			t.Errorf("got %+v, %v", r, err)
		}
	}
}

func TestAFaultyCostIsNamed(t *testing.T) {
	type cost = oracle.Cost
	after := func(calls int) func() bool { return func() bool { calls--; return calls < 0 } }
	once := func(call int) func() bool { return func() bool { call--; return call == 0 } }
	spoilGrad := func(c *cost, spoil func(grad, x []float64)) {
		good := c.Grad
		c.Grad = func(grad, x []float64) { good(grad, x); spoil(grad, x) }
	}
	nanWhen := func(c *cost, now func() bool) {
		spoilGrad(c, func(grad, _ []float64) {
			if now() {
				grad[1] = math.NaN()
			}
		})
	}
	const mismatch = "Grad does not match Func"
	for k, c := range []struct {
		want  string
		spoil func(*cost)
	}{
		{"Func gave NaN", func(c *cost) { c.Func = func([]float64) float64 { return math.NaN() } }},
		{"Grad gave NaN", func(c *cost) { nanWhen(c, after(0)) }},
		{"Grad gave NaN", func(c *cost) { nanWhen(c, after(250)) }},
		{"Grad gave NaN", func(c *cost) { nanWhen(c, once(250)) }},
		{"Grad gave NaN", func(c *cost) { // between the start and the answer
			spoilGrad(c, func(grad, x []float64) { grad[0] += 0 * math.Sqrt(1-x[0]) })
		}},
		{"Prox gave +Inf", func(c *cost) { c.Prox = func(x []float64, _ float64) { x[0] = math.Inf(1) } }},
		{"Grad panicked at ", func(c *cost) { spoilGrad(c, func(grad, _ []float64) { grad[7] = 0 }) }},
		{"minimize_test.go", func(c *cost) { c.Prox = func([]float64, float64) { panic("no") } }},
		{mismatch, func(c *cost) { spoilGrad(c, func(grad, _ []float64) { floats.Scale(2, grad) }) }},
		{mismatch, func(c *cost) { spoilGrad(c, func(grad, _ []float64) { floats.Scale(-1, grad) }) }},
		{mismatch, func(c *cost) { spoilGrad(c, func(grad, _ []float64) { clear(grad) }) }},
		{mismatch, func(c *cost) { spoilGrad(c, func(grad, x []float64) { floats.AddScaled(grad, 1e-2, x) }) }},
		{mismatch, func(c *cost) { spoilGrad(c, func(grad, _ []float64) { grad[0], grad[1] = grad[1], grad[0] }) }},
		{mismatch, func(c *cost) { c.Func = func([]float64) float64 { return 0 } }},
	} {
		for _, m := range []string{"auto", "pg-extra", "nids"} {
			e := example{answer: []float64{3, 4}, costs: []cost{distanceTo(1, 2), distanceTo(3, 5), distanceTo(5, 5)}}
			c.spoil(&e.costs[1])
			tr := e.by(m)
			tr.Tolerance = 1e-14
			_, err := tr.run(t)
			if !errors.Is(err, fault.ErrBadInput) || !strings.Contains(err.Error(), "agent 1 ") || !strings.Contains(err.Error(), c.want) {
				t.Errorf("fault %d under %s: got %v, want %q", k, m, err, c.want)
			}
		}
	}
}

func TestResumingChangesNoBit(t *testing.T) {
	for _, name := range []string{"projection", "quartic", "barrier", "exp from above"} {
		for _, m := range append(convergent, "dgd") {
			tr := examples[name](seeded(1)).by(m)
			tr.MaxRounds = 70
			want := tr.result(t)
			tr.interrupt = func(round int) bool { return round%3 != 0 }
			if got := tr.result(t); !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s: got %+v, want %+v", name, m, got, want)
			}
		}
	}
}

func TestNoFieldEscapesTheFingerprint(t *testing.T) {
	graph, _ := mixing.Named("ring", 3, 0)
	base := zero(seeded(1)).by("auto").Problem
	settings := NewTask(base, graph).Settings()
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Problem]()) {
		p := base
		if !field.Anonymous && field.Name != "Algorithm" { // whose name is in that of the Method
			value := reflect.ValueOf(&p).Elem().FieldByIndex(field.Index)
			switch {
			case value.Kind() == reflect.Bool:
				value.SetBool(true)
			case value.IsZero():
				value.SetFloat(1)
			default:
				value.SetZero()
			}
			if maps.Equal(NewTask(p, graph).Settings(), settings) || NewTask(p, graph).Changed(settings) == nil {
				t.Errorf("a run resumes although %s has changed", field.Name)
			}
		}
	}
}

func TestStoredTypesKeepTheirSchemas(t *testing.T) {
	storedtest.CheckSchema[Result](t, "result")
	storedtest.CheckSchema[attemptState](t, "attempt")
	storedtest.CheckSchema[workerState](t, "worker")
	storedtest.CheckSchema[position](t, "position")
}
