package local

import (
	"math/rand/v2"
	"testing"

	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
)

// BenchmarkProximal times the local step of a round, as its centre settles.
func BenchmarkProximal(b *testing.B) {
	names, all := losstest.Variants()
	for k, family := range all {
		b.Run(names[k], func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			rows, _ := losstest.RandomRows(random, family, 3000, 20)
			pooled, f := pose(rows, family, true)
			p, v := NewProximal(f), make([]float64, f.columns)
			p.Tune(1e-3, pooled.Penalty(10, 1))
			centres := [][]float64{losstest.Gaussian(random, f.columns, 1e-3), losstest.Gaussian(random, f.columns, 1e-3)}
			for round := 0; b.Loop(); round++ {
				copy(v, centres[round%2])
				p.Solve(v)
			}
		})
	}
}
