package main

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/peer"
)

// stack holds every agent's vector.
type stack [agents][dimension]float64

// paperForm is PG-EXTRA as its paper states it, on all agents at once and with none of kedge:
//
//	z⁺ = z + Wx − (I + W)x⁻/2 − α(∇f(x) − ∇f(x⁻)),  x⁺ = prox(z⁺)
//
// It returns the points after each round.
func paperForm(step float64, rounds int) (course []stack) {
	mix := func(x *stack, i, j int) float64 {
		return (x[(i+agents-1)%agents][j] + x[i][j] + x[(i+1)%agents][j]) / 3
	}
	var z, x, before, gradientBefore stack
	for range rounds {
		var next, gradient stack
		for i := range agents {
			costOf(i).Grad(gradient[i][:], x[i][:])
			for j := range dimension {
				z[i][j] += mix(&x, i, j) - (before[i][j]+mix(&before, i, j))/2 - step*(gradient[i][j]-gradientBefore[i][j])
				next[i][j] = math.Copysign(max(math.Abs(z[i][j])-step*penalty, 0), z[i][j])
			}
		}
		x, before, gradientBefore = next, x, gradient
		course = append(course, x)
	}
	return course
}

func TestTheRoundsAreThoseOfThePapersForm(t *testing.T) {
	given := problem
	given.Step = 0.02
	course := paperForm(given.Step, 2000)
	solution, errors := course[len(course)-1][0], []float64{}
	for _, points := range course {
		worst := 0.0
		for _, x := range points {
			var gap, size float64
			for j, v := range solution {
				gap, size = math.Hypot(gap, x[j]-v), math.Hypot(size, v)
			}
			worst = max(worst, gap/size)
		}
		errors = append(errors, worst)
		if worst <= 1e-6 {
			break
		}
	}
	curves, err := kedge.Compare(t.Context(), allCosts(), kedge.Comparison{
		Problem: given, Methods: []string{"pg-extra"}, Algorithms: []peer.Algorithm{extra},
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range curves {
		if c.Rounds != len(errors) {
			t.Fatalf("%s takes %d rounds, and the paper's form %d", c.Method, c.Rounds, len(errors))
		}
		for k, want := range errors {
			if math.Abs(c.Errors[k]-want) > 1e-10 {
				t.Fatalf("%s: round %d has the error %g, want %g", c.Method, k+1, c.Errors[k], want)
			}
		}
	}
}

func TestTheAlgorithmIsShort(t *testing.T) {
	source, err := os.ReadFile("extra.go")
	if lines := strings.Count(string(source), "\n"); err != nil || lines >= 50 {
		t.Errorf("%d lines (error %v)", lines, err)
	}
}

func TestTheFiguresAreDrawn(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := compare(t.Context()); err != nil {
		t.Fatal(err)
	}
	if figure, err := os.ReadFile("figures/ticks-loss.svg"); err != nil || !strings.Contains(string(figure), extra.Name) {
		t.Errorf("the plot lacks the algorithm (error %v)", err)
	}
}
