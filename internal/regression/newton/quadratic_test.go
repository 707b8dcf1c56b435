package newton

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
)

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// leastSquares returns AᵀA and a gradient in its range, for n columns of so many
// rows. Each column repeats the one before to the given degree.
func leastSquares(random *rand.Rand, n, rows int, likeness float64) (*dense, []float64) {
	a := normals(random, n*rows)
	for i := rows; i < len(a); i++ {
		a[i] = likeness*a[i-rows] + math.Sqrt(1-likeness*likeness)*a[i]
	}
	floats.Scale(1/math.Sqrt(float64(rows)), a)
	d, gradient := &dense{n: n, matrix: make([]float64, n*n), scratch: &matrix.Scratch{}}, make([]float64, n)
	kernel.Gram(d.matrix, a, n, rows)
	kernel.MulVec(gradient, a, normals(random, rows))
	return d, gradient
}

// violation solves a model and checks the answer against a fresh gradient.
func violation(b curvature, x, gradient []float64, l1, l2, slack float64) float64 {
	n := len(x)
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	q := quadratic{b: b, damping: 1e-12, l1: all(l1), l2: all(l2), slack: all(slack), z: slices.Clone(x), slope: slices.Clone(gradient)}
	q.l1[0], q.l2[0] = 0, 0
	q.minimise(&matrix.Scratch{})
	move := floats.SubTo(make([]float64, n), q.z, x)
	b.apply(q.slope, move)
	floats.Add(q.slope, gradient)
	floats.AddScaled(q.slope, q.damping, move)
	worst := 0.0
	for j, z := range q.z {
		if z == 0 {
			worst = max(worst, math.Abs(q.slope[j])-q.l1[j])
		} else {
			worst = max(worst, math.Abs(q.pull(j)))
		}
	}
	return worst
}

func TestTheModelIsSolvedExactlyEvenWhenSingular(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		n, rows := 1+random.IntN(60), 1+random.IntN(80)
		b, gradient := leastSquares(random, n, rows, []float64{0, 0.9, 0.9999, 1}[trial%4])
		x := make([]float64, n)
		if trial%3 == 0 {
			x = normals(random, n)
		}
		// The same factor serves each penalty in turn.
		for _, penalty := range [][2]float64{{0.3, 0}, {0.01, 0}, {1e-5, 0}, {0.01, 0.01}, {0, 0.1}, {0, 0}} {
			for _, slack := range []float64{0, 1e-4} {
				if got := violation(b, x, gradient, penalty[0], penalty[1], slack); !(got <= slack+1e-9) {
					t.Fatalf("trial %d, %d × %d, penalty %v, slack %g: the violation is %g", trial, rows, n, penalty, slack, got)
				}
			}
		}
	}
}

func TestSecantsAreHonoured(t *testing.T) {
	const n = 30
	random := rand.New(rand.NewPCG(2, 1))
	truth, gradient := leastSquares(random, n, 50, 0.9)
	other, _ := leastSquares(random, n, 50, 0)
	var secants []secant
	for range 6 {
		c := secant{normals(random, n), make([]float64, n)}
		truth.apply(c.y, c.s)
		secants = append(secants, c)
		for name, b := range map[string]curvature{"corrected": other.corrected(secants, &matrix.Scratch{}), "limited memory": newLimitedMemory(secants, 1, &matrix.Scratch{})} {
			got := make([]float64, n)
			if b.apply(got, c.s); !floats.EqualApprox(got, c.y, 1e-10) {
				t.Errorf("%s with %d secants takes s to %v, not %v", name, len(secants), got, c.y)
			}
			if got := violation(b, make([]float64, n), gradient, 0.1, 0.01, 0); got > 1e-3 {
				t.Errorf("%s with %d secants: the violation is %g", name, len(secants), got)
			}
		}
	}
}
