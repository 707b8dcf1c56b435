package node_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/solver/method"
)

const (
	dimension = 5
	slots     = 6
)

// network drives nodes on a random graph with random data, without any transport.
type network struct {
	graph   *mixing.Graph
	weights method.Weights
	configs []node.Config
	nodes   []*node.Node
	rule    halpern.Rule
	next    halpern.Move
}

func gaussian(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func ones(n int) []float64 {
	values := make([]float64, n)
	floats.AddConst(1, values)
	return values
}

func randomLocal(random *rand.Rand, lossName string) *local.Loss {
	n := 1 + random.IntN(2*dimension)
	rows := &sample.Rows{Columns: dimension, Dense: gaussian(random, n*dimension), Target: gaussian(random, n), Weight: ones(n)}
	if lossName == "logistic" {
		for i := range rows.Target {
			rows.Target[i] = float64(random.IntN(2))
		}
	}
	family, _ := loss.Named(lossName)
	all, _ := rows.Partition(sample.NoFold)
	scaling := matrix.Scaling{Means: make([]float64, dimension), Scales: ones(dimension), PenaltyWeights: ones(dimension)}
	return local.New(rows, all, family, scaling)
}

func newNetwork(t *testing.T, name, lossName string, seed uint64) *network {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	graph, err := mixing.Named("random", 2+random.IntN(7), seed)
	if err != nil {
		t.Fatal(err)
	}
	m, _ := method.Named(name)
	n := &network{graph: graph, weights: m.Weigh(graph)}
	var starts [][]float64
	for range graph.Len() {
		starts = append(starts, gaussian(random, dimension))
	}
	curvature := method.Curvature{Mean: dimension}
	for i := range graph.Len() {
		f := randomLocal(random, lossName)
		c := node.Config{
			Cost: local.Cost{Loss: f, PenaltyWeights: ones(dimension)}, Update: m.Update,
			StepFactor: n.weights.Site(i), Slots: slots, Starts: [][]float64{starts[i]},
		}
		for _, j := range graph.Neighbours(i) {
			c.EdgeWeights, c.Starts = append(c.EdgeWeights, n.weights.Edge(i, j)), append(c.Starts, starts[j])
		}
		largest, _ := f.Curvature()
		curvature.Largest = max(curvature.Largest, largest)
		n.configs, n.nodes = append(n.configs, c), append(n.nodes, node.New(c))
	}
	step := m.Step(curvature, n.weights)
	n.rule, n.next = m.NewRule(halpern.Options{Step: step, Power: 1.5, Gamma: 2, Slots: slots}), halpern.Restart(step)
	return n
}

var penalty = node.Tuning{L1: 0.1, L2: 0.01}

// round does one round and returns its summed scalars.
func (n *network) round(t *testing.T) halpern.Scalars {
	t.Helper()
	sums := make([]float64, halpern.ScalarCount(len(n.next.Weights)))
	for _, agent := range n.nodes {
		if err := agent.Move(n.next, penalty); err != nil {
			t.Fatal(err)
		}
		floats.Add(sums, agent.Step().AppendTo(nil))
	}
	for i, agent := range n.nodes {
		for k, j := range n.graph.Neighbours(i) {
			copy(agent.NeighbourIterate(k), n.nodes[j].Iterate())
		}
	}
	scalars := halpern.ScalarsOf(sums)
	n.next = n.rule.Next(scalars)
	return scalars
}

func block(point []float64, k int) []float64 { return point[k*dimension : (k+1)*dimension] }
