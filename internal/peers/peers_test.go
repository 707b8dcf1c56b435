package peers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/peers/host"
	"github.com/kedge-opt/kedge/internal/peers/sim"
	"github.com/kedge-opt/kedge/peer"
)

const dimension = 3

// lasso is the peer.Curved ½ xᵀHx − bᵀx + weight·‖x‖₁.
type lasso struct {
	h, b   []float64
	weight float64
}

func (c lasso) Hessian(h, _ []float64) { copy(h, c.h) }

func (c lasso) Gradient(grad, x []float64) {
	for j := range grad {
		grad[j] = floats.Dot(c.h[j*dimension:(j+1)*dimension], x) - c.b[j]
	}
}

func shrink(v, by float64) float64 { return math.Copysign(max(math.Abs(v)-by, 0), v) }

func (c lasso) Prox(x []float64, step float64) {
	for j := range x {
		x[j] = shrink(x[j], step*c.weight)
	}
}

func (c lasso) Solve(x []float64, step float64) {
	q := make([]float64, len(c.h))
	for j := range x {
		q[j*dimension+j] = 1 / step
	}
	floats.Scale(1/step, x)
	c.SolverIn(q)(x)
}

// SolverIn is coordinate descent.
func (c lasso) SolverIn(q []float64) func([]float64) {
	a, x := floats.AddTo(make([]float64, len(q)), c.h, q), make([]float64, dimension)
	return func(u []float64) {
		for change := 1.0; change > 1e-11; {
			change = 0
			for j, old := range x {
				row := a[j*dimension : (j+1)*dimension]
				x[j] = shrink(u[j]+c.b[j]-floats.Dot(row, x)+row[j]*old, c.weight) / row[j]
				change = max(change, math.Abs(x[j]-old))
			}
		}
		copy(u, x)
	}
}

// A problem gives each agent two rows, too few to fix x alone, and a penalty of its own.
type problem struct {
	graph    *mixing.Graph
	costs    []lasso
	solution []float64
	// largest bounds each agent's curvature, and typical is the mean.
	largest, typical float64
}

func newProblem(graph *mixing.Graph, random *rand.Rand, correlation float64) problem {
	p, pooled := problem{graph: graph}, lasso{h: make([]float64, dimension*dimension), b: make([]float64, dimension)}
	for range graph.Len() {
		c := lasso{h: make([]float64, len(pooled.h)), b: make([]float64, dimension), weight: 0.3 * float64(random.IntN(3))}
		const ridge = 1e-3
		trace := dimension * ridge
		for j := range dimension {
			c.h[j*dimension+j] = ridge
		}
		for range 2 {
			row, shared := make([]float64, dimension), random.NormFloat64()
			for j := range row {
				row[j] = math.Sqrt(correlation)*shared + math.Sqrt(1-correlation)*random.NormFloat64()
			}
			for j, v := range row {
				floats.AddScaled(c.h[j*dimension:(j+1)*dimension], v, row)
			}
			floats.AddScaled(c.b, 20*(row[0]-row[1])+random.NormFloat64(), row)
			trace += floats.Dot(row, row)
		}
		floats.Add(pooled.h, c.h)
		floats.Add(pooled.b, c.b)
		pooled.weight += c.weight
		p.costs = append(p.costs, c)
		p.largest, p.typical = max(p.largest, trace), p.typical+trace/float64(dimension*graph.Len())
	}
	p.solution = make([]float64, dimension)
	pooled.SolverIn(make([]float64, len(pooled.h)))(p.solution)
	return p
}

func named(t *testing.T, name string, agents int, seed uint64) *mixing.Graph {
	t.Helper()
	graph, err := mixing.Named(name, agents, seed)
	if err != nil {
		t.Fatal(err)
	}
	return graph
}

type run struct {
	*testing.T
	*sim.Network
	problem
}

func (p problem) start(t *testing.T, algorithm peer.Algorithm, links sim.Links, seed uint64) run {
	t.Helper()
	_, widest := p.graph.Spectrum(p.graph.Metropolis)
	places := host.Places(algorithm, p.graph)
	for i := range places {
		places[i].Dimension, places[i].Cost, places[i].Curvature = dimension, p.costs[i], p.typical
		places[i].Step = 0.99 * (2 - widest) / p.largest * StepFactor(algorithm, p.graph)
	}
	network, err := sim.New(algorithm, p.graph.Names(), places, links, seed)
	if err != nil {
		t.Fatal(err)
	}
	return run{t, network, p}
}

func (r run) must(err error) {
	if err != nil {
		r.Fatal(err)
	}
}

func (r run) worst() (worst float64) {
	for _, x := range r.Points() {
		worst = max(worst, floats.Distance(x, r.solution, 2)/max(floats.Norm(r.solution, 2), 1))
	}
	return worst
}

// until returns the steps that the worst agent needs for an error, and fails after most.
func (r run) until(goal float64, most int, what string) int {
	r.Helper()
	for steps := 1; steps <= most; steps++ {
		r.must(r.Step())
		if r.worst() <= goal {
			return steps
		}
	}
	r.Fatalf("%s: the error is %g after %d steps", what, r.worst(), most)
	return 0
}

func TestEveryPeerFindsTheMinimiserThoughThePenaltiesDiffer(t *testing.T) {
	for _, algorithm := range append(All(), Async(AsyncOptions{Scalar: true})) {
		for k, name := range mixing.Names() {
			for _, agents := range []int{2, 9} {
				p := newProblem(named(t, name, agents, 1), rand.New(rand.NewPCG(uint64(k), 1)), 0)
				r := p.start(t, algorithm, sim.Links{}, 1)
				r.until(1e-7, 30_000, fmt.Sprint(algorithm.Name, " on ", name, agents))
			}
		}
	}
}

func TestALoneAgentNeedsNoNeighbour(t *testing.T) {
	cost := lasso{h: []float64{2, 1, 0, 1, 2, 0, 0, 0, 1}, b: []float64{4, 4, 0.5}, weight: 1}
	p := problem{graph: named(t, "path", 1, 0), costs: []lasso{cost}, solution: []float64{1, 1, 0}, largest: 3, typical: 5.0 / 3}
	for _, algorithm := range All() {
		p.start(t, algorithm, sim.Links{}, 1).until(1e-9, 5000, algorithm.Name)
	}
}

func TestPushTrackingFollowsOneWayLinks(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 2))
		agents := 3 + random.IntN(6)
		var arcs [][2]int
		for i := range agents {
			arcs = append(arcs, [2]int{i, (i + 1) % agents})
		}
		for range random.IntN(agents) {
			arcs = append(arcs, [2]int{random.IntN(agents), random.IntN(agents)})
		}
		graph, err := mixing.New(named(t, "ring", agents, 0).Names(), arcs)
		if err != nil {
			t.Fatal(err)
		}
		p := newProblem(graph.Annotated(arcs, false), random, 0)
		r := p.start(t, PushTracking, sim.Links{}, 1)
		r.until(1e-7, 30_000, fmt.Sprint("seed ", seed))
	}
}

func TestMatricesSpareRoundsOnCollinearData(t *testing.T) {
	p := newProblem(named(t, "ring", 10, 0), rand.New(rand.NewPCG(1, 3)), 0.98)
	with := p.start(t, Async(AsyncOptions{}), sim.Links{}, 1).until(1e-6, 5000, "matrices")
	without := p.start(t, Async(AsyncOptions{Scalar: true}), sim.Links{}, 1).until(1e-6, 5000, "scalars")
	if 3*with > without {
		t.Errorf("%d rounds with matrices, and %d without", with, without)
	}
}

func TestAsyncConvergesOnAThousandBadSchedules(t *testing.T) {
	const troubled = 90
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 4))
		graph := named(t, mixing.Names()[random.IntN(len(mixing.Names()))], 3+random.IntN(4), seed)
		links := sim.Links{Loss: 0.5 * random.Float64(), Delay: random.IntN(5), Awake: 1 - 0.6*random.Float64()}
		algorithm := Async(AsyncOptions{Patience: 5 + random.IntN(50), Scalar: random.IntN(8) == 0})
		r := newProblem(graph, random, 0.5*random.Float64()).start(t, algorithm, links, seed)
		edges, restartRate := graph.Edges(), 0.1*random.Float64()
		for range troubled {
			r.must(r.Step())
			if random.Float64() < restartRate {
				r.must(r.Restart(random.IntN(graph.Len())))
			}
			if random.IntN(troubled/3) > 0 {
				continue
			}
			k := random.IntN(len(edges))
			rest := slices.Delete(slices.Clone(edges), k, k+1)
			if _, apart := mixing.New(graph.Names(), rest); apart == nil {
				r.Cut(edges[k][0], edges[k][1])
				if random.IntN(4) > 0 { // otherwise it is cut in one direction only
					r.Cut(edges[k][1], edges[k][0])
				}
				edges = rest
			}
		}
		r.until(1e-6, 50_000, fmt.Sprintf("seed %d, %+v", seed, links))
	}
}

func TestARestartUndoesNoProgress(t *testing.T) {
	for _, scalar := range []bool{false, true} {
		p := newProblem(named(t, "band", 8, 0), rand.New(rand.NewPCG(2, 5)), 0.5)
		r := p.start(t, Async(AsyncOptions{Scalar: scalar}), sim.Links{Loss: 0.2}, 1)
		r.until(1e-9, 5000, "before")
		for i := range p.graph.Len() {
			r.must(r.Restart(i))
			if steps := r.until(1e-7, 5000, "after"); steps > 10 {
				t.Errorf("scalar %t: the restart of agent %d cost %d ticks", scalar, i, steps)
			}
		}
	}
}

func TestAsyncIgnoresWhatIsNoLetter(t *testing.T) {
	p := newProblem(named(t, "path", 2, 0), rand.New(rand.NewPCG(3, 6)), 0)
	place := host.Places(Async(AsyncOptions{}), p.graph)[0]
	place.Dimension, place.Cost, place.Start = dimension, p.costs[0], make([]float64, dimension)
	quiet, pestered := Async(AsyncOptions{}).New(place), Async(AsyncOptions{}).New(place)
	noMatrix := letter{number: 1, metric: 7, matrix: slices.Repeat([]byte{0xff}, 30)}.values()
	for _, values := range [][]float64{nil, {1, 0, 0}, {1, 0, 0, 3, 5}, {1, 0, 0, 3, 5, 5, 5, 9}, noMatrix} {
		quiet.Step(nil, func(int, []float64) {})
		pestered.Step([]peer.Message{{From: 1, Values: values}}, func(int, []float64) {})
		if !slices.Equal(quiet.X(), pestered.X()) {
			t.Errorf("%v moved x", values)
		}
	}
}

func TestOnlyAHessianWithUnseenDirectionsGetsARidge(t *testing.T) {
	for _, c := range []struct {
		hessian []float64
		ridge   float64
	}{{[]float64{1, 0.99, 0.99, 1}, 0}, {[]float64{1, 1, 1, 1}, 1}, {[]float64{0, 0, 0, 0}, 0}} {
		got := slices.Clone(c.hessian)
		coverUnseen(got, 1)
		floats.Sub(got, c.hessian)
		if !floats.EqualApprox(got, []float64{c.ridge, 0, 0, c.ridge}, 0.03) {
			t.Errorf("%v gains %v, want a ridge of %v", c.hessian, got, c.ridge)
		}
	}
}
