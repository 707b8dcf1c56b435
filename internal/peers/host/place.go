package host

import (
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/peer"
)

// Places returns what the graph says of each agent's place. The caller adds the
// dimension, the step, the cost, the start and the curvature.
func Places(algorithm peer.Algorithm, graph *mixing.Graph) []peer.Place {
	gap, _ := graph.Spectrum(graph.Metropolis)
	meanDegree := 2 * float64(len(graph.Edges())) / float64(graph.Len())
	places := make([]peer.Place, graph.Len())
	for i := range places {
		p := peer.Place{Index: i, Agents: graph.Len(), Neighbours: graph.Neighbours(i), Gap: gap, MeanDegree: meanDegree}
		if algorithm.Directed {
			p.Neighbours = graph.Receivers(i)
		}
		for _, j := range p.Neighbours {
			weight := graph.Metropolis(i, j)
			if algorithm.Directed {
				weight = 1 / float64(1+len(p.Neighbours))
			}
			p.Weights = append(p.Weights, weight)
		}
		places[i] = p
	}
	return places
}
