// Package formula reads a model in R's notation. [Parse] finds the response and the other roles, and [Formula.Expand]
// the terms, in the order and with the contrasts that R gives them.
package formula

import (
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/model/expression"
)

// Flag is what errors call the text.
const Flag = "--formula"

// Formula is a text that has passed every check that needs no data. A role that it does not give is nil.
type Formula struct {
	// Response is the left side, or the time at which a row of Surv ends.
	Response *expression.Node
	// Event and Entry are the other arguments of Surv.
	Event, Entry *expression.Node
	// Offsets, Strata and Cluster are the calls of those names.
	Offsets, Strata []*expression.Node
	Cluster         *expression.Node
	// Intercept is false after + 0 or - 1.
	Intercept bool
	// Dot is the first dot on the right side.
	Dot *expression.Node
	// Splines are the calls of ns.
	Splines []Variable
	// Doubts are what R accepts in silence, but is probably not meant.
	Doubts []string

	right *expression.Node
}

// Parse reads and checks a formula.
func Parse(text string) (*Formula, error) {
	tree, err := expression.Parse(Flag, text)
	if err != nil {
		return nil, err
	}
	if !tree.Is(expression.Operator, "~") || len(tree.Args) != 2 {
		return nil, tree.Errorf("a formula has the response, ~ and the terms, as in y ~ age + sex")
	}
	f := &Formula{right: tree.Args[1]}
	if err := f.takeResponse(tree.Args[0].Bare()); err != nil {
		return nil, err
	}
	e := newExpander(f, nil)
	if _, err := e.expand(); err != nil {
		return nil, err
	}
	f.Dot, f.Doubts = e.dot, e.doubts
	f.Splines = slices.DeleteFunc(e.variables, func(v Variable) bool { return v.Spline == nil })
	f.Intercept = e.intercept || f.Event != nil // coxph codes its factors as if it had one
	return f, f.takeRoles(e.roles)
}

func (f *Formula) takeResponse(left *expression.Node) error {
	f.Response = left
	if left.Is(expression.Call, "Surv") {
		args, err := left.Arguments(1, "time", "time2", "event")
		if err != nil {
			return err
		}
		switch given := slices.DeleteFunc(args, func(n *expression.Node) bool { return n == nil }); len(given) {
		case 1:
			return left.Errorf("Surv needs to know which times are censored, as in Surv(days, died)")
		case 2:
			f.Response, f.Event = given[0].Bare(), given[1].Bare()
		default:
			f.Entry, f.Response, f.Event = given[0].Bare(), given[1].Bare(), given[2].Bare()
		}
	}
	for _, n := range f.left() {
		function, err := compileVarying(n)
		if err != nil {
			return err
		}
		if function.Ordered() {
			return n.Errorf("the order of levels does not choose the event; compare instead, as in status == \"dead\"")
		}
	}
	return nil
}

// left lists what the left side computes.
func (f *Formula) left() []*expression.Node {
	return slices.DeleteFunc([]*expression.Node{f.Entry, f.Response, f.Event}, func(n *expression.Node) bool { return n == nil })
}

// compileVarying checks an expression that must read a column.
func compileVarying(n *expression.Node) (*expression.Function, error) {
	function, err := expression.Compile(n, nil)
	if err == nil && len(slices.Collect(n.Names())) == 0 {
		err = n.Errorf("%s reads no column; a column's name has no quotes, or `backticks` if it is unusual", n)
	}
	return function, err
}

func isRole(n *expression.Node) bool {
	return n.Form == expression.Call && slices.Contains([]string{"offset", "strata", "cluster"}, n.Text)
}

func (f *Formula) takeRoles(calls []*expression.Node) error {
	for _, call := range calls {
		if err := checkRole(call); err != nil {
			return err
		}
		switch {
		case call.Text == "offset":
			f.Offsets = append(f.Offsets, call)
		case call.Text == "strata" && f.Event == nil:
			return call.Errorf("strata belong to survival times; write Surv(time, event) on the left, or make this a factor")
		case call.Text == "strata":
			f.Strata = append(f.Strata, call)
		case f.Cluster != nil:
			return call.Errorf("a formula can have only one cluster")
		default:
			f.Cluster = call
		}
	}
	return nil
}

func checkRole(call *expression.Node) error {
	if len(call.Args) == 0 || len(call.Args) > 1 && call.Text != "strata" {
		return call.Errorf("%s takes one argument", call.Text)
	}
	for _, arg := range call.Args {
		if arg.Label != "" {
			return arg.Errorf("%s takes no named argument", call.Text)
		}
		if _, err := compileVarying(arg); err != nil {
			return err
		}
	}
	return nil
}

// Roles names what plays each part besides the terms, or is empty where nothing does.
type Roles struct{ Response, Event, Entry, Offset, Strata, Cluster string }

// Roles returns the names under which a table holds them.
func (f *Formula) Roles() Roles {
	return Roles{
		Response: ColumnName(f.Response), Event: ColumnName(f.Event), Entry: ColumnName(f.Entry),
		Offset: nameOfSum(f.Offsets), Strata: nameOfSum(f.Strata), Cluster: ColumnName(f.Cluster),
	}
}

// ColumnName is the name of the column that n is, or that holds its values. It is empty for nil.
func ColumnName(n *expression.Node) string {
	switch {
	case n == nil:
		return ""
	case n.Form == expression.Name:
		return n.Text
	}
	return n.String()
}

func nameOfSum(calls []*expression.Node) string {
	names := make([]string, len(calls))
	for k, call := range calls {
		names[k] = call.String()
	}
	return strings.Join(names, " + ")
}

// Offset returns the sum of all offsets, or nil.
func (f *Formula) Offset() (sum *expression.Node) {
	for _, call := range f.Offsets {
		if sum == nil {
			sum = call.Args[0]
		} else {
			sum = sum.Join("+", call.Args[0])
		}
	}
	return sum
}

// StrataValues returns the arguments of all calls of strata, whose combinations are the strata.
func (f *Formula) StrataValues() (values []*expression.Node) {
	for _, call := range f.Strata {
		values = append(values, call.Args...)
	}
	return values
}

// Names lists each place at which the formula names a column, which the dot does not.
func (f *Formula) Names() []*expression.Node {
	isDot := func(n *expression.Node) bool { return n.Text == "." }
	return slices.DeleteFunc(slices.AppendSeq(f.LeftNames(), f.right.Names()), isDot)
}

// LeftNames lists those of the left side, whose columns the dot leaves out.
func (f *Formula) LeftNames() (names []*expression.Node) {
	for _, n := range f.left() {
		names = slices.AppendSeq(names, n.Names())
	}
	return names
}

// FilterFlag is what errors call a filter.
const FilterFlag = "--where"

// ParseFilter reads and checks the condition that chooses rows.
func ParseFilter(text string) (*expression.Node, error) {
	n, err := expression.Parse(FilterFlag, text)
	if err != nil {
		return nil, err
	}
	function, err := compileVarying(n)
	if err != nil {
		return nil, err
	}
	return n, CheckFilter(n, function.Type)
}

// CheckFilter refuses a filter of any type but truth.
func CheckFilter(n *expression.Node, t expression.Type) error {
	if t != expression.Truth && t != expression.Unknown {
		return n.Errorf("a filter must be true or false in each row; write a comparison, such as %s == 1", n)
	}
	return nil
}
