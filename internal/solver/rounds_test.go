package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/metric"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/task/stored"
)

// bowl is ½xᵀHx − bᵀx. It claims to have boast times that Hessian.
type bowl struct {
	node.Cost
	h, b  []float64
	boast float64
}

func (c bowl) Dimension() int                          { return len(c.b) }
func (c bowl) Hessian(dst, _ []float64, _ node.Tuning) { floats.ScaleTo(dst, c.boast, c.h) }
func (c bowl) Proximal() node.Proximal                 { return c.ProximalIn(nil) }

func (c bowl) ProximalIn(q []float64) node.Proximal {
	if q == nil {
		q = make([]float64, len(c.h))
		for j := range c.b {
			q[j*len(c.b)+j] = 1
		}
	}
	return &bowlSolver{bowl: c, q: q, factor: make([]float64, len(c.h)), x: make([]float64, len(c.b))}
}

type bowlSolver struct {
	bowl
	q, factor, x []float64
	step         float64
	convex       bool
}

func (s *bowlSolver) Tune(step float64, _ node.Tuning) {
	s.step, s.convex = step, kernel.Cholesky(floats.AddScaledTo(s.factor, s.h, 1/step, s.q), len(s.b))
}

func (s *bowlSolver) Solve(v []float64) {
	if s.convex {
		kernel.CholeskySolve(s.factor, floats.AddScaledTo(s.x, s.b, 1/s.step, v))
	}
	copy(v, s.x)
}

func (s *bowlSolver) WarmStart() node.WarmStart  { return node.WarmStart{Solution: s.x} }
func (s *bowlSolver) Resume(warm node.WarmStart) { copy(s.x, warm.Solution) }

// bench is a network of bowls, with the coordinator's half.
type bench struct {
	*Rounds
	costs  Costs
	bowls  []bowl
	answer []float64
	lacks  []string
	nodes  []*Nodes
	issued []Round
	// commands counts the calls of Issue, and agreements those that carried matrices.
	commands, agreements int
}

// newBench deals rows, whose neighbouring columns have that correlation, to the sites of a graph.
func newBench(t *testing.T, seed uint64, graph string, sites, rows, columns int, correlation float64) *bench {
	g, err := mixing.Named(graph, sites, seed)
	if err != nil {
		t.Fatal(err)
	}
	b, random := &bench{answer: make([]float64, columns)}, rand.New(rand.NewPCG(seed, 1))
	b.costs = Costs{Graph: g, Dimension: columns, Curvatures: []float64{float64(rows)}, Constant: true, Lends: true}
	pooled, row := make([]float64, columns*columns), make([]float64, columns)
	for range sites {
		c := bowl{h: make([]float64, columns*columns), b: make([]float64, columns), boast: 1}
		for range rows {
			latent := random.NormFloat64()
			for j := range row {
				latent = correlation*latent + math.Sqrt(1-correlation*correlation)*random.NormFloat64()
				row[j] = latent
			}
			for j, v := range row {
				kernel.Axpy(v, row, c.h[j*columns:][:columns])
			}
			kernel.Axpy(row[0]+random.NormFloat64(), row, c.b)
		}
		floats.Add(pooled, c.h)
		floats.Add(b.answer, c.b)
		b.bowls = append(b.bowls, c)
	}
	kernel.Cholesky(pooled, columns)
	kernel.CholeskySolve(pooled, b.answer)
	return b
}

func (b *bench) begin(m method.Method) *bench {
	b.costs.Weights = m.Weigh(b.costs.Graph)
	state := &State{Lanes: []Lane{{Step: m.Step(method.Curvature{Mean: b.costs.Curvatures[0]}, b.costs.Weights)}}}
	b.Rounds = NewRounds(Config{Method: m, MaxRounds: 2000}, b, state)
	b.buildNodes()
	b.BeginStage(m.Slots(b.costs.Dimension, 0, 1))
	b.Couple(b.costs)
	return b
}

func (b *bench) buildNodes() {
	b.nodes = nil
	for i, c := range b.bowls {
		lane := PlaceOf(b.costs.Graph, b.costs.Weights, i).NewNode(b.Method, c, b.Method.Slots(len(c.b), 0, 1), nil)
		b.nodes = append(b.nodes, &Nodes{Lanes: []*node.Node{lane}})
	}
}

func auto() method.Method {
	m, _ := method.Named(method.Default)
	return m
}

func (b *bench) Len() int                { return len(b.bowls) }
func (b *bench) Can(ability string) bool { return !slices.Contains(b.lacks, ability) }

func (b *bench) Issue(round Round) {
	b.issued, b.commands, b.agreements = append(b.issued, round), b.commands+1, b.agreements+len(round.Blendings)
}

func (b *bench) Collect(count int) (sums []float64, err error) {
	round, scalars := b.issued[0], make([][]float64, b.Len())
	b.issued = b.issued[1:]
	for coasted := range 1 + round.Coast {
		for i, nodes := range b.nodes {
			if scalars[i], err = nodes.Step(scalars[i], round, coasted); err != nil {
				return nil, err
			}
		}
		if err := Exchange(b.costs.Graph, b.nodes, round); err != nil {
			return nil, err
		}
	}
	sums = make([]float64, count)
	for _, own := range scalars {
		floats.Add(sums, own)
	}
	return sums, nil
}

func (b *bench) worstError() (worst float64) {
	for _, nodes := range b.nodes {
		worst = max(worst, floats.Distance(nodes.Lanes[0].Estimate(), b.answer, 2)/floats.Norm(b.answer, 2))
	}
	return worst
}

// solve does rounds until every agent is within 1e-8. It calls each after every round.
func (b *bench) solve(t *testing.T, each func()) {
	t.Helper()
	for b.worstError() > 1e-8 || b.coast > 0 {
		if err := b.Do([]node.Tuning{{}}, 0); err != nil || b.Exhausted() {
			t.Fatalf("the error is %.2g after %d rounds: %v", b.worstError(), b.Round, err)
		}
		if each != nil {
			each()
		}
	}
}

// resume goes on from the stored form of all states, if the agents are idle.
func (b *bench) resume(t *testing.T) {
	if _, idle := b.Position(); !idle {
		return
	}
	old := b.nodes
	b.buildNodes()
	for i, nodes := range old {
		states, _ := nodes.States(b.Round)
		if err := b.nodes[i].Resume(b.Round, throughStorage(t, states)); err != nil {
			t.Fatal(err)
		}
	}
	b.Rounds = NewRounds(b.Config, b, throughStorage(t, b.State))
}

func throughStorage[T any](t *testing.T, value T) T {
	encoded, err := stored.Encode(value)
	if err == nil {
		value, err = stored.Decode[T](encoded)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestMetricsAndLoansKeepTNonexpansiveAndTheAnswerInPlace(t *testing.T) {
	for seed, graph := range mixing.Names() {
		b := newBench(t, uint64(seed), graph, 9, 3+seed, 8, 0.9).begin(auto())
		last, coasted := 0.0, false
		b.solve(t, func() {
			residual := b.Lanes[0].Residual
			if coasted && residual > 1.001*last && residual > 1e-20 {
				t.Errorf("%s: round %d raised the residual from %g to %g", graph, b.Round, last, residual)
			}
			last, coasted = residual, b.coast > 0
		})
		if b.agreements != 1 {
			t.Errorf("%s: %d agreements on a constant Hessian", graph, b.agreements)
		}
	}
}

func TestEachAbilitySavesWhatItIsFor(t *testing.T) {
	run := func(lends bool, lacks ...string) *bench {
		b := newBench(t, 1, "grid", 12, 20, 30, 0.95)
		b.lacks, b.costs.Lends = lacks, lends
		b.begin(auto()).solve(t, nil)
		return b
	}
	all, noLoans, scalar, old := run(true), run(false), run(true, Metrics), run(true, Metrics, Strides)
	if all.Round >= noLoans.Round || 3*noLoans.Round > 2*scalar.Round {
		t.Errorf("%d rounds, %d without loans and %d without metrics", all.Round, noLoans.Round, scalar.Round)
	}
	if scalar.agreements > 0 || 4*scalar.commands > scalar.Round || 4*all.commands > all.Round || old.commands != old.Round {
		t.Errorf("%d commands for %d rounds, %d for %d without metrics, and %d for %d without strides",
			all.commands, all.Round, scalar.commands, scalar.Round, old.commands, old.Round)
	}
}

func TestLoansEndWhenACostHasLentWhatItLacks(t *testing.T) {
	b := newBench(t, 2, "ring", 6, 4, 10, 0.5)
	b.costs.Constant = false
	b.bowls[0].boast, b.bowls[3].boast = 30, 30
	b.begin(auto()).solve(t, nil)
	if b.agreements != 3 || b.Coupling.Loan != 0 {
		t.Errorf("%d agreements, and the last has the loan %g", b.agreements, b.Coupling.Loan)
	}
}

func TestWideMetricsWaitUntilTheRoundsAreSlow(t *testing.T) {
	for correlation, want := range map[float64]int{0: 0, 0.99: 1} {
		b := newBench(t, 3, "ring", 3, 400, metric.CheapColumns+1, correlation).begin(auto())
		b.solve(t, nil)
		if b.agreements != want {
			t.Errorf("at the correlation %g there were %d agreements in %d rounds", correlation, b.agreements, b.Round)
		}
	}
}

// counted is a rule as CONTRIBUTING.md describes one, which no other file knows of.
type counted struct {
	Step  float64
	Round int
}

func (r *counted) Next(halpern.Scalars) halpern.Move {
	r.Round++
	return halpern.Move{Beta: math.Pow(0.5, float64(r.Round)), Step: r.Step}
}

func TestResumingChangesNoBitWhateverTheRule(t *testing.T) {
	own, _ := method.Named("p-extra")
	own.NewRule = func(o halpern.Options) halpern.Rule { return &counted{Step: o.Step} }
	for _, m := range []method.Method{auto(), own} {
		draw := func() *bench {
			b := newBench(t, 4, "ring", 5, 12, 4, 0.5)
			b.costs.Constant = false
			return b.begin(m)
		}
		whole, resumed := draw(), draw()
		whole.solve(t, nil)
		resumed.solve(t, func() { resumed.resume(t) })
		if got, want := resumed.nodes[0].Lanes[0].Estimate(), whole.nodes[0].Lanes[0].Estimate(); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", m.Name, got, want)
		}
	}
}
