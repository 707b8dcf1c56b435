package local

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
)

// Numbers estimates the size of a Local on these rows with its Proximal.
func Numbers(r *sample.Rows) int {
	rows, columns := len(r.Target), r.Columns
	size := r.Numbers() + 14*rows + 14*columns
	if order := min(rows, columns); order <= matrix.DirectLimit && (columns <= rows || rows*columns <= matrix.DirectCells) {
		size += 3*order*order + min(rows, matrix.GramBlock)*columns
	}
	return size
}

// Dimension returns the number of coordinates.
func (l *Loss) Dimension() int { return l.columns }
