package local

import (
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/node"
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

type tunedProximal struct {
	*Proximal
	penaltyWeights []float64
}

func (p tunedProximal) Tune(step float64, g node.Tuning) {
	p.Proximal.Tune(step, objective.Penalty{L1: g.L1, L2: g.L2, Weights: p.penaltyWeights})
}

func (p tunedProximal) WarmStart() node.WarmStart { return node.WarmStart(p.Proximal.WarmStart()) }

func (p tunedProximal) Resume(warm node.WarmStart) { p.Proximal.Resume(WarmStart(warm)) }
