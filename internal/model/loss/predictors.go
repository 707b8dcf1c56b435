package loss

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Linear is a sparse model in the units of the files.
type Linear struct {
	// Columns ascend. Means fill their missing cells.
	Columns             []int
	Coefficients, Means []float64
	// AtMeans is the predictor of a row that has the Means, and Delta that of the Huber loss.
	AtMeans, Delta float64
}

// HeldOutPredictors returns the rows of a fold, and the whole predictor of each
// row of the site. Like Target, those lack the TargetOrigin. Under site intercepts they
// follow HeldOut.Loss, and a site that has no finite one returns no rows.
func HeldOutPredictors(r *sample.Rows, fold int, family Family, m Linear) (heldOut []int, eta []float64) {
	training, heldOut := r.Partition(fold)
	if len(heldOut) == 0 {
		return nil, nil
	}
	eta = make([]float64, len(r.Target))
	for k, j := range m.Columns {
		r.AddCentred(eta, j, m.Coefficients[k], m.Means[k])
	}
	shift := 0.0
	if family.SiteIntercepts {
		interceptOf := func(chosen []int) float64 {
			rows := newRowSum(r, chosen, family, matrix.Scaling{Offset: m.AtMeans, Delta: m.Delta})
			return newProfile(rows).intercept(vec.Gather(eta, chosen))
		}
		shift = interceptOf(training)
		if math.IsNaN(shift) || math.IsInf(shift, 0) {
			shift = interceptOf(heldOut)
		}
		if math.IsInf(shift, 0) {
			return nil, nil
		}
	}
	floats.AddConst(m.AtMeans-r.TargetOrigin()+shift, eta)
	if r.Offset != nil {
		floats.Add(eta, r.Offset)
	}
	return heldOut, eta
}
