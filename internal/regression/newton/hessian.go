package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
)

// hessian is a summed Hessian of the mean loss. Without columns there is none.
type hessian struct {
	columns []int
	matrix  []float64
	// at is where it was measured, and noise bounds the error of its eigenvalues.
	at    *Point
	noise float64
}

func (h *hessian) known() bool { return len(h.columns) > 0 }

// coarseNoise is the most noise of a coarse Hessian, relative to the null model's curvature.
const coarseNoise = 1e-5

// askHessian adds a Hessian to the probe of fit k. A coarse one takes half the
// bytes, and can only slow the descent along directions that are nearly flat.
func (l *lane) askHessian(k int, columns []int, coarse bool) {
	h, probe := &l.hessian, &l.probes[k]
	if len(columns) > l.largest {
		*h = hessian{}
		return
	}
	probe.Columns, probe.Hessian = columns, l.hessianFormat(64)
	if format := l.hessianFormat(32); coarse && l.noise(format, len(columns)) < coarseNoise*l.units.curvature {
		probe.Hessian = format
	}
	// Of a Hessian that never changes, only the rows of new columns are needed.
	if l.problem.Family.Quadratic && (coarse || h.noise <= l.noise(probe.Hessian, len(h.columns))) {
		if 2*len(h.columns) > 3*len(columns) {
			h.keep(columns)
		}
		if all := union(h.columns, columns); len(all) <= l.largest {
			probe.Columns, probe.Known = all, len(h.columns)
		}
	}
	if probe.Entries() == 0 {
		probe.Columns, probe.Known = nil, 0
	}
}

func (l *lane) hessianFormat(bits int) fixed.Format {
	bound := l.problem.Family.MaxCurvature
	if math.IsInf(bound, 1) {
		bound = 16 * l.units.curvature
	}
	return fixed.Within(l.headroom*bound, bits)
}

// noise bounds the norm of a Hessian's rounding errors, which are independent.
func (l *lane) noise(format fixed.Format, order int) float64 {
	sites := l.problem.Sites
	return format.Resolution(sites)*math.Sqrt(float64(sites*order)) + 1e-13*l.units.curvature
}

// takeHessian stores the entries that a probe asked for.
func (l *lane) takeHessian(probe Probe, entries []float64, at *Point) {
	h, n, known := &l.hessian, len(probe.Columns), probe.Known
	if known == 0 {
		h.noise, h.matrix = 0, h.matrix[:0]
	}
	h.columns, h.at, h.noise = probe.Columns, at, max(h.noise, l.noise(probe.Hessian, n))
	h.matrix = slices.Grow(h.matrix, n*n-len(h.matrix))[:n*n]
	for i := known - 1; i > 0; i-- {
		copy(h.matrix[i*n:], h.matrix[i*known:][:known])
	}
	for i := known; i < n; i++ {
		entries = entries[copy(h.matrix[i*n:][:i+1], entries):]
	}
	// Mirroring a band of rows at a time writes whole lines of the cache.
	const band = 8
	for top := known; top < n; top += band {
		end := min(top+band, n)
		for j := range end {
			for i := max(top, j+1); i < end; i++ {
				h.matrix[j*n+i] = h.matrix[i*n+j]
			}
		}
	}
}

// keep drops the columns that are not in the ascending list, since each costs time in every solve.
func (h *hessian) keep(wanted []int) {
	var places, columns []int
	for i, j := range h.columns {
		if _, found := slices.BinarySearch(wanted, j); found {
			places, columns = append(places, i), append(columns, j)
		}
	}
	kept := h.matrix[:0]
	for _, i := range places {
		for _, k := range places {
			kept = append(kept, h.matrix[i*len(h.columns)+k])
		}
	}
	h.columns, h.matrix = columns, kept
}

// copyOf makes h the same as another lane's.
func (h *hessian) copyOf(other hessian) {
	other.matrix = append(h.matrix[:0], other.matrix...)
	*h = other
}
