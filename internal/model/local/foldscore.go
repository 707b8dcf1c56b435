package local

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// FoldScore scores a fold's models on a design of its own, of only the rows that it needs.
type FoldScore struct {
	a    matrix.Design
	eta  []float64
	loss func(eta []float64) (loss, weight float64)
}

// NewFoldScore prepares the score of a fold, whose fit has the given scaling.
func NewFoldScore(r *sample.Rows, fold int, family loss.Family, f matrix.Scaling) *FoldScore {
	if family.CouplesRows() {
		all := vec.UpTo(len(r.Target))
		return &FoldScore{matrix.NewDesign(r, all, f), make([]float64, len(all)), loss.NewHeldOut(r, fold, family, f).Loss}
	}
	_, heldOut := r.Partition(fold)
	own := loss.New(r, heldOut, family, f)
	return &FoldScore{matrix.NewDesign(r, heldOut, f), make([]float64, len(heldOut)), func(eta []float64) (float64, float64) {
		return own.Evaluate(nil, nil, eta), own.Weight()
	}}
}

// At returns the summed loss and the weight of the held-out rows at x.
func (s *FoldScore) At(x []float64) (loss, weight float64) {
	s.a.Apply(s.eta, x)
	return s.loss(s.eta)
}
