package simulation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/regression/report"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/stored"
)

// problem is all that decides the bits of a run.
type problem struct {
	job   job.Job
	graph *mixing.Graph
	data  generate.Data
}

func (p problem) String() string {
	return fmt.Sprintf("%s on the %s loss, cross-validation %t, %d columns, %d sites joined by %v",
		p.job.Method, p.job.Loss, p.job.CrossValidate, len(p.data.Signal), p.graph.Len(), p.graph.Edges())
}

func newProblem(t *testing.T, shape generate.Regression, graphName string) problem {
	graph, err := mixing.Named(graphName, shape.Agents, shape.Seed)
	if err != nil {
		t.Fatal(err)
	}
	job := job.Default()
	job.Loss, job.CrossValidate, job.Lambda, job.Folds = shape.Loss, false, 0.02, 2
	return problem{job, graph, shape.Data()}
}

// ringOfFour takes exactly 40 rounds, so that a scene can name the round of a fault.
func ringOfFour(t *testing.T) problem {
	p := newProblem(t, generate.Regression{Loss: "squared", Agents: 4, Rows: 40, Columns: 4, Shift: 0.5, Seed: 1}, "ring")
	p.job.Tolerance, p.job.MaxRounds = 0, 40
	return p
}

// drawProblem returns a tiny problem. Consecutive seeds go through the methods.
func drawProblem(t *testing.T, seed uint64, random *rand.Rand) problem {
	names := append(method.RegressionNames(), method.Newton) // it shares no round with the others, so it counts twice
	m, _ := method.ForRegression(names[seed%uint64(len(names))])
	losses := loss.PlainNames()
	if !m.Exact {
		losses = slices.DeleteFunc(slices.Clone(losses), func(loss string) bool { return loss == "poisson" })
	}
	shape := generate.Regression{
		Loss: pick(random, losses...), Agents: pick(random, 1, 2, 3, 3, 4, 4, 5), Rows: 40 + random.IntN(20),
		Columns: pick(random, 2, 3, 4, 14), Correlation: 0.3, Shift: 0.2, Uneven: random.IntN(2) == 0, Seed: seed,
	}
	// On wide data the default method changes its working set as it goes.
	wide := m.Name == method.Default && seed/uint64(len(method.Names()))%2 == 0
	if wide {
		shape.Columns, shape.NonZeros = 530, 3
	}
	p := newProblem(t, shape, pick(random, mixing.Names()...))
	p.job.L1Ratio, p.job.Intercept = pick(random, 1, 1, 0.5), random.IntN(5) > 0
	p.job.Tolerance, p.job.MaxRounds = pick(random, 0, 1e-3, 1e-8), 20+random.IntN(40)
	if random.IntN(4) == 0 {
		p.job.CrossValidate, p.job.Tolerance, p.job.MaxRounds = true, 1e-4, 180
	}
	if wide {
		p.job.Lambda, p.job.Tolerance = 0.08, 1e-6
	}
	if m.Exact {
		p.drawTerms(rand.New(rand.NewPCG(seed, 13)))
	}
	return p
}

// drawTerms sometimes gives the problem site intercepts, an offset or an unpenalised column, or makes it one of survival.
func (p *problem) drawTerms(random *rand.Rand) {
	j, first := &p.job, p.data.Columns[0]
	switch random.IntN(6) {
	case 0:
		j.SiteIntercepts, j.Intercept = true, true
	case 1:
		j.Offset = first
	case 2:
		if !j.CrossValidate || j.Method == method.Default || j.Method == method.Newton {
			j.Unpenalized = []string{first}
		}
	case 3:
		j.Loss, j.Event, j.Ties, j.Intercept = "cox", first, pick(random, "efron", "breslow"), true
		for _, row := range slices.Concat(p.data.Sites...) {
			row[0], row[len(row)-1] = float64(min(random.IntN(3), 1)), math.Ceil(math.Abs(row[len(row)-1]))
		}
	}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// bits describes a result exactly: %v prints a float with every digit that it needs.
func bits(r *report.Result) string {
	if r == nil {
		return "no result"
	}
	plain := *r
	plain.SiteIntercepts = nil
	for _, field := range reflect.ValueOf(&plain).Elem().Fields() {
		if field.Kind() == reflect.Pointer { // it would print as an address; whole has its value
			field.SetZero()
		}
	}
	whole, _ := stored.Encode(r)
	spec, _ := proto.Marshal(r.Spec)
	layout, _ := proto.Marshal(r.Layout)
	return fmt.Sprintf("%+v %x %x %x", plain, spec, layout, whole)
}
