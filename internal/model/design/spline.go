package design

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// MaxSplineWidth is the most features of one spline.
const MaxSplineWidth = 20

// cubic is the order of a cubic spline, and the number of coefficients of each piece.
const cubic = 4

// CheckKnots refuses knots, with the boundary at both ends, that give no natural spline of full rank.
func CheckKnots(knots []float64) error {
	last := len(knots) - 1
	switch {
	case last < 1 || last > MaxSplineWidth:
		return fmt.Errorf("a spline has from 2 to %d knots", MaxSplineWidth+1)
	case floats.HasNaN(knots) || !finite(knots[last]-knots[0]):
		return errors.New("a knot is not finite")
	case !slices.IsSorted(knots) || knots[0] == knots[1] || knots[last-1] == knots[last]:
		return errors.New("a knot lies on the boundary or outside it")
	}
	for k := cubic; k < last; k++ {
		if knots[k] == knots[k-cubic+1] {
			return errors.New("a knot comes four times")
		}
	}
	return nil
}

// spline holds the basis of R's ns: the cubic B-splines without the first, rotated so that those which remain have no
// curvature at the boundary, and continued beyond it as straight lines.
type spline struct {
	// breaks are the distinct knots, as shares of the way from one boundary to the other. pieces has one before each
	// and one after the last.
	breaks []float64
	pieces []piece

	lowest, length float64
}

// piece holds, for each feature, the coefficients of the powers of x − start.
type piece struct {
	start       float64
	polynomials [][cubic]float64
}

func newSpline(knots []float64) *spline {
	s := &spline{lowest: knots[0], length: knots[len(knots)-1] - knots[0]}
	t := make(knotSequence, cubic-1, len(knots)+2*(cubic-1))
	for _, knot := range knots {
		t = append(t, (knot-s.lowest)/s.length)
	}
	t = append(t, 1, 1, 1)
	first, last := cubic-1, len(t)-cubic-1
	natural := complementOf(t.basis(first, 2, 0), t.basis(last, 2, 1))
	expand := func(interval int, x float64, terms int) piece {
		p := piece{start: x, polynomials: make([][cubic]float64, len(knots)-1)}
		for d, factorial := range []float64{1, 1, 2, 6}[:terms] {
			for j, derivative := range natural(t.basis(interval, d, x)) {
				p.polynomials[j][d] = derivative / factorial
			}
		}
		return p
	}
	s.pieces = []piece{expand(first, 0, 2)}
	for interval := first; interval <= last; interval++ {
		if t[interval] < t[interval+1] {
			s.breaks, s.pieces = append(s.breaks, t[interval]), append(s.pieces, expand(interval, t[interval], cubic))
		}
	}
	s.breaks, s.pieces = append(s.breaks, 1), append(s.pieces, expand(last, 1, 2))
	return s
}

func (s *spline) appendAt(entries []Entry, x float64) []Entry {
	x = (x - s.lowest) / s.length
	p := &s.pieces[sort.SearchFloat64s(s.breaks, x)]
	h := x - p.start
	for j := range p.polynomials {
		c := &p.polynomials[j]
		entries = append(entries, Entry{j, c[0] + h*(c[1]+h*(c[2]+h*c[3]))})
	}
	return entries
}

// knotSequence has each boundary four times.
type knotSequence []float64

// basis returns a derivative at x of each cubic B-spline but the first, as the polynomial that it is in one interval.
func (t knotSequence) basis(interval, derivative int, x float64) []float64 {
	values := make([]float64, len(t)-cubic-1)
	for i := range values {
		values[i] = t.bSpline(i+1, cubic, interval, derivative, x)
	}
	return values
}

// bSpline is the recursion of Cox and de Boor, and its derivative.
func (t knotSequence) bSpline(i, order, interval, derivative int, x float64) float64 {
	if order == 1 {
		if i == interval {
			return 1
		}
		return 0
	}
	lower := func(i int) float64 {
		support := t[i+order-1] - t[i]
		if support == 0 {
			return 0
		}
		return t.bSpline(i, order-1, interval, max(derivative-1, 0), x) / support
	}
	if derivative > 0 {
		return float64(order-1) * (lower(i) - lower(i+1))
	}
	return (x-t[i])*lower(i) + (t[i+order]-x)*lower(i+1)
}

// complementOf returns the map to a vector's coordinates in an orthonormal basis of what is orthogonal to a and b. It
// takes Householder's reflections with LINPACK's signs, so that the coefficients of a fit are R's too.
func complementOf(a, b []float64) func([]float64) []float64 {
	first := reflectionOf(a)
	first(b)
	second := reflectionOf(b[1:])
	return func(v []float64) []float64 {
		first(v)
		second(v[1:])
		return v[2:]
	}
}

// reflectionOf returns the reflection, in place, that takes u to a multiple of the first axis.
func reflectionOf(u []float64) func([]float64) {
	norm := floats.Norm(u, 2)
	if u[0] != 0 {
		norm = math.Copysign(norm, u[0])
	}
	u = floats.ScaleTo(make([]float64, len(u)), 1/norm, u)
	u[0]++
	return func(v []float64) { floats.AddScaled(v, -floats.Dot(u, v)/u[0], u) }
}
