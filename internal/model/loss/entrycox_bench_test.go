package loss

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// BenchmarkCox shows that the time a row does not grow with the rows, also when they enter late and no times are tied.
func BenchmarkCox(b *testing.B) {
	for _, late := range []bool{false, true} {
		for _, n := range []int{5_000, 50_000, 500_000} {
			random := rand.New(rand.NewPCG(1, 1))
			rows, eta, slope, curvature := lateRows(random, n, 1<<30), normals(random, n), make([]float64, n), make([]float64, n)
			if !late {
				rows.Entry = nil
			}
			l := New(rows, vec.UpTo(n), coxFamily, matrix.Scaling{})
			for _, step := range []struct {
				name string
				do   func()
			}{
				{"sort", func() { New(rows, vec.UpTo(n), coxFamily, matrix.Scaling{}) }},
				{"evaluate", func() { l.Evaluate(slope, curvature, eta) }},
				{"hessian", func() { l.Hessian(eta, curvature).Multiply(slope) }},
			} {
				b.Run(fmt.Sprintf("late=%v/rows=%d/%s", late, n, step.name), func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						step.do()
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/row")
				})
			}
		}
	}
}
