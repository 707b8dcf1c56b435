// Package peers holds the built-in algorithms that are written against package
// peer, as a caller's would be: one file for each.
package peers

import (
	"math"

	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/peer"
)

// All returns the built-in peers, as the benchmarks run them.
func All() []peer.Algorithm {
	const patience = 50
	return []peer.Algorithm{Async(AsyncOptions{Patience: patience}), Tracking, PushTracking}
}

// Names lists them.
func Names() []string {
	var names []string
	for _, algorithm := range All() {
		names = append(names, algorithm.Name)
	}
	return names
}

// Named looks one up.
func Named(name string) (peer.Algorithm, bool) {
	for _, algorithm := range All() {
		if algorithm.Name == name {
			return algorithm, true
		}
	}
	return peer.Algorithm{}, false
}

// StepFactor returns the share of PG-EXTRA's safe step that a built-in peer gets by default.
//
// It is 1 but for PushTracking on one-way links. The hardest of those is a ring, around
// which a disagreement circles by an angle θ a round and fades only by θ². Tracking is
// stable there for steps of the order θ³, and the spectral gap is of the order θ².
func StepFactor(algorithm peer.Algorithm, graph *mixing.Graph) float64 {
	if !algorithm.Directed || !graph.Directed() {
		return 1
	}
	gap, _ := graph.Spectrum(graph.Metropolis)
	return math.Pow(gap, 1.5) / 2
}
