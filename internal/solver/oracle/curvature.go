package oracle

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/numeric/spectrum"
)

// Curvature describes f near a point. It is 0 where f is linear.
type Curvature struct {
	// Largest is the Hessian's greatest eigenvalue, and Mean its mean diagonal entry.
	Largest, Mean float64
	// Slope is the gradient's largest entry.
	Slope float64
}

// neighbourhood is a point of f with a length that suits it, whatever the units.
type neighbourhood struct {
	*Oracle
	centre, probe *sample
	// downhill has unit length.
	downhill []float64
	// radius is about how far downhill the gradient has changed by half, and secant the curvature that this implies.
	radius, secant float64
	random         *rand.Rand
}

// centredAt returns a neighbourhood that knows only its centre.
func (o *Oracle) centredAt(x []float64) *neighbourhood {
	n := &neighbourhood{Oracle: o, centre: o.newSample(), probe: o.newSample(), random: rand.New(rand.NewPCG(1, 2))}
	copy(n.centre.x, x)
	o.fail(o.evaluate(n.centre))
	return n
}

// around explores f at x. size is that of x, or of the answer where x is nearly 0.
func (o *Oracle) around(x []float64, size float64) *neighbourhood {
	const factor, mostSteps, leastShare = 4, 25, 1e-4
	n := o.centredAt(x)
	slope := floats.Norm(n.centre.gradient, 2)
	n.radius, n.downhill = cmp.Or(size, 1), n.anyDirection()
	if !(slope > 0) {
		return n
	}
	for j, g := range n.centre.gradient {
		n.downhill[j] = -g / slope
	}
	changed := func(distance float64) bool {
		return !n.look(n.downhill, distance) || floats.Distance(n.probe.gradient, n.centre.gradient, 2) >= slope/2
	}
	radius := n.radius
	for k := 0; k < mostSteps && radius > leastShare*size && changed(radius); k++ {
		radius /= factor
	}
	for range mostSteps {
		if changed(radius) {
			n.radius, n.secant = radius, slope/2/radius
			break
		}
		radius *= factor
	}
	return n
}

// look moves the probe, and tells whether f is finite there.
func (n *neighbourhood) look(direction []float64, distance float64) bool {
	floats.AddScaledTo(n.probe.x, n.centre.x, distance, direction)
	return n.try(n.probe) == nil
}

// anyDirection returns a unit vector of random signs.
func (n *neighbourhood) anyDirection() []float64 {
	direction := slices.Repeat([]float64{1}, n.Dimension())
	for j := range direction {
		direction[j] -= float64(2 * n.random.IntN(2))
	}
	floats.Scale(1/floats.Norm(direction, 2), direction)
	return direction
}

// multiply sets dst to the Hessian times a unit vector, by a difference of gradients.
func (n *neighbourhood) multiply(dst, direction []float64) {
	const share = 1e-3
	n.difference(dst, direction, share*n.radius)
}

// difference is multiply over a given length, on whichever side f is finite.
func (n *neighbourhood) difference(dst, direction []float64, length float64) {
	clear(dst)
	for _, distance := range []float64{length, -length} {
		if n.look(direction, distance) {
			floats.Scale(1/distance, floats.SubTo(dst, n.probe.gradient, n.centre.gradient))
			return
		}
	}
}

// Slope returns that of f in a direction, at a distance from Last.X. It is +Inf where f is not finite.
func (o *Oracle) Slope(direction []float64, distance float64) float64 {
	if floats.AddScaledTo(o.current.x, o.Last.X, distance, direction); o.try(o.current) != nil {
		return math.Inf(1)
	}
	return floats.Dot(o.current.gradient, direction)
}

// Curvature estimates that of f at x, of the given size. Largest takes up to 200
// gradients, and is left at Mean unless it is wanted. Where f is flat but bends
// further downhill, that counts too.
func (o *Oracle) Curvature(x []float64, size float64, wantLargest bool) Curvature {
	const probes = 8 // Hutchinson's estimate of the trace
	if o.cost.Func == nil {
		return Curvature{}
	}
	n, product := o.around(x, size), make([]float64, len(x))
	c := Curvature{Slope: Largest(n.centre.gradient)}
	for range probes {
		direction := n.anyDirection()
		n.multiply(product, direction)
		c.Mean += floats.Dot(direction, product) / probes
	}
	c.Mean = max(c.Mean, n.secant/float64(len(x)))
	c.Largest = max(c.Mean, n.secant)
	if wantLargest {
		if largest := spectrum.Largest(len(x), n.multiply); largest > c.Largest {
			c.Largest = largest
		}
	}
	return c
}
