package screen

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/regression/path"
	"github.com/kedge-opt/kedge/internal/regression/problem"
)

// coordinates are those of the loose fits. Each fold is standardised by its own
// training rows. But unless it also fills missing cells with its own means, that
// only changes its penalty weights, so all lanes can use the columns of the first.
type coordinates struct {
	// scalings has the one that each lane works in.
	scalings  []matrix.Scaling
	shared    bool
	dimension int
	// weights holds each lane's penalty weights. An infinite one leaves a column out.
	weights     [][]float64
	leastWeight float64
}

func newCoordinates(p *problem.Problem) coordinates {
	c := coordinates{shared: true, leastWeight: math.Inf(1)}
	for _, site := range p.Counts {
		c.shared = c.shared && (site.MissingCells == 0 || p.Job.Missing != "mean")
	}
	// A fold that is not centred at its own means needs an intercept, even under the squared loss.
	intercept := p.Pooled[0].Scaling.FreeIntercept || c.shared && len(p.Pooled) > 1 && p.Job.Intercept && !p.Family.CouplesRows()
	for _, lane := range p.Pooled {
		own := lane.Scaling
		scaling := own
		if c.shared {
			scaling.Means, scaling.Scales = p.Pooled[0].Scaling.Means, p.Pooled[0].Scaling.Scales
		}
		weights := make([]float64, len(own.Scales), len(own.Scales)+1)
		for j, scale := range own.Scales {
			weights[j] = math.Inf(1)
			if scale != 0 && scaling.Scales[j] != 0 {
				weights[j] = own.PenaltyWeights[j] * (scale / scaling.Scales[j])
			}
			if len(c.scalings) == 0 && weights[j] > 0 {
				c.leastWeight = min(c.leastWeight, weights[j])
			}
		}
		if intercept {
			weights = append(weights, 0)
		}
		c.scalings, c.weights, c.dimension = append(c.scalings, scaling), append(c.weights, weights), len(weights)
	}
	if math.IsInf(c.leastWeight, 1) {
		c.leastWeight = 1
	}
	return c
}

func (c coordinates) hasIntercept() bool { return c.dimension > len(c.scalings[0].Scales) }

func (c coordinates) request() *laneScalings {
	request := &laneScalings{slices.Clone(c.scalings), c.hasIntercept()}
	for k := 1; c.shared && k < len(c.scalings); k++ {
		request.scalings[k].Means, request.scalings[k].Scales = nil, nil
	}
	return request
}

// model returns a lane's point in the units of the files.
func (c coordinates) model(lane int, x []float64) path.Model {
	scaling := c.scalings[lane]
	scaling.FreeIntercept = c.hasIntercept()
	return path.ModelOf(scaling, x)
}
