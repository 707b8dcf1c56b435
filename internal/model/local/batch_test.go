package local

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

func TestABatchMeasuresWhatALocalProblemDoes(t *testing.T) {
	const rows, columns, folds = 40, 15, 2
	random := rand.New(rand.NewPCG(1, 9))
	draw := func(n int, mean, spread float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = mean + spread*random.NormFloat64()
		}
		return v
	}
	for _, c := range []struct {
		name            string
		missing, shared bool
		apart           float64
	}{{"near scalings", false, true, 0.1}, {"missing cells", true, false, 0.1}, {"distant scalings", false, false, 1e3}} {
		r := &sample.Rows{Columns: columns, Dense: draw(rows*columns, 2, 1), Weight: draw(rows, 1, 0.1)}
		for i := range rows {
			r.Target, r.Fold = append(r.Target, float64(random.IntN(2))), append(r.Fold, uint16(i%folds))
		}
		if c.missing {
			r.Dense[7] = math.NaN()
		}
		scalings := make([]matrix.Scaling, 1+folds)
		for k := range scalings {
			scalings[k] = matrix.Scaling{Means: draw(columns, 2, c.apart), Scales: draw(columns, 1, 0.1), PenaltyWeights: make([]float64, columns+1), Centred: true, FreeIntercept: true}
		}
		scalings[1].Scales[3] = 0
		family, models, set := losstest.Family("logistic"), [][]float64{}, vec.UpTo(columns + 1)[2:]
		for range batchModels + 2 {
			models = append(models, draw(columns+1, 0, 0.02/c.apart))
		}
		var scratch matrix.Scratch
		batches := NewBatches(r, family, scalings)
		storage := func(b *Batch) uintptr { return reflect.ValueOf(b.a).Field(0).Pointer() }
		for lane, b := range batches {
			if _, dense := b.a.(matrix.DenseView); lane > 0 && (dense && storage(b) == storage(batches[0])) != c.shared {
				t.Errorf("%s: sharing the matrix is %t", c.name, !c.shared)
			}
			training, _ := r.Partition(lane - 1)
			local, m := New(r, training, family, scalings[lane]), len(set)
			for k, got := range b.Measure(models, &scratch) {
				x, gradient, square := models[k], make([]float64, columns+1), make([]float64, m*m)
				local.RowGradient(gradient, x)
				local.Hessian(square, x, set)
				want := slices.Concat(gradient, []float64{local.Value(x), 0, 0})
				if lane > 0 {
					want[columns+2], want[columns+3] = NewFoldScore(r, lane-1, family, scalings[lane]).At(x)
				}
				for i := 1; i < m; i++ {
					want = append(want, square[i*m:][:i+1]...)
				}
				all := slices.Concat(got.Gradient, []float64{got.Loss, got.HeldOut, got.HeldOutWeight}, b.Triangle(x, set, 1, &scratch))
				if !floats.EqualApprox(all, want, 1e-10) {
					t.Fatalf("%s, lane %d: got %v\nwant %v", c.name, lane, all, want)
				}
			}
		}
	}
}
