package quadratic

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
func leastSquares(random *rand.Rand, n, rows int, likeness float64) (*Dense, []float64) {
	a := normals(random, n*rows)
	for i := rows; i < len(a); i++ {
		a[i] = likeness*a[i-rows] + math.Sqrt(1-likeness*likeness)*a[i]
	}
	floats.Scale(1/math.Sqrt(float64(rows)), a)
	d, gradient := NewUpdating(make([]float64, n*n), n, &matrix.Scratch{}), make([]float64, n)
	kernel.Gram(d.matrix, a, n, rows)
	kernel.MulVec(gradient, a, normals(random, rows))
	return d, gradient
}

// violation solves a model and checks the answer against a fresh gradient.
func violation(b Curvature, x, gradient []float64, l1, l2, slack float64) float64 {
	n := len(x)
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	q := Solver{Damping: 1e-12, L1: all(l1), L2: all(l2)}
	if slack > 0 {
		q.Slack = all(slack)
	}
	q.L1[0], q.L2[0] = 0, 0
	q.Minimise(b, slices.Clone(x), slices.Clone(gradient))
	move := floats.SubTo(make([]float64, n), q.z, x)
	b.Apply(q.gradient, move)
	floats.Add(q.gradient, gradient)
	floats.AddScaled(q.gradient, q.Damping, move)
	worst := 0.0
	for j, z := range q.z {
		if z == 0 {
			worst = max(worst, math.Abs(q.gradient[j])-q.L1[j])
		} else {
			worst = max(worst, math.Abs(q.derivative(j)))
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
	var secants []Secant
	for range 6 {
		c := Secant{normals(random, n), make([]float64, n)}
		truth.Apply(c.Y, c.S)
		secants = append(secants, c)
		for name, b := range map[string]Curvature{"corrected": other.Corrected(secants, &matrix.Scratch{}), "limited memory": NewLimitedMemory(secants, floats.Span(make([]float64, n), 0.5, 2), &matrix.Scratch{})} {
			got := make([]float64, n)
			if b.Apply(got, c.S); !floats.EqualApprox(got, c.Y, 1e-10) {
				t.Errorf("%s with %d secants takes s to %v, not %v", name, len(secants), got, c.Y)
			}
			if got := violation(b, make([]float64, n), gradient, 0.1, 0.01, 0); got > 1e-3 {
				t.Errorf("%s with %d secants: the violation is %g", name, len(secants), got)
			}
		}
	}
}

func TestASolveWithADenseMatrixDependsOnNoEarlierOne(t *testing.T) {
	const n = 40
	random := rand.New(rand.NewPCG(3, 1))
	h, gradient := leastSquares(random, n, 60, 0.9)
	used, x := NewDense(h.matrix, n), make([]float64, n)
	for _, l1 := range []float64{0.3, 0.25, 0.2, 0.22, 0.01} {
		s := Solver{L1: slices.Repeat([]float64{l1}, n), L2: slices.Repeat([]float64{0.01}, n)}
		want := slices.Clone(x)
		s.Minimise(NewDense(h.matrix, n), want, slices.Clone(gradient))
		if !s.Minimise(used, x, gradient) || !slices.Equal(x, want) {
			t.Errorf("at %g a used factor gives %v, and a new one %v", l1, x, want)
		}
	}
}
