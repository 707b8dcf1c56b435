package node

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/halpern"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// history keeps past rounds in a form that does not depend on the step. With
// e = (x⁺ − x)/a, the reflection of a round at any step a is x⁺ + a·e with the
// duals 2y⁺ − y, and its residual is Δx = a·e, Δyⱼ = wⱼ((x⁺ − x⁺ⱼ)/a − (e − eⱼ)).
type history struct {
	shape
	slots, used, newest int
	// Each slot of points holds x⁺, its copies and 2y⁺ − y. Each slot of changes
	// holds e, its copies, and x⁺ − x⁺ⱼ for each edge.
	points, changes []float64

	// probe is laid out like a slot of changes, to be multiplied with them all.
	probe, residualProducts, gapProducts []float64
}

func newHistory(s shape, slots int) history {
	if slots == 0 {
		return history{shape: s}
	}
	return history{
		shape: s, slots: slots, probe: make([]float64, s.length()), residualProducts: make([]float64, slots), gapProducts: make([]float64, slots),
	}
}

// reserve makes room for that many slots. Most stages end long before they have
// filled them all, and the next may inherit the room for slightly longer ones.
func (h *history) reserve(slots int) {
	if slots*h.length() <= len(h.points) {
		return
	}
	const short = 24
	count := h.slots
	if slots <= short {
		count = min(max(2*slots, 8), h.slots+h.slots/2)
	}
	grown := func(old []float64) []float64 {
		room := make([]float64, count*h.length())
		copy(room, old[:h.used*h.length()])
		return room
	}
	h.points, h.changes = grown(h.points), grown(h.changes)
}

func (h *history) slot(all []float64, s int) []float64 { return all[s*h.length() : (s+1)*h.length()] }

// accepts tells whether the move fills or overwrites exactly one slot, or uses none.
func (h *history) accepts(m halpern.Move) bool {
	n := len(m.Weights)
	return n == 0 || n <= h.slots && (n == h.used+1 && m.Keep == h.used || n == h.used && 0 <= m.Keep && m.Keep < n)
}

// next returns a free slot, or else the oldest.
func (h *history) next() int {
	if h.used < h.slots {
		return h.used
	}
	return (h.newest + 1) % h.slots
}

func (h *history) keep(s int, z, image []float64, step float64) {
	h.reserve(s + 1)
	h.newest, h.used = s, max(h.used, s+1)
	point, change := h.slot(h.points, s), h.slot(h.changes, s)
	copy(h.primal(point), h.primal(image))
	reflect(h.dual(point), h.dual(z), h.dual(image))
	clear(h.primal(change))
	kernel.Pull(h.primal(change), h.primal(image), h.primal(z), 1/step)
	for j := range h.degree {
		floats.SubTo(h.y(change, j), h.x(image), h.copyOf(image, j))
	}
}

// combine sets z to a combination of the slots' reflections at the given step.
// Adding differences from the newest slot keeps large weights from magnifying
// rounding error.
func (h *history) combine(z, weights []float64, step float64) {
	base, zero := h.slot(h.points, h.newest), h.primal(h.probe)
	clear(z)
	clear(zero)
	for s, weight := range weights {
		if weight == 0 {
			continue
		}
		kernel.Pull(z, h.slot(h.points, s), base, weight)
		kernel.Pull(h.primal(z), h.primal(h.slot(h.changes, s)), zero, weight*step)
	}
	floats.Add(z, base)
}

// products returns this agent's terms of halpern.Scalars.Products and Gaps,
// given MΔ.
func (h *history) products(weighted, edgeWeights []float64, m *Metrics, step float64) (residuals, gaps []float64) {
	if h.used == 0 {
		return nil, nil
	}
	floats.ScaleTo(h.x(h.probe), step, h.x(weighted))
	for j, weight := range edgeWeights {
		floats.ScaleTo(h.copyOf(h.probe, j), weight, h.y(weighted, j))
		floats.Sub(h.x(h.probe), h.copyOf(h.probe, j))
		floats.ScaleTo(h.y(h.probe, j), weight/step, h.y(weighted, j))
	}
	residuals, gaps = h.residualProducts[:h.used], h.gapProducts[:h.used]
	kernel.MulVec(residuals, h.changes[:h.used*h.length()], h.probe)

	for j, weight := range edgeWeights {
		gap := h.y(h.probe, j)
		floats.ScaleTo(gap, 0.5*weight, m.onEdge(gap, j, h.y(h.slot(h.changes, h.newest), j)))
	}
	for s := range gaps {
		gaps[s] = kernel.Dot(h.dual(h.probe), h.dual(h.slot(h.changes, s)))
	}
	return residuals, gaps
}
