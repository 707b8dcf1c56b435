package design

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func featuresAt(d Design, values ...float64) []float64 {
	b, row := NewBuilder(d), make([]float64, d.Width())
	var columns []Column
	for _, x := range values {
		columns = append(columns, Column{Cells: []float64{x}})
	}
	for t, span := range d.Spans() {
		b.Fill(row[span.First:][:span.Width], t, columns)
	}
	return row
}

func TestInteractions(t *testing.T) {
	d := Design{
		Variables: []Variable{{Name: "a", Levels: []string{"p", "q", "r"}}, {Name: "b", Levels: []string{"u", "v"}},
			{Name: "x", Centre: 1, Scale: 2}},
		Terms: []Term{{[]int{0}, []bool{true}}, {[]int{0, 1, 2}, []bool{true, false, true}}},
	}
	if want := []string{"a=q", "a=r", "a=q:b=u:x", "a=r:b=u:x", "a=q:b=v:x", "a=r:b=v:x"}; !slices.Equal(d.Features(), want) {
		t.Errorf("the features are %v, want %v", d.Features(), want)
	}
	nan := math.NaN()
	for _, c := range []struct{ values, want []float64 }{
		{[]float64{1, 1, 7}, []float64{1, 0, 0, 0, 3, 0}},
		{[]float64{0, 0, 7}, []float64{0, 0, 0, 0, 0, 0}},
		{[]float64{2, Unseen, 7}, []float64{0, 1, 0, 0, 0, 0}},
		{[]float64{2, 0, nan}, []float64{0, 1, nan, nan, nan, nan}},
	} {
		if got := featuresAt(d, c.values...); !floats.Same(got, c.want) {
			t.Errorf("%v gives %v, want %v", c.values, got, c.want)
		}
	}
}

// The values are those of R's ns(x, knots = c(2, 5), Boundary.knots = c(1, 9)).
func TestSplineIsRs(t *testing.T) {
	d := Plain([]Variable{{Name: "x", Knots: []float64{1, 2, 5, 9}}})
	for x, want := range map[float64][]float64{
		-1:  {0.34511838513, -0.9490755591, 0.60395717397},
		1:   {0, 0, 0},
		1.5: {-0.079788443954, 0.23016040837, -0.14646571442},
		2:   {-0.12062997395, 0.41766992835, -0.26578995441},
		4:   {0.2364153408, 0.52731316995, -0.3009308917},
		8:   {0.13096454134, 0.36864215418, 0.49592901877},
		9:   {-0.15053763441, 0.41397849462, 0.73655913978},
		12:  {-1.0215053763, 0.55913978495, 1.4623655914},
	} {
		if got := featuresAt(d, x); !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("at %v got %v, want %v", x, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	wide := Variable{Levels: make([]string, 1000)}
	for name, d := range map[string]Design{
		"a knot on the boundary": Plain([]Variable{{Knots: []float64{1, 1, 2}}}),
		"a knot four times":      Plain([]Variable{{Knots: []float64{0, 1, 1, 1, 1, 2}}}),
		"two kinds":              Plain([]Variable{{Levels: []string{"a"}, Scale: 1}}),
		"an unknown variable":    {Terms: []Term{{[]int{0}, []bool{true}}}},
		"one level":              {[]Variable{{Levels: []string{"a"}}}, []Term{{[]int{0}, []bool{true}}}},
		"too wide":               {slices.Repeat([]Variable{wide}, 8), []Term{{[]int{0, 1, 2, 3, 4, 5, 6, 7}, make([]bool, 8)}}},
	} {
		if d.Check() == nil {
			t.Errorf("%s passes", name)
		}
	}
}
