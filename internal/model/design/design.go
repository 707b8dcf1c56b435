// Package design turns a row's variables into its features. It is the one place that does so, for fitting and for
// prediction, with a formula or without.
package design

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxProductWidth bounds the features of a design that multiplies variables.
const MaxProductWidth = 100_000

// Design says which features a row has, in which order.
type Design struct {
	Variables []Variable
	Terms     []Term
}

// Variable is one value of a row, with all that has been learnt of it from the fitted rows.
type Variable struct {
	Name string
	// Levels, if there are any, make it a factor, whose value is a place among them.
	Levels []string
	// Knots, if there are any, make it a natural cubic spline. The first and the last are the boundary.
	Knots []float64
	// Unless Scale is 0, the feature is (value − Centre) / Scale.
	Centre, Scale float64
}

// Term multiplies the features of some variables, each with each.
type Term struct {
	// Variables are places in Design.Variables. The features of the first vary fastest.
	Variables []int
	// Contrasts tells, for each, whether a factor goes without its first level.
	Contrasts []bool
}

// Plain returns the design in which each variable is a term, and a factor has an indicator for every level.
func Plain(variables []Variable) Design {
	d := Design{Variables: variables, Terms: make([]Term, len(variables))}
	places, noContrast := make([]int, len(variables)), []bool{false}
	for v := range variables {
		places[v] = v
		d.Terms[v] = Term{places[v : v+1], noContrast}
	}
	return d
}

// Span is a term's place among the features.
type Span struct {
	Name         string
	First, Width int
}

// Spans returns one for each term.
func (d Design) Spans() []Span {
	spans, first := make([]Span, len(d.Terms)), 0
	for t, term := range d.Terms {
		spans[t] = Span{d.nameOf(term), first, d.widthOf(term)}
		first += spans[t].Width
	}
	return spans
}

func (d Design) nameOf(term Term) string {
	names := make([]string, len(term.Variables))
	for k, v := range term.Variables {
		names[k] = d.Variables[v].Name
	}
	return strings.Join(names, ":")
}

// Width returns the number of features.
func (d Design) Width() (width int) {
	for _, term := range d.Terms {
		width += d.widthOf(term)
	}
	return width
}

// widthOf stops counting just above MaxProductWidth, so that it cannot overflow.
func (d Design) widthOf(term Term) int {
	width := 1
	for k, v := range term.Variables {
		width = min(width*d.Variables[v].width(term.Contrasts[k]), MaxProductWidth+1)
	}
	return width
}

func (v *Variable) width(contrast bool) int {
	switch {
	case len(v.Knots) > 0:
		return len(v.Knots) - 1
	case len(v.Levels) == 0:
		return 1
	case contrast:
		return len(v.Levels) - 1
	}
	return len(v.Levels)
}

// Features names the features as R does, but with = before a level.
func (d Design) Features() []string {
	features := make([]string, 0, d.Width())
	for _, term := range d.Terms {
		names := d.Variables[term.Variables[0]].features(term.Contrasts[0])
		for k, v := range term.Variables[1:] {
			var products []string
			for _, slow := range d.Variables[v].features(term.Contrasts[k+1]) {
				for _, fast := range names {
					products = append(products, fast+":"+slow)
				}
			}
			names = products
		}
		features = append(features, names...)
	}
	return features
}

func (v *Variable) features(contrast bool) []string {
	names := make([]string, v.width(contrast))
	for j := range names {
		switch {
		case len(v.Levels) > 0:
			names[j] = v.Name + "=" + v.Levels[len(v.Levels)-len(names)+j]
		case len(names) > 1:
			names[j] = v.Name + strconv.Itoa(j+1)
		default:
			names[j] = v.Name
		}
	}
	return names
}

// Copies returns the variable whose value is a term's one feature, if there is one.
func (d Design) Copies(term Term) (variable int, copies bool) {
	v := &d.Variables[term.Variables[0]]
	return term.Variables[0], len(term.Variables) == 1 && len(v.Levels) == 0 && len(v.Knots) == 0 && v.Scale == 0
}

// Check refuses a design that contradicts itself. No other method may be called on such a one.
func (d Design) Check() error {
	for _, v := range d.Variables {
		if err := v.check(); err != nil {
			return fmt.Errorf("%s: %w", v.Name, err)
		}
	}
	unknown := func(v int) bool { return v < 0 || v >= len(d.Variables) }
	multiplies := false
	for _, term := range d.Terms {
		if len(term.Variables) == 0 || len(term.Contrasts) != len(term.Variables) || slices.ContainsFunc(term.Variables, unknown) {
			return errors.New("a term does not match the variables")
		}
		if d.widthOf(term) == 0 {
			return fmt.Errorf("%s has no feature", d.nameOf(term))
		}
		multiplies = multiplies || len(term.Variables) > 1
	}
	if multiplies && d.Width() > MaxProductWidth {
		return fmt.Errorf("the terms give more than %d features", MaxProductWidth)
	}
	return nil
}

func (v *Variable) check() error {
	switch {
	case len(v.Levels) > 0 && (len(v.Knots) > 0 || v.Scale != 0), len(v.Knots) > 0 && v.Scale != 0:
		return errors.New("it is of two kinds")
	case !finite(v.Centre) || !finite(v.Scale):
		return errors.New("its centre or its scale is not finite")
	case len(v.Knots) > 0:
		return CheckKnots(v.Knots)
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
