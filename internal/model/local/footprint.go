package local

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// The functions here estimate memory, in 8-byte numbers.

// Numbers is the size of a Loss on the rows and that many of their columns, with its Proximal and its FoldScore.
func Numbers(r *sample.Rows, family loss.Family, columns int) int {
	rows, losses := len(r.Target), loss.LaneNumbers(r, family, 1)
	size := r.Numbers()
	if r.Sparse == nil {
		size = rows * (columns + 1)
	}
	if family.CouplesRows() && r.Fold != nil { // the score then needs all rows again
		size, losses = 2*size, 3*losses
	}
	if order := min(rows, columns); order <= matrix.DirectLimit && (columns <= rows || rows*columns <= matrix.DirectCells) {
		size += 3*order*order + min(rows, matrix.GramBlock)*columns
	}
	return size + losses + 6*rows + 14*columns
}

// ScreenNumbers is the size of a Screen with so many lanes and designs.
func ScreenNumbers(r *sample.Rows, family loss.Family, lanes, designs int) int {
	losses := loss.LaneNumbers(r, family, lanes)
	if family.Robust {
		losses *= 2
	}
	return designs*r.Numbers() + losses + (4*lanes+8)*len(r.Target)
}

// BatchNumbers is the size of so many Batches, with their scratch.
func BatchNumbers(r *sample.Rows, family loss.Family, lanes int) int {
	designs := 1
	if r.Sparse != nil || slices.ContainsFunc(r.Dense, math.IsNaN) {
		designs = lanes
	}
	return designs*r.Numbers() + loss.LaneNumbers(r, family, lanes) + 4*batchModels*len(r.Target) + 14*lanes*r.Columns
}

// Dimension returns the number of coordinates.
func (l *Loss) Dimension() int { return l.columns }
