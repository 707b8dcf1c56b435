package local

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// NewOn builds f on all rows and on the coordinates in set, which ascend.
func NewOn(r *sample.Rows, set []int, family loss.Family, f matrix.Scaling) *Loss {
	columns := set
	f.FreeIntercept = len(set) > 0 && set[len(set)-1] == r.Columns
	if f.FreeIntercept {
		columns = set[:len(set)-1]
	}
	f.Means, f.Scales, f.PenaltyWeights = vec.Gather(f.Means, columns), vec.Gather(f.Scales, columns), make([]float64, len(set))
	return New(r.Only(columns), vec.UpTo(len(r.Target)), family, f)
}
