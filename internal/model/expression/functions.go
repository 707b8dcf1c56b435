package expression

import (
	"maps"
	"math"
	"slices"
)

// function compiles a call.
type function func(c *compiler, call *Node) (value, error)

// functions is the whole table of functions of one row. It is filled by init, since its entries compile their arguments.
var functions map[string]function

func init() {
	logarithm := func(f func(float64) float64) function {
		return mathematical(f, "a negative number has no logarithm", "0 has no logarithm")
	}
	functions = map[string]function{
		"I":       (*compiler).identity,
		"log":     (*compiler).log,
		"log2":    logarithm(math.Log2),
		"log10":   logarithm(log10),
		"log1p":   mathematical(math.Log1p, "log1p needs a number above -1", "log1p needs a number above -1"),
		"exp":     mathematical(math.Exp, "", "exp overflows"),
		"sqrt":    mathematical(math.Sqrt, "a negative number has no square root", ""),
		"abs":     mathematical(math.Abs, "", ""),
		"pmin":    extreme(func(x, y float64) float64 { return min(x, y) }),
		"pmax":    extreme(func(x, y float64) float64 { return max(x, y) }),
		"ifelse":  (*compiler).ifelse,
		"is.na":   (*compiler).isNA,
		"as.Date": (*compiler).asDate,
		"factor":  (*compiler).factor,
		"relevel": (*compiler).relevel,
		"cut":     (*compiler).cut,
	}
}

// elsewhere explains the calls that are known, but are no function of one row.
var elsewhere = map[string]string{
	"c":       "makes a list, which can only follow %in% or be an argument such as breaks",
	"ns":      "depends on all rows, so it can only be a term of a formula, and not be inside another call",
	"scale":   "depends on all rows, so it can only be a term of a formula, and not be inside another call",
	"Surv":    "can only be the left side of a formula",
	"offset":  "can only be added to a formula as a term",
	"strata":  "can only be added to a formula as a term",
	"cluster": "can only be added to a formula as a term",
}

// instead has what to write for some of R's functions that kedge lacks.
var instead = map[string]string{
	"poly": "write x + I(x^2), or ns(x, 3)", "bs": "write ns", "rcs": "write ns", "s": "write ns", "pspline": "write ns",
	"as.factor": "write factor", "as.numeric": "write I(), and 1 * x for a truth value", "as.integer": "write 1 * x for a truth value",
	"min": "write pmin", "max": "write pmax", "ln": "write log", "cbind": "give a row for each outcome, and its number in --counts",
	"difftime": "subtract the dates to get days", "interaction": "write a:b",
}

func (c *compiler) call(n *Node) (value, error) {
	if compile, known := functions[n.Text]; known {
		return compile(c, n)
	}
	if why, known := elsewhere[n.Text]; known {
		return value{}, n.Errorf("%s %s", n.Text, why)
	}
	remedy, known := instead[n.Text]
	if !known {
		all := slices.Concat(slices.Sorted(maps.Keys(functions)), slices.Sorted(maps.Keys(elsewhere)))
		remedy = Suggest(n.Text, "the functions", all)
	}
	return value{}, n.Errorf("kedge has no function %q; %s", n.Text, remedy)
}

// only compiles the argument of a function that takes one.
func (c *compiler) only(call *Node) (value, error) {
	args, err := call.Arguments(1, "x")
	if err != nil {
		return value{}, err
	}
	return c.compile(args[0])
}

func (c *compiler) identity(call *Node) (value, error) { return c.only(call) }

// mathematical makes a function of a number, given the reasons for which its result may not be finite.
func mathematical(f func(float64) float64, undefined, infinite string) function {
	return func(c *compiler, call *Node) (value, error) {
		v, err := c.only(call)
		if err != nil {
			return value{}, err
		}
		return c.applied(f, v, undefined, infinite)
	}
}

func (c *compiler) applied(f func(float64) float64, v value, undefined, infinite string) (value, error) {
	operand, err := c.asPlainNumber(v)
	return value{typ: Number, lists: v.lists, number: func() float64 {
		x := operand()
		result := f(x)
		if !isFinite(result) {
			c.explain(result, x, 0, undefined, infinite)
		}
		return result
	}}, err
}

// log10 is exact at the powers of ten, where math.Log10 is not, so that log10(x) >= 3 holds at 1000.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); math.Abs(result-whole) < 1e-12 && math.Pow10(int(whole)) == x {
		return whole
	}
	return result
}

func (c *compiler) log(call *Node) (value, error) {
	args, err := call.Arguments(1, "x", "base")
	if err != nil {
		return value{}, err
	}
	f := math.Log
	if args[1] != nil {
		if f, err = logarithmTo(args[1]); err != nil {
			return value{}, err
		}
	}
	v, err := c.compile(args[0])
	if err != nil {
		return value{}, err
	}
	return c.applied(f, v, "a negative number has no logarithm", "0 has no logarithm")
}

func logarithmTo(n *Node) (func(float64) float64, error) {
	switch base, err := n.Number(); {
	case err != nil:
		return nil, err
	case base <= 0 || base == 1 || !isFinite(base):
		return nil, n.Errorf("the base of a logarithm must be positive, finite and not 1")
	case base == 2:
		return math.Log2, nil
	case base == 10:
		return log10, nil
	default:
		return func(x float64) float64 { return math.Log(x) / math.Log(base) }, nil
	}
}

// extreme makes pmin or pmax.
func extreme(choose func(x, y float64) float64) function {
	return func(c *compiler, call *Node) (value, error) {
		var nodes []*Node
		skipsNA := false
		for _, arg := range call.Args {
			var err error
			switch arg.Label {
			case "":
				nodes = append(nodes, arg)
			case "na.rm":
				skipsNA, err = arg.Switch(false)
			default:
				err = arg.Errorf("%s has no argument %q; its only named one is na.rm", call.Text, arg.Label)
			}
			if err != nil {
				return value{}, err
			}
		}
		if len(nodes) < 2 {
			return value{}, call.Errorf("%s compares the values of one row, so it needs at least two", call.Text)
		}
		result, operands, err := c.alike(call, nodes)
		result.number = c.absorbing(func() float64 {
			best := operands[0]()
			for _, operand := range operands[1:] {
				switch x := operand(); {
				case skipsNA && math.IsNaN(best):
					best = x
				case !skipsNA || !math.IsNaN(x):
					best = choose(best, x)
				}
			}
			return best
		})
		return result, err
	}
}

// alike compiles operands that are all numbers or all dates, and returns a value of their type.
func (c *compiler) alike(call *Node, nodes []*Node) (result value, operands []func() float64, err error) {
	values, err := c.compileAll(nodes)
	if err != nil {
		return value{}, nil, err
	}
	for _, v := range values {
		operand, err := c.asNumber(v)
		if err != nil {
			return value{}, nil, err
		}
		operands = append(operands, operand)
		result.lists = append(result.lists, v.lists...)
		if v.typ == Truth {
			v.typ = Number
		}
		if v.typ != Unknown && result.typ != Unknown && v.typ != result.typ {
			return value{}, nil, v.node.Errorf("%s is given both dates and numbers; write a fixed date as as.Date(\"2020-01-31\")",
				call.Text)
		}
		if v.typ != Unknown {
			result.typ = v.typ
		}
	}
	return result, operands, nil
}

func (c *compiler) ifelse(call *Node) (value, error) {
	args, err := call.Arguments(3, "test", "yes", "no")
	if err != nil {
		return value{}, err
	}
	values, err := c.compileAll(args)
	if err != nil {
		return value{}, err
	}
	test, err := c.asPlainNumber(values[0])
	if err != nil {
		return value{}, err
	}
	yes, no := values[1], values[2]
	result := value{lists: slices.Concat(yes.lists, no.lists)}
	if result.typ, err = typeOfBranches(yes, no); err != nil {
		return value{}, err
	}
	if result.typ.IsText() {
		result.text = branch(test, c.asText(yes), c.asText(no), "")
		return result, nil
	}
	ifYes, ifNo, err := bothNumbers(c.asNumber, yes, no)
	result.number = branch(test, ifYes, ifNo, math.NaN())
	return result, err
}

// typeOfBranches gives the wider of two types. R would turn two dates into their numbers, and their differences stay the same.
func typeOfBranches(yes, no value) (Type, error) {
	for _, v := range []value{yes, no} {
		if v.typ == Factor {
			return Unknown, v.node.Errorf("of a factor, R's ifelse keeps only the numbers of the levels; put factor() around the ifelse")
		}
	}
	switch a, b := yes.typ, no.typ; {
	case a == b || b == Unknown:
		return a, nil
	case a == Unknown:
		return b, nil
	case a == Date || b == Date:
		return Unknown, no.node.Errorf("one branch of ifelse is a date and the other is not; write a fixed date as as.Date(\"2020-01-31\")")
	case a.IsText() || b.IsText():
		return Text, nil
	}
	return Number, nil
}

func branch[T float64 | string](test func() float64, yes, no func() T, missing T) func() T {
	return func() T {
		switch x := test(); {
		case math.IsNaN(x):
			return missing
		case x != 0:
			return yes()
		}
		return no()
	}
}

func (c *compiler) isNA(call *Node) (value, error) {
	v, err := c.only(call)
	if err != nil {
		return value{}, err
	}
	if v.typ.IsText() {
		text := c.asText(v)
		return value{typ: Truth, number: c.absorbing(func() float64 { return truth(text() == "") })}, nil
	}
	number, err := c.asNumber(v)
	return value{typ: Truth, number: c.absorbing(func() float64 { return truth(math.IsNaN(number())) })}, err
}
