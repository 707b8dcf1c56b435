package newton

import (
	"cmp"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
	"github.com/kedge-opt/kedge/internal/regression/path"
)

// Sparse rows give a gradient for next to nothing, but their Hessian is as large as any. On text, several hundred
// words are chosen from a few stored entries each. A walk then takes more rounds and far fewer bytes: it asks only
// for the gradient and the Hessian's diagonal on the working set, and learns the rest of the curvature from secants.
const (
	// diagonalsFrom is the order of Hessian above which a walk on sparse rows does so.
	diagonalsFrom = 160
	// A fit that has taken diagonalPatience rounds this way brings the matrices back.
	diagonalPatience = 60
)

// byDiagonals tells whether a round with these working sets should do without matrices.
func (w *Walk) byDiagonals(sets [][]int) bool {
	if !w.problem.Diagonals || w.problem.Family.Quadratic && w.problem.Matrices {
		return false
	}
	large := false
	for k, l := range w.lanes {
		stuck := len(l.fits) > 0 && l.fits[0].Rounds >= diagonalPatience
		if l.isCostly(l.hessian.columns) || stuck && len(sets[k]) <= l.largest {
			return false
		}
		large = large || l.isCostly(sets[k]) || l.diagonal != nil
	}
	return large
}

// askDiagonals narrows the probes to a working set. A fit that is about to finish needs its whole gradient.
func (l *lane) askDiagonals(columns []int) {
	l.hessian = hessian{}
	for k, f := range l.fits {
		if len(f.points) > 0 && !f.isWithin(1.5) && f.Idle < mostIdle-1 {
			l.probes[k].Narrow, l.probes[k].Columns, l.probes[k].Hessian = true, columns, l.hessianFormat(32)
		}
	}
}

func (l *lane) followsDiagonals() bool { return l.diagonal != nil && !l.hessian.known() }

func (l *lane) takeDiagonal(probe Probe, entries []float64) {
	if l.diagonal == nil {
		l.diagonal = make([]float64, l.problem.dimension())
	}
	for k, j := range probe.Columns {
		l.diagonal[j] = max(entries[k], probe.Hessian.Resolution(l.problem.Sites))
	}
}

// diagonalOn returns the curvature that secants are to correct. A column that has not been measured gets the mean of the
// others. A hundredth of that is added to all, since a column whose rows are fitted exactly has no curvature left.
func (l *lane) diagonalOn(columns []int, scratch *matrix.Scratch) []float64 {
	diagonal := scratch.Vector(len(columns))
	if l.diagonal == nil {
		vec.Fill(diagonal, l.units.curvature)
		return diagonal
	}
	var total, known float64
	for _, j := range columns {
		if l.diagonal[j] > 0 {
			total, known = total+l.diagonal[j], known+1
		}
	}
	mean := cmp.Or(total, l.units.curvature) / max(known, 1)
	for k, j := range columns {
		diagonal[k] = cmp.Or(l.diagonal[j], mean) + 0.01*mean
	}
	return diagonal
}

// isCostly tells whether a Hessian on those columns would be most of the cost of a round. With many rows
// for each column it is not: the passes over the rows then cost more.
func (l *lane) isCostly(columns []int) bool {
	p := l.problem
	return p.Diagonals && len(columns) > diagonalsFrom && p.Rows < rowsForGradients*len(columns)
}

// keepsItsHessian tells whether a descent can do without a new costly Hessian: the last has every column
// that should move, and was either taken close to the solution or has just given a good step.
func (l *lane) keepsItsHessian() bool {
	const near, goodStep = 1e-3, 0.3
	f, h := l.fits[0], l.hessian
	if !l.isCostly(h.columns) || len(l.fits) > 1 || len(f.points) == 0 || f.Fraction < 1 {
		return false
	}
	outside := slices.Clone(f.point().Gradient)
	vec.Put(outside, make([]float64, len(h.columns)), h.columns)
	if path.Threshold(outside, f.penalty.Weights) > f.penalty.L1 {
		return false
	}
	if h.at == f.point() || len(f.points) == 1 {
		return f.certificate.Worst() < near
	}
	return f.certificate.Worst() < goodStep*f.certify(f.points[len(f.points)-2]).Worst()
}
