package formula

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/expression"
)

// MaxTerms bounds the terms of a formula, and those of each part of it.
const MaxTerms = 10_000

// mostWork bounds the terms that an expansion handles, repeats included, and so its time.
const mostWork = 100 * MaxTerms

// Expansion is the right side of a formula, multiplied out.
type Expansion struct {
	// Variables are those that the Terms use, in the order in which the formula first has them.
	Variables []Variable
	// Terms come by their number of variables, and else as they were written. They are coded for a model with an intercept.
	Terms []design.Term
	// Idle are the variables that the formula takes out again. As in R, a row in which one is missing is incomplete.
	Idle []Variable
}

// Expand multiplies the terms out. The dot stands for the given columns.
func (f *Formula) Expand(dot []string) (*Expansion, error) { return newExpander(f, dot).expand() }

// ParseTerms reads and expands a right side by itself.
func ParseTerms(text string) (*Expansion, error) {
	right, err := expression.Parse(Flag, text)
	if err != nil {
		return nil, err
	}
	return (&Formula{right: right}).Expand(nil)
}

// product holds the numbers of a term's variables, ascending.
type product []int

func (p product) key() string {
	var key []byte
	for _, v := range p {
		key = binary.AppendUvarint(key, uint64(v))
	}
	return string(key)
}

// sum is a list of terms without repeats.
type sum struct {
	terms []product
	has   map[string]bool
}

func newSum(terms ...product) *sum {
	s := &sum{has: map[string]bool{}}
	s.add(terms...)
	return s
}

func (s *sum) add(terms ...product) {
	for _, term := range terms {
		if key := term.key(); !s.has[key] {
			s.has[key] = true
			s.terms = append(s.terms, term)
		}
	}
}

// place tells where in a formula a part stands.
type place struct {
	// subtracted follows an odd number of minus signs, and multiplied lies within :, * or ^.
	subtracted, multiplied bool
}

type expander struct {
	formula *Formula
	columns []string

	variables []Variable
	numbers   map[string]int
	roles     []*expression.Node
	dot       *expression.Node
	intercept bool
	doubts    []string
	work      int
}

func newExpander(f *Formula, columns []string) *expander {
	return &expander{formula: f, columns: columns, numbers: map[string]int{}, intercept: true}
}

func (e *expander) expand() (*Expansion, error) {
	all, err := e.terms(e.formula.right, place{})
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(all.terms, func(a, b product) int { return len(a) - len(b) })
	used := make([]bool, len(e.variables))
	for _, term := range all.terms {
		for _, v := range term {
			used[v] = true
		}
	}
	x, renumbered := &Expansion{}, make([]int, len(e.variables))
	for v, variable := range e.variables {
		if !used[v] {
			x.Idle = append(x.Idle, variable)
			continue
		}
		renumbered[v] = len(x.Variables)
		x.Variables = append(x.Variables, variable)
	}
	for _, term := range all.terms {
		coded := design.Term{Variables: make([]int, len(term))}
		for k, v := range term {
			coded.Variables[k] = renumbered[v]
		}
		x.Terms = append(x.Terms, coded)
	}
	chooseContrasts(x.Terms, len(x.Variables))
	return x, nil
}

func (e *expander) terms(n *expression.Node, at place) (*sum, error) {
	switch {
	case n.Form == expression.Group:
		return e.terms(n.Args[0], at)
	case n.Form == expression.Numeral:
		return newSum(), e.setIntercept(n, at)
	case n.Form == expression.Operator:
		return e.operate(n, at)
	case isRole(n):
		return newSum(), e.addRole(n, at)
	case n.Is(expression.Name, "."):
		return e.allOthers(n)
	}
	v, err := e.number(n)
	return newSum(product{v}), err
}

func (e *expander) setIntercept(n *expression.Node, at place) error {
	if n.Value != 0 && n.Value != 1 || at.multiplied {
		return n.Errorf("among the terms only + 1, + 0 and - 1 have a meaning; put arithmetic inside I()")
	}
	e.intercept = (n.Value == 1) != at.subtracted
	return nil
}

func (e *expander) addRole(call *expression.Node, at place) error {
	if at != (place{}) {
		return call.Errorf("%s can only be added, not be taken out or be part of an interaction", call.Text)
	}
	if !slices.ContainsFunc(e.roles, func(other *expression.Node) bool { return other.String() == call.String() }) {
		e.roles = append(e.roles, call)
	}
	return nil
}

func (e *expander) allOthers(dot *expression.Node) (*sum, error) {
	if e.dot == nil {
		e.dot = dot
	}
	all := newSum()
	for _, column := range e.columns {
		v, err := e.number(dot.Column(column))
		if err != nil {
			return nil, err
		}
		all.add(product{v})
	}
	return all, e.spend(dot, len(all.terms), all)
}

// number finds a variable's number, or gives it the next.
func (e *expander) number(n *expression.Node) (int, error) {
	name := n.String()
	if v, known := e.numbers[name]; known {
		return v, nil
	}
	if f := e.formula; f.Response != nil && f.Event == nil && name == f.Response.String() {
		return 0, n.Errorf("%s is the response, so it cannot be a term too", name)
	}
	variable, err := variableOf(n)
	if err != nil {
		return 0, err
	}
	e.numbers[name] = len(e.variables)
	e.variables = append(e.variables, variable)
	return e.numbers[name], nil
}

func (e *expander) operate(n *expression.Node, at place) (*sum, error) {
	switch n.Text {
	case "+", "-":
		return e.addOrRemove(n, at)
	case ":", "*":
		return e.cross(n, at)
	case "^":
		return e.raise(n, at)
	case "/", "%in%":
		return nil, n.Errorf("among the terms R takes %s for nesting, which kedge lacks; write a + a:b, or put arithmetic inside I()",
			n.Text)
	case "~":
		return nil, n.Errorf("a formula has only one ~")
	case "|":
		return nil, n.Errorf("kedge has no random effects; give --site-intercepts, or put a condition inside I()")
	}
	return nil, n.Errorf("%s is no operator of terms; put a condition inside I()", n.Text)
}

func (e *expander) addOrRemove(n *expression.Node, at place) (left *sum, err error) {
	left = newSum()
	if len(n.Args) == 2 {
		if left, err = e.terms(n.Args[0], at); err != nil {
			return nil, err
		}
	}
	if n.Text == "-" {
		at.subtracted = !at.subtracted
	}
	right, err := e.terms(n.Args[len(n.Args)-1], at)
	if err != nil {
		return nil, err
	}
	if n.Text == "+" {
		left.add(right.terms...)
		return left, e.spend(n, len(right.terms), left)
	}
	kept := newSum(slices.DeleteFunc(slices.Clone(left.terms), func(term product) bool { return right.has[term.key()] })...)
	return kept, e.spend(n, len(left.terms), kept)
}

// operand expands what is multiplied. R's results for an empty one follow no rule.
func (e *expander) operand(n *expression.Node, at place) (*sum, error) {
	at.multiplied = true
	s, err := e.terms(n, at)
	if awaitsColumns := e.dot != nil && e.columns == nil; err == nil && len(s.terms) == 0 && !awaitsColumns {
		return nil, n.Errorf("this leaves no term to multiply; take terms out at the end, as in a * b - a")
	}
	return s, err
}

func (e *expander) cross(n *expression.Node, at place) (*sum, error) {
	left, err := e.operand(n.Args[0], at)
	if err != nil {
		return nil, err
	}
	right, err := e.operand(n.Args[1], at)
	if err != nil {
		return nil, err
	}
	result := newSum()
	if n.Text == "*" {
		result.add(slices.Concat(left.terms, right.terms)...)
	}
	return result, e.multiply(n, result, left, right)
}

func (e *expander) raise(n *expression.Node, at place) (*sum, error) {
	degree := n.Args[1]
	if degree.Form != expression.Numeral || degree.Value < 2 || degree.Value != math.Trunc(degree.Value) || degree.Value > MaxTerms {
		return nil, degree.Errorf("among the terms ^ takes a whole number from 2, and gives interactions; put a power inside I()")
	}
	base, err := e.operand(n.Args[0], at)
	if err != nil {
		return nil, err
	}
	if len(base.terms) == 1 && e.dot == nil {
		e.doubts = append(e.doubts, fmt.Sprintf("in a formula %s is only %s; for its power write I(%[1]s)", n, n.Args[0]))
	}
	result := base
	for range int(degree.Value) - 1 {
		next := newSum()
		if err := e.multiply(n, next, base, result); err != nil {
			return nil, err
		}
		if slices.EqualFunc(next.terms, result.terms, slices.Equal) {
			break
		}
		result = next
	}
	return result, nil
}

// multiply adds to result the product of each term of left with each of right.
func (e *expander) multiply(n *expression.Node, result, left, right *sum) error {
	for _, a := range left.terms {
		work := 0
		for _, b := range right.terms {
			both := slices.Concat(a, b)
			slices.Sort(both)
			result.add(slices.Compact(both))
			work += 1 + len(both)/16
		}
		if err := e.spend(n, work, result); err != nil {
			return err
		}
	}
	return nil
}

// spend refuses a formula as soon as it is past the limits.
func (e *expander) spend(n *expression.Node, work int, result *sum) error {
	e.work += work
	if len(result.terms) > MaxTerms || e.work > mostWork {
		return n.Errorf("this expands to more than %d terms, or to %d with repeats; list fewer interactions or columns", MaxTerms, mostWork)
	}
	return nil
}
