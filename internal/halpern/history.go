package halpern

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/kernel"
)

// History is Anderson's type II extrapolation over a ring of slots.
//
// The inner product of two slots' residuals at a step a is P/a + D·a, where
// neither the disagreement P nor the movement D depends on the step. Keeping
// the two apart lets the history outlive every change of step. The newest
// slot's P needs the neighbours' iterates, so it arrives one round late.
type History struct {
	Slots, Used, Newest int
	// P and D are Slots × Slots, and lack the row and column of the newest slot.
	P, D []float64
	// Pending is that row, of whole inner products at the step PendingStep.
	Pending     []float64
	PendingStep float64

	system []float64
}

// The older slots' diagonal grows by ridge times itself, since the residuals are
// close to dependent, and by caution times the newest residual, since a large
// weight leads far from where the history holds.
const (
	ridge   = 1e-8
	caution = 1e-3
)

// complete splits the pending row, and returns P and D of its slot with itself.
func (h *History) complete(gaps []float64) (disagreement, movement float64) {
	if h.Used == 0 {
		h.P, h.D = make([]float64, h.Slots*h.Slots), make([]float64, h.Slots*h.Slots)
		return 0, 0
	}
	for s, p := range gaps {
		d := (h.Pending[s] - p/h.PendingStep) / h.PendingStep
		row, column := h.Newest*h.Slots+s, s*h.Slots+h.Newest
		h.P[row], h.P[column], h.D[row], h.D[column] = p, p, d, d
	}
	diagonal := h.Newest * (h.Slots + 1)
	return h.P[diagonal], h.D[diagonal]
}

// add puts a round in a free slot or else the oldest, and returns the slot.
func (h *History) add(s Scalars, step float64) int {
	h.Pending, h.PendingStep = append(h.Pending[:0], s.Products...), step
	if h.Used < h.Slots {
		h.Newest, h.Used, h.Pending = h.Used, h.Used+1, append(h.Pending, 0)
	} else {
		h.Newest = (h.Newest + 1) % h.Slots
	}
	h.Pending[h.Newest] = s.Norm
	return h.Newest
}

// weights returns the combination, summing to 1, whose residual is the least.
// Where rounding error has spoilt the products it returns the newest slot alone.
func (h *History) weights() []float64 {
	n, step := h.Used, h.PendingStep
	h.system = slices.Grow(h.system[:0], h.Slots*h.Slots)[:n*n]
	weights := make([]float64, n)
	for s := range n {
		for t := range n {
			h.system[s*n+t] = h.P[s*h.Slots+t]/step + h.D[s*h.Slots+t]*step
		}
		h.system[s*n+s] += ridge*h.system[s*n+s] + caution*h.Pending[h.Newest]
		weights[s] = 1
	}
	for s, product := range h.Pending {
		h.system[h.Newest*n+s], h.system[s*n+h.Newest] = product, product
	}
	if kernel.Cholesky(h.system, n) {
		kernel.CholeskySolve(h.system, weights)
		if normalise(weights) {
			return weights
		}
	}
	clear(weights)
	weights[h.Newest] = 1
	return weights
}

// normalise makes the weights sum to 1, and tells whether they are then of a sane size.
func normalise(weights []float64) bool {
	total := 0.0
	for _, w := range weights {
		total += w
	}
	for s := range weights {
		weights[s] /= total
	}
	return kernel.Dot(weights, weights) < 1/(ridge*ridge)
}
