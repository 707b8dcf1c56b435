package local

import (
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/node"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// Cost is a site's loss and its share of the penalty, as the solver sees them.
type Cost struct {
	*Loss
	PenaltyWeights []float64
}

// Dimension implements node.Cost.
func (c Cost) Dimension() int { return len(c.PenaltyWeights) }

// Shrink implements node.Cost.
func (c Cost) Shrink(x []float64, step float64, g node.Tuning) {
	objective.Penalty{L1: g.L1, L2: g.L2, Weights: c.PenaltyWeights}.Prox(x, step)
}

// Proximal implements node.Cost.
func (c Cost) Proximal() node.Proximal { return tunedProximal{NewProximal(c.Loss), c.PenaltyWeights} }

// Hessian implements node.Curved.
func (c Cost) Hessian(dst, x []float64, g node.Tuning) {
	c.Loss.Hessian(dst, x, vec.UpTo(len(x)))
	addRidge(dst, c.PenaltyWeights, g)
}

func addRidge(hessian, penaltyWeights []float64, g node.Tuning) {
	for j, w := range penaltyWeights {
		hessian[j*len(penaltyWeights)+j] += g.L2 * w * w
	}
}

// ProximalIn implements node.Curved.
func (c Cost) ProximalIn(metric []float64) node.Proximal {
	return tunedProximal{newProximalIn(c.Loss, metric), c.PenaltyWeights}
}

type tunedProximal struct {
	*Proximal
	penaltyWeights []float64
}

func (p tunedProximal) Tune(step float64, g node.Tuning) {
	p.Proximal.Tune(step, objective.Penalty{L1: g.L1, L2: g.L2, Weights: p.penaltyWeights})
}

func (p tunedProximal) WarmStart() node.WarmStart { return node.WarmStart(p.Proximal.WarmStart()) }

func (p tunedProximal) Resume(warm node.WarmStart) { p.Proximal.Resume(WarmStart(warm)) }
