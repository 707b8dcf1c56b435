package expression

import (
	"math"
	"strconv"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// Type is what a column or an expression holds. Model files have these words.
type Type string

// The types.
const (
	// Unknown is the type of NA, and of a column in which every cell is missing. It suits any use.
	Unknown Type = ""
	Number  Type = "number"
	// Truth is 1 or 0 as a number, and TRUE or FALSE as text.
	Truth Type = "truth"
	// Date is, as a number, the days since 1970 began.
	Date Type = "date"
	// LocalDate is text such as 03/04/2019, which is no date until it is given a format.
	LocalDate Type = "local date"
	Text      Type = "text"
	// Code is text that counts exactly as it is written.
	Code Type = "code"
	// Factor is text with an order of levels. R would compute with their numbers, so it can only be compared.
	Factor Type = "factor"
)

// HasLevels tells whether a term of this type gives indicators.
func (t Type) HasLevels() bool { return t == Truth || t.IsText() }

// IsText tells whether a value of this type has no number.
func (t Type) IsText() bool { return t == Text || t == Code || t == LocalDate || t == Factor }

// Row gives an expression the cells of the current row. The functions that it returns follow the row as it changes.
type Row interface {
	Type(column string) Type
	// Number gives NaN for a missing cell, and Text the empty text.
	Number(column string) func() float64
	Text(column string) func() string
}

// Function is a compiled expression. It is not safe for concurrent use.
type Function struct {
	Type Type
	// Lists names the columns whose values would show in a list of the function's own.
	Lists []string

	value
	compiler *compiler
}

// value is a compiled part of an expression. A type that is text has no number, and any other no text. A bare column
// has neither, since how it is read depends on its use.
type value struct {
	node   *Node
	typ    Type
	number func() float64
	text   func() string
	column string
	lists  []string
	// order is nil unless the value gives its levels an order. It takes those that occur, in ascending order.
	order func(levels []string) ([]string, error)
}

// compiler also holds, while its function runs, why a value of the current row is not finite.
type compiler struct {
	row                 Row
	undefined, infinite string
}

// Compile checks n against the columns' types. With a nil row it makes only the checks that hold for any types.
func Compile(n *Node, row Row) (*Function, error) {
	if row == nil {
		row = blankRow{}
	}
	c := &compiler{row: row}
	v, err := c.compile(n)
	if err != nil {
		return nil, err
	}
	if v.typ.IsText() {
		v.text = c.asText(v)
	} else {
		v.number, _ = c.asNumber(v) // which refuses only text
		v.column = ""
		v.text = c.asText(v)
	}
	return &Function{Type: v.typ, Lists: v.lists, value: v, compiler: c}, nil
}

// Number returns the value for the current row, of a function whose type is not text. It is NaN where it is missing.
// A value that is undefined or infinite comes with the reason, which holds nothing of the row.
func (f *Function) Number() (x float64, problem string) {
	c := f.compiler
	c.undefined, c.infinite = "", ""
	switch x = f.number(); {
	case math.IsNaN(x):
		return x, c.undefined
	case math.IsInf(x, 0) && c.infinite == "":
		return x, "the value is infinite"
	case math.IsInf(x, 0):
		return x, c.infinite
	}
	return x, ""
}

// Text is Number for a function of any type. The text is empty where the value is missing or undefined.
func (f *Function) Text() (text, problem string) {
	f.compiler.undefined = ""
	if text = f.text(); text != "" {
		return text, ""
	}
	return "", f.compiler.undefined
}

// Order takes the levels that occur, in ascending order, and returns them with the reference first.
func (f *Function) Order(levels []string) ([]string, error) {
	if f.order == nil {
		return levels, nil
	}
	return f.order(levels)
}

// Ordered tells whether the expression itself says in which order its levels come.
func (f *Function) Ordered() bool { return f.order != nil }

type blankRow struct{}

func (blankRow) Type(string) Type             { return Unknown }
func (blankRow) Number(string) func() float64 { return math.NaN }
func (blankRow) Text(string) func() string    { return fixed("") }

func fixed[T float64 | string](v T) func() T { return func() T { return v } }

func (c *compiler) compile(n *Node) (v value, err error) {
	switch n.Form {
	case Name:
		if n.Text == "." {
			return v, n.Errorf("the dot stands for all other columns, so it can only be a term by itself")
		}
		v = value{typ: c.row.Type(n.Text), column: n.Text, lists: []string{n.Text}}
	case Numeral:
		v = value{typ: Number, number: fixed(n.Value)}
	case Quoted:
		v = value{typ: Text, text: fixed(n.Text)}
	case Constant:
		v = value{typ: Truth, number: fixed(truth(n.Text == "TRUE"))}
		if n.Text == "NA" {
			v = value{typ: Unknown, number: math.NaN}
		}
	case Group:
		return c.compile(n.Args[0])
	case Operator:
		v, err = c.operator(n)
	case Call:
		v, err = c.call(n)
	}
	v.node = n
	return v, err
}

func (c *compiler) compileAll(nodes []*Node) ([]value, error) {
	values := make([]value, len(nodes))
	for k, n := range nodes {
		var err error
		if values[k], err = c.compile(n); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// asNumber refuses text.
func (c *compiler) asNumber(v value) (func() float64, error) {
	switch {
	case v.typ == LocalDate:
		return nil, v.node.UnclearDate()
	case v.typ == Factor:
		return nil, v.node.Errorf("%s is a factor, and a number is needed here; compare it with a level, as in == \"a\"", v.node)
	case v.typ.IsText():
		return nil, v.node.Errorf("%s is text, and a number is needed here; "+
			"compare it with quoted text, or name what stands for a missing number in --missing-values", v.node)
	case v.column != "":
		return c.row.Number(v.column), nil
	}
	return v.number, nil
}

// asPlainNumber also refuses a date.
func (c *compiler) asPlainNumber(v value) (func() float64, error) {
	if v.typ == Date {
		return nil, v.node.Errorf("%s is a date, and a number is needed here; subtract another date to get days", v.node)
	}
	return c.asNumber(v)
}

func (c *compiler) asText(v value) func() string {
	switch {
	case v.column != "":
		return c.row.Text(v.column)
	case v.typ.IsText():
		return v.text
	}
	return func() string { return v.typ.Spell(v.number()) }
}

// Spell returns the text of a number of this type, which is empty for NaN.
func (t Type) Spell(x float64) string {
	switch {
	case math.IsNaN(x):
		return ""
	case t == Truth && x == 0:
		return "FALSE"
	case t == Truth:
		return "TRUE"
	case t == Date:
		return spellDate(x)
	}
	return spellLevel(x)
}

// spellLevel rounds to 15 digits as R does, so that 0.1 + 0.2 and 0.3 are one level.
func spellLevel(x float64) string {
	switch {
	case math.IsInf(x, 1):
		return "Inf"
	case math.IsInf(x, -1):
		return "-Inf"
	case x != math.Trunc(x):
		x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 14, 64), 64)
	}
	return numeral.Format(x)
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// explain records why a result is not finite, unless it merely passes on what its operands were. NaN travels on as
// R's does, and is an error only if it reaches the end: ifelse(x > 0, log(x), 0) is sound.
func (c *compiler) explain(result, x, y float64, undefined, infinite string) {
	switch {
	case math.IsNaN(x) || math.IsNaN(y):
	case math.IsNaN(result):
		c.undefined = undefined
	case !math.IsInf(x, 0) && !math.IsInf(y, 0):
		c.infinite = infinite
	}
}

// absorbing wraps a function that can give an answer although an operand has none, so that the operand's reason is dropped.
func (c *compiler) absorbing(f func() float64) func() float64 {
	return func() float64 {
		before := c.undefined
		x := f()
		if !math.IsNaN(x) {
			c.undefined = before
		}
		return x
	}
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
