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
func Answer(shares []Share, probes []Probe, scratch *matrix.Scratch) (blocks []fixed.Block) {
	scratch.Reset()
	for len(probes) > 0 {
		first, share := probes[0], shares[probes[0].Lane]
		add := func(p Probe, m local.Measure, hessian []float64) {
			for _, b := range p.blocks([]float64{m.Loss}, []float64{m.HeldOut}, []float64{m.HeldOutWeight}, m.Gradient, hessian) {
				floats.Scale(1/share.weight, b.Values)
				blocks = append(blocks, b)
			}
		}
		// Successive whole probes of one lane share a pass over the rows.
		models := [][]float64{first.Model(scratch.Vector(share.Scaling.Dimension()))}
		for _, p := range probes[1:] {
			if first.Narrow || p.Narrow || p.Lane != first.Lane {
				break
			}
			models = append(models, p.Model(scratch.Vector(share.Scaling.Dimension())))
		}
		if first.Narrow {
			m, diagonal := share.OnColumns(models[0], first.Columns, scratch)
			add(first, m, diagonal)
		} else {
			for k, m := range share.Measure(models, scratch) {
				var hessian []float64
				if p := probes[k]; len(p.Columns) > 0 {
					hessian = share.Triangle(models[k], p.Columns, p.Known, scratch)
				}
				add(probes[k], m, hessian)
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
		length := dimension
		if p.Narrow {
			length = len(p.Columns)
		}
		blocks = append(blocks, p.blocks([]float64{0}, []float64{0}, []float64{0}, make([]float64, length), scratch.Vector(p.Entries()))...)
	}
	return blocks
}

// Readings names the totals in the blocks.
func Readings(blocks []fixed.Block) []Reading {
	readings := make([]Reading, len(blocks)/blocksPerProbe)
	for k := range readings {
		b := blocks[k*blocksPerProbe:]
		readings[k] = Reading{
			Loss: b[0].Values[0], HeldOut: b[1].Values[0], HeldOutWeight: b[2].Values[0], Gradient: b[3].Values, Hessian: b[4].Values,
		}
	}
	return readings
}
