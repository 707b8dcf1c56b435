package table

import kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"

// Cells returns how many the dense matrix of Arrange will have.
func (t *Table) Cells(layout *kedgev1.Layout) int {
	if t.refusal != nil || checkLayout(layout) != nil || layout.Shape.Sparse {
		return 0
	}
	return len(t.target) * Width(layout)
}
