package loss

import "github.com/kedge-opt/kedge/internal/numeric/kernel"

// blockLoss is a rowLoss that can take many rows at once, with vector kernels.
type blockLoss interface {
	// evaluate sets the rows' derivatives, and their values unless value is nil.
	evaluate(value, slope, curvature, y, eta []float64)
}

// blockRows keeps a block's vectors in the first-level cache.
const blockRows = 512

// blocks evaluates a rowSum a block of rows at a time.
type blocks struct {
	loss                         blockLoss
	eta, value, slope, curvature []float64
}

func newBlocks(loss blockLoss, rows int) *blocks {
	vector := func() []float64 { return make([]float64, min(rows, blockRows)) }
	return &blocks{loss, vector(), vector(), vector(), vector()}
}

// evaluate sets those derivatives of s that are not nil, and returns its value if valued.
func (b *blocks) evaluate(s *rowSum, slope, curvature, eta []float64, valued bool) float64 {
	total := 0.0
	for start := 0; start < len(eta); start += blockRows {
		end := min(start+blockRows, len(eta))
		n, weight := end-start, s.weight[start:end]
		whole := b.eta[:n]
		for k, v := range eta[start:end] {
			whole[k] = s.intercept + v
		}
		if s.offset != nil {
			kernel.Axpy(1, s.offset[start:end], whole)
		}
		var value []float64
		if valued {
			value = b.value[:n]
		}
		b.loss.evaluate(value, b.slope[:n], b.curvature[:n], s.target[start:end], whole)
		if valued {
			total += kernel.Dot(weight, value)
		}
		if slope != nil {
			kernel.Multiply(slope[start:end], weight, b.slope[:n])
		}
		if curvature != nil {
			kernel.Multiply(curvature[start:end], weight, b.curvature[:n])
		}
	}
	return total
}
