package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/local"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
)

// Share is one site's rows in one lane.
type Share struct {
	*local.Batch
	Scaling matrix.Scaling
	// weight is that of the lane at all sites.
	weight float64
}

// NewShares prepares a site's rows for lanes of those scalings and total weights.
func NewShares(r *sample.Rows, family loss.Family, scalings []matrix.Scaling, weights []float64) []Share {
	shares := make([]Share, len(scalings))
	for k, batch := range local.NewBatches(r, family, scalings) {
		shares[k] = Share{Batch: batch, Scaling: scalings[k], weight: weights[k]}
	}
	return shares
}

// Answer returns a site's part of the totals of the probes, as Blocks lists
// them. They last until the scratch is used again.
func Answer(shares []Share, probes []Probe, scratch *matrix.Scratch) []fixed.Block {
	scratch.Reset()
	var blocks []fixed.Block
	for len(probes) > 0 {
		var models [][]float64
		for _, p := range probes {
			if p.Lane != probes[0].Lane {
				break
			}
			models = append(models, p.Model(scratch.Vector(shares[p.Lane].Scaling.Dimension())))
		}
		share := shares[probes[0].Lane]
		for k, m := range share.Measure(models, scratch) {
			p := probes[k]
			var hessian []float64
			if len(p.Columns) > 0 {
				hessian = share.Triangle(models[k], p.Columns, p.Known, scratch)
			}
			blocks = append(blocks, p.blocks([]float64{m.Loss}, []float64{m.HeldOut}, []float64{m.HeldOutWeight}, m.Gradient, hessian)...)
			for _, b := range blocks[len(blocks)-blocksPerProbe:] {
				floats.Scale(1/share.weight, b.Values)
			}
		}
		probes = probes[len(models):]
	}
	return blocks
}

const blocksPerProbe = 5

func (p Probe) blocks(loss, heldOut, weight, gradient, hessian []float64) []fixed.Block {
	return []fixed.Block{
		{Format: p.Loss, Values: loss}, {Format: p.Loss, Values: heldOut}, {Format: fixed.Within(0x1p60, 128), Values: weight},
		{Format: p.Gradient, Values: gradient}, {Format: p.Hessian, Values: hessian},
	}
}

// Blocks returns room for the totals of the probes. The Hessians last until the
// scratch is used again.
func Blocks(probes []Probe, dimension int, scratch *matrix.Scratch) []fixed.Block {
	scratch.Reset()
	var blocks []fixed.Block
	for _, p := range probes {
		blocks = append(blocks, p.blocks([]float64{0}, []float64{0}, []float64{0}, make([]float64, dimension), scratch.Vector(p.Entries()))...)
	}
	return blocks
}

// Readings names the totals in the blocks.
func Readings(blocks []fixed.Block) []Reading {
	readings := make([]Reading, len(blocks)/blocksPerProbe)
	for k := range readings {
		b := blocks[k*blocksPerProbe:]
		readings[k] = Reading{Loss: b[0].Values[0], HeldOut: b[1].Values[0], HeldOutWeight: b[2].Values[0], Gradient: b[3].Values, Hessian: b[4].Values}
	}
	return readings
}
