package expression

import (
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

func (c *compiler) operator(n *Node) (value, error) {
	switch n.Text {
	case "~":
		return value{}, n.Errorf("~ belongs only between the two sides of a formula")
	case ":":
		return value{}, n.Errorf("inside a call or a filter, R's : makes a sequence, which kedge lacks; list the values with c()")
	case "%in%":
		return c.membership(n)
	}
	operands, err := c.compileAll(n.Args)
	if err != nil {
		return value{}, err
	}
	switch {
	case len(operands) == 1:
		return c.prefix(n.Text, operands[0])
	case n.Text == "&" || n.Text == "|":
		return c.connective(n.Text, operands[0], operands[1])
	case binary[n.Text] == comparison:
		return c.compare(n, operands[0], operands[1])
	}
	return c.arithmetic(n, operands[0], operands[1])
}

func (c *compiler) prefix(operator string, v value) (value, error) {
	x, err := c.asPlainNumber(v)
	switch operator {
	case "-":
		return value{typ: Number, lists: v.lists, number: func() float64 { return -x() }}, err
	case "+":
		return value{typ: Number, lists: v.lists, number: x}, err
	}
	return value{typ: Truth, number: func() float64 {
		operand := x()
		if math.IsNaN(operand) {
			return operand
		}
		return truth(operand == 0)
	}}, err
}

// bothNumbers is asNumber, or asPlainNumber, for two operands.
func bothNumbers(as func(value) (func() float64, error), a, b value) (x, y func() float64, err error) {
	if x, err = as(a); err != nil {
		return nil, nil, err
	}
	y, err = as(b)
	return x, y, err
}

// connective follows R's logic of three values: FALSE & NA is FALSE, and TRUE | NA is TRUE.
func (c *compiler) connective(operator string, a, b value) (value, error) {
	left, right, err := bothNumbers(c.asPlainNumber, a, b)
	deciding := operator == "|"
	decides := func(x float64) bool { return !math.IsNaN(x) && (x != 0) == deciding }
	return value{typ: Truth, number: c.absorbing(func() float64 {
		x := left()
		if decides(x) {
			return truth(deciding)
		}
		switch y := right(); {
		case decides(y):
			return truth(deciding)
		case math.IsNaN(x) || math.IsNaN(y):
			return math.NaN()
		}
		return truth(!deciding)
	})}, err
}

// The conversions keep a processor from fusing a product with a sum, which would change the last bit.
var arithmetic = map[string]struct {
	apply               func(x, y float64) float64
	undefined, infinite string
}{
	"+": {func(x, y float64) float64 { return x + y }, "infinities cancel", "a sum overflows"},
	"-": {func(x, y float64) float64 { return x - y }, "infinities cancel", "a difference overflows"},
	"*": {func(x, y float64) float64 { return float64(x * y) }, "an infinity is multiplied by 0", "a product overflows"},
	"/": {func(x, y float64) float64 { return x / y }, "0 is divided by 0", "a number is divided by 0"},
	"^": {raise, "a negative number has no such power", "a power overflows, or is a negative one of 0"},
}

func raise(x, y float64) float64 {
	if y == 2 {
		return float64(x * x)
	}
	return math.Pow(x, y)
}

func (c *compiler) arithmetic(n *Node, a, b value) (value, error) {
	as, typ := c.asPlainNumber, Number
	if n.Text == "+" || n.Text == "-" {
		as = c.asNumber
		var err error
		if typ, err = typeOfSum(n, a.typ, b.typ); err != nil {
			return value{}, err
		}
	}
	left, right, err := bothNumbers(as, a, b)
	op := arithmetic[n.Text]
	return value{typ: typ, lists: slices.Concat(a.lists, b.lists), number: func() float64 {
		x, y := left(), right()
		result := op.apply(x, y)
		if !isFinite(result) {
			c.explain(result, x, y, op.undefined, op.infinite)
		}
		return result
	}}, err
}

// typeOfSum knows that a date and days give a date, and that two dates differ by days.
func typeOfSum(n *Node, a, b Type) (Type, error) {
	switch {
	case a == Unknown || b == Unknown:
		return Unknown, nil
	case a == Date && b == Date && n.Text == "+":
		return Unknown, n.Errorf("two dates cannot be added")
	case a == Date && b == Date:
		return Number, nil
	case b == Date && n.Text == "-" && !a.IsText():
		return Unknown, n.Errorf("a date can only be subtracted from a date; write a fixed one as as.Date(\"2020-01-31\")")
	case a == Date || b == Date:
		return Date, nil
	}
	return Number, nil
}

var comparisons = map[string]func(x, y float64) bool{
	"==": func(x, y float64) bool { return x == y },
	"!=": func(x, y float64) bool { return x != y },
	"<":  func(x, y float64) bool { return x < y },
	"<=": func(x, y float64) bool { return x <= y },
	">":  func(x, y float64) bool { return x > y },
	">=": func(x, y float64) bool { return x >= y },
}

func (c *compiler) compare(n *Node, a, b value) (_ value, err error) {
	if a, err = dateIfBeside(a, b); err != nil {
		return value{}, err
	}
	if b, err = dateIfBeside(b, a); err != nil {
		return value{}, err
	}
	switch equality := n.Text == "==" || n.Text == "!="; {
	case equality && (a.typ.IsText() || b.typ.IsText()):
		return c.compareTexts(n, a, b)
	case a.typ == Unknown && b.typ == Text, a.typ == Text && b.typ == Unknown: // the column may hold dates at other sites
		return value{typ: Truth, number: math.NaN}, nil
	case a.typ == Text && b.typ == Text:
		return value{}, n.Errorf("the order of texts depends on the language, so they cannot be compared with %s; use %%in%%", n.Text)
	case a.typ == Date && b.typ == Number, a.typ == Number && b.typ == Date:
		return value{}, n.Errorf("a date is compared with a number; write a fixed date in quotes, as in \"2020-01-31\"")
	}
	left, right, err := bothNumbers(c.asNumber, a, b)
	holds := comparisons[n.Text]
	return value{typ: Truth, number: func() float64 {
		x, y := left(), right()
		if math.IsNaN(x) || math.IsNaN(y) {
			return math.NaN()
		}
		return truth(holds(x, y))
	}}, err
}

func (c *compiler) compareTexts(n *Node, a, b value) (value, error) {
	for _, pair := range [][2]value{{a, b}, {b, a}} {
		if err := checkComparable(pair[0], pair[1]); err != nil {
			return value{}, err
		}
	}
	left, right, equal := c.comparedText(a, b), c.comparedText(b, a), n.Text == "=="
	return value{typ: Truth, number: func() float64 {
		x, y := left(), right()
		if x == "" || y == "" {
			return math.NaN()
		}
		return truth((x == y) == equal)
	}}, nil
}

// checkComparable refuses comparisons that would be false or missing in every row.
func checkComparable(v, other value) error {
	switch {
	case v.typ == LocalDate:
		return v.node.UnclearDate()
	case v.node.Is(Quoted, ""):
		return v.node.Errorf("an empty cell is missing; test for it with is.na()")
	case v.typ == Text && v.column != "" && other.typ == Number:
		return other.node.Errorf("%s is text, and is compared with a number; write one of its values in quotes", v.node)
	}
	return nil
}

// comparedText spells quoted text as the cells of the column beside it are spelt, so that "1.0" finds 1.
func (c *compiler) comparedText(v, beside value) func() string {
	if v.node.Form == Quoted {
		return fixed(beside.respell(v.node.Text))
	}
	return c.asText(v)
}

// respell returns text as it would be read from a cell of v, if that is a column.
func (v value) respell(text string) string {
	if v.column == "" || v.typ == Code {
		return text
	}
	return canonical(text)
}

func canonical(text string) string {
	if _, spelling, isNumber := numeral.Point.Canonical([]byte(text)); isNumber {
		return spelling
	}
	if upper := strings.ToUpper(text); upper == "TRUE" || upper == "FALSE" {
		return upper
	}
	return text
}

// membership is never missing: as in R, a missing value is only in a list that has NA.
func (c *compiler) membership(n *Node) (value, error) {
	v, err := c.compile(n.Args[0])
	if err != nil {
		return value{}, err
	}
	items, err := c.listBeside(n.Args[1], v)
	if err != nil {
		return value{}, err
	}
	if v.typ.IsText() || slices.ContainsFunc(items, func(item value) bool { return item.typ.IsText() }) {
		return c.amongTexts(v, items)
	}
	listed, listsNA := map[float64]bool{}, false
	for _, item := range items {
		x := item.number()
		listed[x], listsNA = true, listsNA || math.IsNaN(x)
	}
	number, err := c.asNumber(v)
	return value{typ: Truth, number: c.absorbing(func() float64 {
		x := number()
		return truth(listed[x] || listsNA && math.IsNaN(x))
	})}, err
}

// listBeside compiles the fixed items that v is looked for among.
func (c *compiler) listBeside(list *Node, v value) ([]value, error) {
	nodes, err := list.Items()
	if err != nil {
		return nil, err
	}
	items := make([]value, len(nodes))
	for k, node := range nodes {
		f, err := compileFixed(node)
		if err != nil {
			return nil, err
		}
		if items[k], err = dateIfBeside(f.value, v); err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (c *compiler) amongTexts(v value, items []value) (value, error) {
	// In R a list with any text is all text.
	first := items[max(0, slices.IndexFunc(items, func(item value) bool { return item.typ.IsText() }))]
	if err := checkComparable(v, first); err != nil {
		return value{}, err
	}
	listed := map[string]bool{}
	for _, item := range items {
		listed[c.comparedText(item, v)()] = true
	}
	text := c.asText(v)
	return value{typ: Truth, number: c.absorbing(func() float64 { return truth(listed[text()]) })}, nil
}
