package expression

import (
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// Arguments matches a call's arguments to its parameters as R does: by name first, and then in order. The first
// `required` parameters must be given, and any other that is not is nil. A parameter written "(name)" holds the place
// of one that R has and kedge lacks.
func (n *Node) Arguments(required int, parameters ...string) ([]*Node, error) {
	offered := slices.DeleteFunc(slices.Clone(parameters), isPlaceholder)
	matched := make([]*Node, len(parameters))
	for _, arg := range n.Args {
		if arg.Label == "" {
			continue
		}
		k := slices.Index(parameters, arg.Label)
		if k < 0 || isPlaceholder(arg.Label) {
			return nil, arg.Errorf("%s has no argument %q in kedge; %s", n.Text, arg.Label, Suggest(arg.Label, "its arguments", offered))
		}
		if matched[k] != nil {
			return nil, arg.Errorf("%s is given %s twice", n.Text, arg.Label)
		}
		matched[k] = arg
	}
	for _, arg := range n.Args {
		if arg.Label != "" {
			continue
		}
		k := slices.Index(matched, nil)
		if k < 0 || isPlaceholder(parameters[k]) {
			return nil, arg.Errorf("%s takes no argument in this place; its arguments are %s", n.Text, strings.Join(offered, ", "))
		}
		matched[k] = arg
	}
	if k := slices.Index(matched[:required], nil); k >= 0 {
		return nil, n.Errorf("%s needs its argument %s", n.Text, parameters[k])
	}
	return matched, nil
}

func isPlaceholder(parameter string) bool { return strings.HasPrefix(parameter, "(") }

// Suggest offers the nearest of the known names, or else lists them under a heading such as "the functions".
func Suggest(typed, heading string, known []string) string {
	if nearest, found := words.Nearest(typed, known, strings.ToLower); found {
		return words.DidYouMean(nearest)
	}
	return heading + " are " + strings.Join(known, ", ")
}

// Items returns what n lists with c(), or else n alone.
func (n *Node) Items() ([]*Node, error) {
	n = n.Bare()
	if !n.Is(Call, "c") {
		return []*Node{n}, nil
	}
	if len(n.Args) == 0 {
		return nil, n.Errorf("c() lists nothing")
	}
	return n.Args, nil
}

// Number returns the value of an expression that reads no column, such as -1/3.
func (n *Node) Number() (float64, error) {
	f, err := compileFixed(n)
	if err != nil {
		return 0, err
	}
	if f.Type != Number {
		return 0, n.Errorf("%s stands where a number should be", n)
	}
	x, _ := f.Number()
	if math.IsNaN(x) {
		return 0, n.Errorf("%s has no value", n)
	}
	return x, nil
}

// Numbers is Number for each of the Items.
func (n *Node) Numbers() ([]float64, error) {
	items, err := n.Items()
	if err != nil {
		return nil, err
	}
	numbers := make([]float64, len(items))
	for k, item := range items {
		if numbers[k], err = item.Number(); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

// Switch returns an argument that is TRUE or FALSE, or the default if n is nil.
func (n *Node) Switch(byDefault bool) (bool, error) {
	if n == nil {
		return byDefault, nil
	}
	if !n.Is(Constant, "TRUE") && !n.Is(Constant, "FALSE") {
		return false, n.Errorf("%s stands where TRUE or FALSE should be", n)
	}
	return n.Text == "TRUE", nil
}

// texts returns the Items as levels are spelt. NA is the empty text.
func (n *Node) texts() ([]string, error) {
	items, err := n.Items()
	if err != nil {
		return nil, err
	}
	texts := make([]string, len(items))
	for k, item := range items {
		f, err := compileFixed(item)
		if err != nil {
			return nil, err
		}
		texts[k], _ = f.Text()
	}
	return texts, nil
}

func compileFixed(n *Node) (*Function, error) {
	for name := range n.Names() {
		return nil, name.Errorf("a fixed value is needed here, and %s would be a column; put text in quotes", name)
	}
	return Compile(n, nil)
}
