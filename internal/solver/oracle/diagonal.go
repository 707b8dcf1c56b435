package oracle

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

// mostProbed is the dimension up to which each coordinate is probed by itself, at a few gradients each.
const mostProbed = 256

// Diagonal estimates the curvature of f along each coordinate at x, within a small factor whatever
// their units. Where f is flat but bends further downhill, that counts.
func (o *Oracle) Diagonal(x []float64) []float64 {
	diagonal := make([]float64, len(x))
	if o.cost.Func == nil {
		return diagonal
	}
	n := o.centredAt(x)
	if len(x) > mostProbed {
		return n.equilibrate()
	}
	for j := range diagonal {
		diagonal[j] = n.curvatureAlong(j)
	}
	return diagonal
}

// curvatureAlong looks downhill far enough to see the slope change, and then ever nearer until the change is in proportion.
func (n *neighbourhood) curvatureAlong(j int) (curvature float64) {
	const (
		mostWidenings, widening   = 5, 1e3
		mostNarrowings, narrowing = 14, 16
		// A change below the share faint of the slope may be rounding error, and one below slight is local enough.
		faint, slight = 1e-7, 1e-2
	)
	slope := n.centre.gradient[j]
	change := func(distance float64) float64 {
		copy(n.probe.x, n.centre.x)
		n.probe.x[j] -= math.Copysign(distance, slope)
		if n.try(n.probe) != nil {
			return math.Inf(1)
		}
		return math.Abs(n.probe.gradient[j] - slope)
	}
	distance := max(math.Abs(n.centre.x[j]), 1)
	seen := change(distance)
	for k := 0; k < mostWidenings && seen <= faint*math.Abs(slope); k++ {
		distance *= widening
		seen = change(distance)
	}
	for k := 0; k < mostNarrowings && seen > faint*math.Abs(slope); k++ {
		if secant := seen / distance; finite(secant) {
			// At a flat minimum the secants fall for ever, and say nothing of the units.
			if math.Abs(secant-curvature) <= secant/3 || slope == 0 && secant < curvature {
				return curvature
			}
			curvature = secant
		}
		if seen <= slight*math.Abs(slope) {
			break
		}
		distance /= narrowing
		seen = change(distance)
	}
	return curvature
}

// equilibrate finds lengths in which the Hessian's rows have about equal norms, from its products
// with random vectors. Each pass halves the logarithm of their spread.
func (n *neighbourhood) equilibrate() []float64 {
	const passes, probes, lastProbes = 8, 3, 16
	dimension := n.Dimension()
	lengths, norms := slices.Repeat([]float64{1}, dimension), make([]float64, dimension)
	for pass := range passes {
		n.rowNorms(norms, lengths, probes+(lastProbes-probes)*((pass+1)/passes))
		for j, norm := range norms {
			if norm > 0 && finite(norm) {
				lengths[j] /= math.Sqrt(norm)
			}
		}
	}
	for j, length := range lengths {
		if norms[j] > 0 && finite(norms[j], 1/(length*length)) {
			norms[j] = 1 / (length * length)
		} else {
			norms[j] = 0
		}
	}
	return norms
}

// rowNorms estimates those of the Hessian in coordinates of the given lengths.
func (n *neighbourhood) rowNorms(norms, lengths []float64, probes int) {
	clear(norms)
	product := make([]float64, len(norms))
	for k := range probes {
		direction := n.anyDirection()
		floats.Mul(direction, lengths)
		if k == 0 {
			n.fitRadius(direction, lengths)
		}
		n.multiply(product, direction)
		floats.Mul(product, lengths)
		floats.Mul(product, product)
		kernel.Axpy(float64(len(norms))/float64(probes), product, norms)
	}
	for j, square := range norms {
		norms[j] = math.Sqrt(square)
	}
}

// fitRadius sets the radius to about where the gradient has changed by a tenth, in coordinates of the given lengths.
func (n *neighbourhood) fitRadius(direction, lengths []float64) {
	const mostTries, share, leap = 10, 0.1, 1e4
	scaled := make([]float64, len(lengths))
	wanted := share * floats.Norm(floats.MulTo(scaled, n.centre.gradient, lengths), 2)
	n.radius = cmp.Or(n.radius, 1)
	for k := 0; k < mostTries && wanted > 0; k++ {
		factor := 1 / leap
		if n.look(direction, n.radius) {
			floats.Mul(floats.SubTo(scaled, n.probe.gradient, n.centre.gradient), lengths)
			factor = min(max(wanted/floats.Norm(scaled, 2), 1/leap), leap)
		}
		n.radius *= factor
		if factor > 0.5 && factor < 2 {
			return
		}
	}
}

// Hessian implements node.Curved, by differences of gradients. Where those give no
// semidefinite matrix, as across a kink, it keeps only the diagonal.
func (o *Oracle) Hessian(dst, x []float64, _ node.Tuning) {
	const share, margin = 1e-4, 1e-6
	clear(dst)
	if o.cost.Func == nil {
		return
	}
	n, diagonal, dimension := o.centredAt(x), o.Diagonal(x), len(x)
	// Each step changes f by the same small amount, which keeps it apart from the units.
	energy := 0.0
	for j, h := range diagonal {
		if slope := n.centre.gradient[j]; h > 0 {
			energy = max(energy, slope*(slope/h), h*x[j]*x[j])
		}
	}
	axis := make([]float64, dimension)
	for j, h := range diagonal {
		if h > 0 {
			axis[j] = 1
			n.difference(dst[j*dimension:][:dimension], axis, share*math.Sqrt(cmp.Or(energy, 1)/h))
			axis[j] = 0
		}
	}
	for i, h := range diagonal {
		for j := range i {
			mean := (dst[i*dimension+j] + dst[j*dimension+i]) / 2
			dst[i*dimension+j], dst[j*dimension+i] = mean, mean
		}
		// The diagonal estimate also sees a bend further off, where f is flat here.
		dst[i*dimension+i] = max(dst[i*dimension+i], h/4) + margin*float64(dimension)*h
	}
	if !semidefinite(dst, dimension) {
		clear(dst)
		for j, h := range diagonal {
			dst[j*dimension+j] = h
		}
	}
}

func semidefinite(a []float64, n int) bool {
	factor := slices.Clone(a)
	for j := range n {
		factor[j*n+j] = cmp.Or(factor[j*n+j], math.SmallestNonzeroFloat32)
	}
	return finite(a...) && kernel.Cholesky(factor, n)
}
