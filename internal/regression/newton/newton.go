// Package newton fits a penalised model from totals over the sites alone.
//
// Each round the sites are sent models, and sum their loss, their whole gradient
// and their Hessian on a working set. The next model minimises the penalised
// quadratic on that set (Lee, Sun and Saunders, 2014). Where no matrix may be
// summed, the quadratic comes from the last few gradients instead.
//
// A [Descent] solves for one λ, and a [Walk] for every fold along the path. Both
// are state machines without I/O: pass the totals of Probes to Observe until Done.
package newton

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/model/quadratic"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
)

// Problem is what stays the same from round to round.
type Problem struct {
	// Lanes holds the problem on all rows, and then on the training rows of each
	// fold. Their coordinates have columns of unit size.
	Lanes       []*objective.Pooled
	Family      loss.Family
	L1Ratio     float64
	Rows, Sites int
	// Matrices allows Hessians to be summed.
	Matrices bool
	// Diagonals allows narrow probes, which need sparse rows.
	Diagonals bool

	// The lanes take turns, and so share their working memory: that of one
	// proposal, and the factor that a lane's fits have in common.
	proposal, factor matrix.Scratch
	solver           quadratic.Solver
}

// Probe asks for the totals at one model. The sites divide them by the lane's weight.
type Probe struct {
	Lane int
	// The model has Values at the coordinates in Support, and is zero elsewhere.
	Support []int
	Values  []float64
	// Columns, unless empty, asks for the lower triangle of the Hessian on them,
	// row by row, without the first Known rows.
	Columns []int
	Known   int
	// Narrow asks instead for the diagonal of that Hessian, and for no more of the gradient than those columns.
	Narrow bool
	// The formats in which the totals are summed.
	Loss, Gradient, Hessian fixed.Format
}

// Model writes the probe's model to x, and returns it.
func (p Probe) Model(x []float64) []float64 {
	clear(x)
	for k, j := range p.Support {
		x[j] = p.Values[k]
	}
	return x
}

// Entries returns how many numbers of the Hessian are asked for.
func (p Probe) Entries() int {
	if p.Narrow {
		return len(p.Columns)
	}
	return triangle(len(p.Columns)) - triangle(p.Known)
}

// Suits tells whether a site with so many lanes and coordinates can answer.
func (p Probe) Suits(lanes, dimension int) bool {
	outside := func(j int) bool { return j < 0 || j >= dimension }
	return 0 <= p.Lane && p.Lane < lanes && len(p.Values) == len(p.Support) && !slices.ContainsFunc(p.Support, outside) &&
		0 <= p.Known && p.Known <= len(p.Columns) &&
		(p.Narrow || len(p.Columns) <= LargestMatrix) && !slices.ContainsFunc(p.Columns, outside) &&
		max(p.Gradient.Bits, p.Hessian.Bits) <= 128
}

func triangle(n int) int { return n * (n + 1) / 2 }

// Reading holds a probe's totals. Those that overflowed their format are NaN.
type Reading struct {
	// HeldOut is the loss of the rows outside the lane, and HeldOutWeight their weight.
	Loss, HeldOut, HeldOutWeight float64
	Gradient, Hessian            []float64
}

// Point is a model with its totals. It never changes, so fits can share it.
type Point struct {
	X             []float64 `cbor:"x"`
	Gradient      []float64 `cbor:"gradient"`
	Loss          float64   `cbor:"loss"`
	HeldOut       float64   `cbor:"held_out"`
	HeldOutWeight float64   `cbor:"held_out_weight"`
	// Partial tells that a narrow probe measured it. It then has no held-out loss, and the rest of its gradient is old.
	Partial bool `cbor:"partial"`
}

const (
	// LargestMatrix is the order of the largest Hessian that is summed.
	LargestMatrix = 2000
	// matrixBudget bounds the entries of all lanes' Hessians together.
	matrixBudget = 1 << 24
	// pointBudget bounds the numbers that all fits keep of earlier points, and
	// probeBudget those in the gradients of the fits that begin in one round.
	pointBudget = 1 << 25
	probeBudget = 1 << 21
)

func (p *Problem) dimension() int { return p.Lanes[0].Scaling.Dimension() }

// largestMatrix returns the order up to which so many lanes may each have a Hessian.
func (p *Problem) largestMatrix(lanes int) int {
	if !p.Matrices {
		return 0
	}
	return min(LargestMatrix, int(math.Sqrt(float64(matrixBudget/lanes))))
}

// units are the typical sizes of the loss and its derivatives at the null model.
type units struct{ loss, slope, curvature float64 }

func (p *Problem) units(lane int) units {
	null := p.Lanes[lane].Null
	u := units{slope: null.TypicalSlope(), curvature: usable(null.Curvature)}
	u.loss = usable(u.slope / u.curvature * u.slope)
	if p.Family.Link != nil { // such a loss does not vanish with its slope
		u.loss = max(u.loss, u.curvature)
	}
	return u
}

// usable returns v as a unit, or 1 if it cannot be one, as for a constant target.
func usable(v float64) float64 {
	if v > 0 && v <= math.MaxFloat64 {
		return v
	}
	return 1
}
