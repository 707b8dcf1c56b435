package mixing

import (
	"fmt"
	"math"
	"testing"
)

func TestLoadWeightsArePositiveAndSymmetric(t *testing.T) {
	forEveryGraph(t, func(g *Graph) error {
		weight := g.LoadWeights()
		for _, e := range g.Edges() {
			if w := weight(e[0], e[1]); !(w > 0) || math.IsInf(w, 1) || w != weight(e[1], e[0]) {
				return fmt.Errorf("the edge %v weighs %v and %v", e, w, weight(e[1], e[0]))
			}
		}
		return nil
	})
}

func TestLoadWeightsHelpOnlyWhereThereIsABottleneck(t *testing.T) {
	gap := func(g *Graph, weight func(i, j int) float64) float64 {
		second, largest := g.NormalisedSpectrum(weight)
		return second / largest
	}
	for _, c := range []struct {
		name        string
		n           int
		least, most float64
	}{
		{"band", 20, 1.4, 3}, {"path", mostLoaded, 1.3, 3},
		{"ring", 20, 1, 1}, {"star", 20, 1, 1}, {"complete", 20, 1, 1}, {"path", mostLoaded + 1, 1, 1},
	} {
		g := mustName(t, c.name, c.n, 1)
		if gain := gap(g, g.LoadWeights()) / gap(g, EqualWeights); !(gain > c.least-1e-6 && gain < c.most+1e-6) {
			t.Errorf("%s on %d: the gap grew %v times", c.name, c.n, gain)
		}
	}
}
