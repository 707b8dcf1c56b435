package mixing

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
	"gonum.org/v1/gonum/mat"
)

func mustName(tb testing.TB, name string, n int, seed uint64) *Graph {
	tb.Helper()
	g, err := Named(name, n, seed)
	if err != nil {
		tb.Fatalf("%s on %d: %v", name, n, err)
	}
	return g
}

// forEveryGraph checks each named graph on 1 to 40 nodes.
func forEveryGraph(t *testing.T, check func(g *Graph) error) {
	for _, name := range Names() {
		for n := 1; n <= 40; n++ {
			if err := check(mustName(t, name, n, uint64(n))); err != nil {
				t.Errorf("%s on %d: %v", name, n, err)
			}
		}
	}
}

// countComponents counts, by other code than the package's, the components
// among the nodes that are not lost.
func countComponents(g *Graph, lost []int) int {
	h := simple.NewUndirectedGraph()
	for i := range g.Len() {
		h.AddNode(simple.Node(i))
	}
	for _, e := range g.Edges() {
		h.SetEdge(h.NewEdge(simple.Node(e[0]), simple.Node(e[1])))
	}
	for _, i := range lost {
		h.RemoveNode(int64(i))
	}
	return len(topo.ConnectedComponents(h))
}

func TestNamedGraphsHaveTheirShapes(t *testing.T) {
	for name, want := range map[string]string{
		"ring":     "[[0 1] [0 4] [1 2] [2 3] [3 4]]",
		"band":     "[[0 1] [0 2] [1 2] [1 3] [2 3] [2 4] [3 4]]",
		"path":     "[[0 1] [1 2] [2 3] [3 4]]",
		"star":     "[[0 1] [0 2] [0 3] [0 4]]",
		"grid":     "[[0 1] [0 3] [1 2] [1 4] [3 4]]",
		"complete": "[[0 1] [0 2] [0 3] [0 4] [1 2] [1 3] [1 4] [2 3] [2 4] [3 4]]",
		"expander": "[[0 1] [0 2] [0 3] [0 4] [1 2] [1 3] [1 4] [2 3] [2 4] [3 4]]",
	} {
		g := mustName(t, name, 5, 0)
		if got := fmt.Sprint(g.Edges()); got != want || strings.Join(g.Names(), " ") != "0 1 2 3 4" {
			t.Errorf("%s is %v %s, want %s", name, g.Names(), got, want)
		}
	}
}

func TestOnlyRandomDependsOnTheSeed(t *testing.T) {
	for _, name := range Names() {
		edges := func(seed uint64) [][2]int { return mustName(t, name, 30, seed).Edges() }
		if !slices.Equal(edges(1), edges(1)) || slices.Equal(edges(1), edges(2)) == (name == "random") {
			t.Errorf("%s uses its seed wrongly", name)
		}
	}
}

func TestExpanderIsSparseAndMixesWell(t *testing.T) {
	sizes := []int{200, 1000, 3000}
	for n := 9; n <= 100; n++ {
		sizes = append(sizes, n)
	}
	for _, n := range sizes {
		g := mustName(t, "expander", n, 0)
		if edges := len(g.Edges()); edges < 2*n {
			t.Errorf("%d nodes have only %d edges", n, edges)
		}
		for i := range n {
			if degree := len(g.Neighbours(i)); degree > 6 {
				t.Errorf("node %d of %d has degree %d", i, n, degree)
			}
		}
		// No family of degree 6 keeps a gap above (6 − 2√5)/7 = 0.218.
		if gap, _ := g.Spectrum(g.Metropolis); gap < 0.19 {
			t.Errorf("the gap on %d nodes is %.3f", n, gap)
		}
	}
}

func TestRefusals(t *testing.T) {
	failure := func(_ *Graph, err error) error { return err }
	for want, err := range map[string]error{
		"2 components, {a, c}, {b}": failure(New([]string{"a", "b", "c"}, [][2]int{{2, 0}, {1, 1}})),
		"{j} and 2 more":            failure(New(strings.Split("abcdefghijkl", ""), nil)),
		"no nodes":                  failure(New(nil, nil)),
		`two nodes are named "a"`:   failure(New([]string{"a", "a"}, [][2]int{{0, 1}})),
		"edge 0–2":                  failure(New([]string{"a", "b"}, [][2]int{{0, 2}})),
		"edge -1–0":                 failure(New([]string{"a"}, [][2]int{{-1, 0}})),
		"at least 1 agent":          failure(Named("ring", 0, 0)),
		"one of ring, band":         failure(Named("torus", 4, 0)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func TestMetropolisIsSymmetricAndStochastic(t *testing.T) {
	forEveryGraph(t, func(g *Graph) error {
		for i := range g.Len() {
			sum := 0.0
			for j := range g.Len() {
				w := g.Metropolis(i, j)
				if w != g.Metropolis(j, i) || w < 0 || (w > 0) != (i == j || slices.Contains(g.Neighbours(i), j)) {
					return fmt.Errorf("W[%d,%d] is %v", i, j, w)
				}
				sum += w
			}
			if math.Abs(sum-1) > 1e-14 {
				return fmt.Errorf("row %d sums to %v", i, sum)
			}
		}
		return nil
	})
	if w := mustName(t, "star", 4, 0).Metropolis(3, 0); w != 0.25 {
		t.Errorf("an edge to a node of degree 3 weighs %v, want 1/4", w)
	}
}

func TestSpectrumMatchesDenseEigenvalues(t *testing.T) {
	uneven := func(i, j int) float64 { return math.Exp(3 * math.Sin(float64(i+7*j))) }
	forEveryGraph(t, func(g *Graph) error {
		n := g.Len()
		for _, weight := range []func(i, j int) float64{g.Metropolis, uneven} {
			laplacian := mat.NewSymDense(n, nil)
			for _, e := range g.Edges() {
				incidence := mat.NewVecDense(n, nil)
				incidence.SetVec(e[0], 1)
				incidence.SetVec(e[1], -1)
				laplacian.SymRankOne(laplacian, weight(e[0], e[1]), incidence)
			}
			var dense mat.EigenSym
			dense.Factorize(laplacian, false)
			values := dense.Values(nil)
			second, largest := g.Spectrum(weight)
			if want := values[min(1, n-1)]; !(math.Abs(second-want) <= 1e-9*want && math.Abs(largest-values[n-1]) <= 1e-9*largest) {
				return fmt.Errorf("got %v and %v, want %v and %v", second, largest, want, values[n-1])
			}
		}
		return nil
	})
}

// checkChain compares the spectrum of a path or an even ring with its formula.
func checkChain(tb testing.TB, name string, n int) {
	eigenvalue := func(k int) float64 { return 4.0 / 3 * math.Pow(math.Sin(math.Pi*float64(k)/float64(2*n)), 2) }
	want := map[string][2]float64{"path": {eigenvalue(1), eigenvalue(n - 1)}, "ring": {eigenvalue(2), eigenvalue(n)}}[name]
	g := mustName(tb, name, n, 0)
	if second, largest := g.Spectrum(g.Metropolis); !(math.Abs(second/want[0]-1) < 1e-6 && math.Abs(largest/want[1]-1) < 1e-12) {
		tb.Errorf("%s on %d: got %v and %v, want %v", name, n, second, largest, want)
	}
}

func TestSpectrumOfLongChains(t *testing.T) {
	checkChain(t, "path", 2000)
	checkChain(t, "ring", 2000)
}

func BenchmarkSpectrumOfLongChains(b *testing.B) {
	for _, name := range []string{"path", "ring"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				checkChain(b, name, 10_000)
			}
		})
	}
}

func TestSpanningTreeIsBreadthFirstFromACentralNode(t *testing.T) {
	forEveryGraph(t, func(g *Graph) error {
		parent := g.SpanningTree()
		root := slices.Index(parent, -1)
		depth, radius := g.distances(root), g.Len()
		for i, p := range parent {
			if i != root && (!slices.Contains(g.Neighbours(i), p) || depth[p] != depth[i]-1) {
				return fmt.Errorf("node %d has the parent %d", i, p)
			}
			radius = min(radius, slices.Max(g.distances(i)))
		}
		slack := min(1, len(g.Edges())-(g.Len()-1)) // none on a tree
		if height := slices.Max(depth); height > radius+slack {
			return fmt.Errorf("the tree has height %d, and the graph radius %d", height, radius)
		}
		return nil
	})
}

func TestSpanningTreeSharesChildrenOut(t *testing.T) {
	// Nodes 1 and 2 can each adopt any of 3 to 6.
	edges := [][2]int{{0, 1}, {0, 2}}
	for i := 3; i <= 6; i++ {
		edges = append(edges, [2]int{1, i}, [2]int{2, i})
	}
	g, err := New(strings.Split("0123456", ""), edges)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := g.SpanningTree(), []int{-1, 0, 0, 1, 2, 1, 2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWithoutMendsWithTheFewestEdges(t *testing.T) {
	source := rand.New(rand.NewPCG(3, 0))
	forEveryGraph(t, func(g *Graph) error {
		lost := source.Perm(g.Len())[:source.IntN(g.Len())]
		isLost := func(i int) bool { return slices.Contains(lost, i) }
		var kept []int
		var names []string
		for i, name := range g.Names() {
			if !isLost(i) {
				kept, names = append(kept, i), append(names, name)
			}
		}
		h := g.Without(append(lost, lost...))
		if !slices.Equal(h.Names(), names) || countComponents(h, nil) != 1 {
			return fmt.Errorf("losing %v leaves %v %v", lost, h.Names(), h.Edges())
		}
		old, added := 0, 0
		for _, e := range h.Edges() {
			switch i, j := kept[e[0]], kept[e[1]]; {
			case slices.Contains(g.Neighbours(i), j):
				old++
			case slices.ContainsFunc(g.Neighbours(i), isLost) && slices.ContainsFunc(g.Neighbours(j), isLost):
				added++
			default:
				return fmt.Errorf("losing %v joins %d and %d, which did not both lose a neighbour", lost, i, j)
			}
		}
		wantOld := len(slices.DeleteFunc(g.Edges(), func(e [2]int) bool { return isLost(e[0]) || isLost(e[1]) }))
		if wantAdded := countComponents(g, lost) - 1; old != wantOld || added != wantAdded {
			return fmt.Errorf("losing %v keeps %d edges and adds %d, want %d and %d", lost, old, added, wantOld, wantAdded)
		}
		return nil
	})
	if g := mustName(t, "path", 2, 0).Without([]int{0, 1}); g != nil {
		t.Errorf("losing every node leaves %v", g.Names())
	}
}

func TestLosingAHubMakesNeitherAHubNorAChain(t *testing.T) {
	g := mustName(t, "star", 64, 0).Without([]int{0})
	for i := range g.Len() {
		if degree, reach := len(g.Neighbours(i)), slices.Max(g.distances(i)); degree > 3 || reach > 10 {
			t.Errorf("node %d has %d neighbours and is %d hops from another", i, degree, reach)
		}
	}
}
