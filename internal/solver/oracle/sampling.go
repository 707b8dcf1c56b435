package oracle

import "github.com/kedge-opt/kedge/internal/node"

// Sampling returns the cost as a peer sees it: with the stochastic gradient, if there is one.
func (o *Oracle) Sampling() node.Cost {
	if o.cost.Sample == nil {
		return o
	}
	return sampling{o}
}

type sampling struct{ *Oracle }

func (s sampling) Gradient(gradient, x []float64) {
	clear(gradient)
	if !finite(x...) {
		s.fail(&Fault{Problem: "the iterates overflowed", Overflow: true})
	}
	s.call("Sample", func() { s.cost.Sample(gradient, s.lend(x)) })
	if !finite(gradient...) {
		s.fail(notFinite("Sample", x, gradient...))
	}
	if s.err != nil {
		spoil(gradient)
	}
}
