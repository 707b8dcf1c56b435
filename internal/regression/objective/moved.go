// Package objective forwards to the packages below internal/model, for the callers that have yet to follow them.
package objective

import (
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/node"
)

type (
	Rows    = sample.Rows
	Scaling = matrix.Scaling
	Local   = local.Loss
)

const NoFold = sample.NoFold

var (
	FamilyNamed = loss.Named
	NewLocal    = local.New
)

type Cost struct {
	*Local
	PenaltyWeights []float64
}

func (c Cost) moved() local.Cost { return local.Cost{Loss: c.Local, PenaltyWeights: c.PenaltyWeights} }

func (c Cost) Dimension() int { return c.moved().Dimension() }

func (c Cost) Shrink(x []float64, step float64, g node.Tuning) { c.moved().Shrink(x, step, g) }

func (c Cost) Proximal() node.Proximal { return c.moved().Proximal() }
