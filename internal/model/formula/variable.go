package formula

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/expression"
)

// Variable is a column or a call among the terms.
type Variable struct {
	// Name is its text, as R spells it.
	Name string
	// Node computes it from one row. For ns and scale that is their first argument.
	Node *expression.Node
	// At most one of these is set.
	Spline  *Spline
	Scaling *Scaling
}

// Spline is what a call of ns says.
type Spline struct {
	// DF is the number of features, which is one more than the inner knots.
	DF int
	// Knots are the inner ones, or nil if they are quantiles. Boundary is nil if it is the range of the values.
	Knots, Boundary []float64
}

// Probabilities returns those of the quantiles that are the knots which the call leaves open, in ascending order.
func (s *Spline) Probabilities() (probabilities []float64) {
	for k := 1; k < s.DF && s.Knots == nil; k++ {
		probabilities = append(probabilities, float64(k)*(1/float64(s.DF)))
	}
	if s.Boundary == nil {
		return slices.Concat([]float64{0}, probabilities, []float64{1})
	}
	return probabilities
}

// Inside returns the values that those quantiles are of: any beyond a given boundary is NaN.
func (s *Spline) Inside(values []float64) []float64 {
	if s.Boundary == nil {
		return values
	}
	inside := slices.Clone(values)
	for i, x := range inside {
		if x < s.Boundary[0] || x > s.Boundary[1] {
			inside[i] = math.NaN()
		}
	}
	return inside
}

// KnotsGiven returns all knots, with the boundary at both ends, given the quantiles at the Probabilities.
func (s *Spline) KnotsGiven(quantiles []float64) []float64 {
	boundary, inner := s.Boundary, quantiles
	if last := len(quantiles) - 1; boundary == nil {
		boundary, inner = []float64{quantiles[0], quantiles[last]}, quantiles[1:last]
	}
	return slices.Concat(boundary[:1], s.Knots, inner, boundary[1:])
}

// Scaling is what a call of scale says. NaN stands for what is to come from the rows: their mean, and their spread about the centre.
type Scaling struct{ Centre, Scale float64 }

// ParseVariable reads a Variable's Name.
func ParseVariable(name string) (Variable, error) {
	n, err := expression.Parse(Flag, name)
	if err != nil {
		return Variable{}, err
	}
	return variableOf(n)
}

// Learns tells whether the variable needs something of all rows, other than levels.
func (v Variable) Learns() bool {
	if s := v.Spline; s != nil {
		return s.Boundary == nil || len(s.Knots) < s.DF-1
	}
	return v.Scaling != nil && (math.IsNaN(v.Scaling.Centre) || math.IsNaN(v.Scaling.Scale))
}

// Design returns the variable as a design has it, but for its levels. If it Learns, the numbers only hold their places.
func (v Variable) Design() design.Variable {
	d := design.Variable{Name: v.Name}
	switch {
	case v.Spline != nil && v.Learns():
		d.Knots = floats.Span(make([]float64, v.Spline.DF+1), 0, 1)
	case v.Spline != nil:
		d.Knots = v.Spline.KnotsGiven(nil)
	case v.Scaling != nil && v.Learns():
		d.Scale = 1
	case v.Scaling != nil:
		d.Centre, d.Scale = v.Scaling.Centre, v.Scaling.Scale
	}
	return d
}

func variableOf(n *expression.Node) (v Variable, err error) {
	v = Variable{Name: n.String(), Node: n}
	switch {
	case n.Is(expression.Call, "ns"):
		v.Node, v.Spline, err = splineOf(n)
	case n.Is(expression.Call, "scale"):
		v.Node, v.Scaling, err = scalingOf(n)
	}
	if err != nil {
		return v, err
	}
	_, err = compileVarying(v.Node)
	return v, err
}

func splineOf(call *expression.Node) (*expression.Node, *Spline, error) {
	args, err := call.Arguments(1, "x", "df", "knots", "(intercept)", "Boundary.knots")
	if err != nil {
		return nil, nil, err
	}
	s, df, knots, boundary := &Spline{DF: 1}, args[1], args[2], args[4]
	if boundary != nil {
		if s.Boundary, err = finiteAscending(boundary); err != nil {
			return nil, nil, err
		}
		if len(s.Boundary) != 2 || s.Boundary[0] == s.Boundary[1] {
			return nil, nil, boundary.Errorf("Boundary.knots are two different numbers, as in c(40, 90)")
		}
	}
	switch {
	case df != nil && knots != nil:
		err = df.Errorf("R ignores df beside knots; give one of them")
	case df != nil:
		err = s.setDF(df)
	case knots != nil:
		err = s.setKnots(knots)
	}
	return args[0].Bare(), s, err
}

func (s *Spline) setDF(n *expression.Node) error {
	df, err := n.Number()
	if err == nil && (df < 1 || df > design.MaxSplineWidth || df != math.Trunc(df)) {
		return n.Errorf("df must be a whole number from 1 to %d", design.MaxSplineWidth)
	}
	s.DF = int(df)
	return err
}

func (s *Spline) setKnots(n *expression.Node) (err error) {
	if s.Knots, err = finiteAscending(n); err != nil {
		return err
	}
	s.DF = len(s.Knots) + 1
	if s.DF > design.MaxSplineWidth {
		return n.Errorf("a spline can have at most %d knots", design.MaxSplineWidth-1)
	}
	if s.Boundary == nil {
		return nil
	}
	if err := design.CheckKnots(s.KnotsGiven(nil)); err != nil {
		return n.Errorf("%v; move it", err)
	}
	return nil
}

func finiteAscending(n *expression.Node) ([]float64, error) {
	numbers, err := n.Numbers()
	if err == nil && slices.ContainsFunc(numbers, func(x float64) bool { return math.IsInf(x, 0) }) {
		err = n.Errorf("a knot cannot be infinite")
	}
	slices.Sort(numbers)
	return numbers, err
}

func scalingOf(call *expression.Node) (*expression.Node, *Scaling, error) {
	args, err := call.Arguments(1, "x", "center", "scale")
	if err != nil {
		return nil, nil, err
	}
	s := &Scaling{}
	if s.Centre, err = switchOrNumber(args[1], 0); err != nil {
		return nil, nil, err
	}
	if s.Scale, err = switchOrNumber(args[2], 1); err != nil {
		return nil, nil, err
	}
	if s.Scale == 0 {
		return nil, nil, args[2].Errorf("the scale cannot be 0")
	}
	return args[0].Bare(), s, nil
}

// switchOrNumber returns NaN for TRUE, which is the default, and off for FALSE.
func switchOrNumber(n *expression.Node, off float64) (float64, error) {
	switch {
	case n == nil || n.Is(expression.Constant, "TRUE"):
		return math.NaN(), nil
	case n.Is(expression.Constant, "FALSE"):
		return off, nil
	}
	x, err := n.Number()
	if err == nil && math.IsInf(x, 0) {
		err = n.Errorf("a finite number is needed here")
	}
	return x, err
}
