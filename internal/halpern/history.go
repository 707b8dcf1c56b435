package halpern

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// History is Anderson's type II extrapolation over a ring of slots.
//
// The inner product of two slots' residuals at a step a is P/a + D·a, where
// neither the disagreement P nor the movement D depends on the step. Keeping
// the two apart lets the history outlive every change of step. The newest
// slot's P needs the neighbours' iterates, so it arrives one round late.
type History struct {
	Slots  int `cbor:"slots"`
	Used   int `cbor:"used"`
	Newest int `cbor:"newest"`
	// P and D are Slots × Slots, and lack the row and column of the newest slot.
	P []float64 `cbor:"p"`
	D []float64 `cbor:"d"`
	// Pending is that row, of whole inner products at the step PendingStep.
	Pending     []float64 `cbor:"pending"`
	PendingStep float64   `cbor:"pending_step"`
	// Trusted counts the newest slots that take part in a combination, and
	// Promised is ‖Δ‖² of the last one.
	Trusted  float64 `cbor:"trusted"`
	Promised float64 `cbor:"promised"`

	system []float64
}

// The older slots' diagonal grows by ridge times itself, since the residuals are
// close to dependent, and by caution times the newest residual, since a large
// weight leads far from where the history holds.
const (
	ridge   = 1e-8
	caution = 1e-3
)

const fewestTrusted = 10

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

// trust settles how many of the newest slots still describe T, after a round that did or did not start from a combination.
//
// While T is affine, a residual cannot exceed what the last combination promised.
// One that does has met a change of support or of curvature, so the oldest slots
// are given up, in proportion to the excess.
func (h *History) trust(combined bool) {
	h.Trusted = min(h.Trusted+1, float64(h.Used))
	if norm := h.Pending[h.Newest]; combined && norm > h.Promised && h.Trusted > fewestTrusted {
		h.Trusted = max(h.Trusted*math.Sqrt(h.Promised/norm), fewestTrusted)
	}
}

// aged returns the slot that was filled that many rounds before the newest.
func (h *History) aged(rounds int) int { return (h.Newest - rounds + h.Slots) % h.Slots }

// weights returns the combination of the trusted slots, summing to 1, whose
// residual is the least. Where rounding error has spoilt the products it returns
// the newest slot alone.
func (h *History) weights() []float64 {
	n := int(math.Ceil(h.Trusted))
	h.fillSystem(n)
	byAge, total := solveForOnes(h.system, n)
	weights := make([]float64, h.Used)
	if byAge == nil {
		weights[h.Newest], h.Promised = 1, max(h.Pending[h.Newest], 0)
		return weights
	}
	for age, w := range byAge {
		weights[h.aged(age)] = w
	}
	h.Promised = 1 / total
	return weights
}

// fillSystem writes the inner products of the n newest residuals, in order of age.
func (h *History) fillSystem(n int) {
	h.system = slices.Grow(h.system[:0], h.Slots*h.Slots)[:n*n]
	for i := range n {
		s, row := h.aged(i), h.system[i*n:(i+1)*n]
		row[0], h.system[i] = h.Pending[s], h.Pending[s]
		if i == 0 {
			continue
		}
		for j := 1; j < n; j++ {
			at := s*h.Slots + h.aged(j)
			row[j] = h.P[at]/h.PendingStep + h.D[at]*h.PendingStep
		}
		row[i] += ridge*row[i] + caution*h.Pending[h.Newest]
	}
}

// solveForOnes solves system·w = 1 and divides w by its total. It returns nil
// unless w is then of a sane size.
func solveForOnes(system []float64, n int) (w []float64, total float64) {
	if !kernel.Cholesky(system, n) {
		return nil, 0
	}
	w = slices.Repeat([]float64{1}, n)
	kernel.CholeskySolve(system, w)
	total = floats.Sum(w)
	for i := range w {
		w[i] /= total
	}
	if !(total > 0 && kernel.Dot(w, w) < 1/(ridge*ridge)) {
		return nil, 0
	}
	return w, total
}
