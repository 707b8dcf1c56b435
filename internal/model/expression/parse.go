package expression

import (
	"unicode/utf8"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// The limits on a text.
const (
	// MaxLength is in bytes.
	MaxLength = 20_000
	// MaxNesting counts parentheses, calls and operators that lie within each other.
	MaxNesting = 100
)

// R's levels of precedence, from the loosest.
const (
	tilde = iota + 1
	disjunction
	conjunction
	negation
	comparison
	sum
	product
	membership
	colon
	sign
	power
)

var (
	binary = map[string]int{
		"~": tilde, "|": disjunction, "&": conjunction,
		"==": comparison, "!=": comparison, "<": comparison, "<=": comparison, ">": comparison, ">=": comparison,
		"+": sum, "-": sum, "*": product, "/": product, "%in%": membership, ":": colon, "^": power,
	}
	unary = map[string]int{"~": tilde, "!": negation, "+": sign, "-": sign}
)

// Parse reads a text. Errors name the flag that gave it.
func Parse(flag, text string) (*Node, error) {
	if len(text) > MaxLength {
		return nil, fault.Input("%s is %d bytes long, and the limit is %d; shorten it", flag, len(text), MaxLength)
	}
	if !utf8.ValidString(text) {
		return nil, fault.Input("%s is not UTF-8; check the terminal's encoding", flag)
	}
	tokens, err := tokensOf(&source{flag, text})
	if err != nil {
		return nil, err
	}
	p := &parser{tokens: tokens}
	n, err := p.expression(tilde)
	if err != nil {
		return nil, err
	}
	if !p.next().Is(Operator, "") {
		return nil, p.unexpected("an operator")
	}
	return n, nil
}

// parser climbs precedences. The last of its tokens is the end, which it never takes.
type parser struct {
	tokens []*token
	depth  int
}

func (p *parser) next() *token { return p.tokens[0] }

func (p *parser) take() *token {
	t := p.tokens[0]
	p.tokens = p.tokens[1:]
	return t
}

// accept takes the next token if it is that symbol.
func (p *parser) accept(symbol string) bool {
	found := p.next().Is(Operator, symbol)
	if found {
		p.take()
	}
	return found
}

// expression reads operands for as long as the operators between them bind at least as tightly as loosest.
func (p *parser) expression(loosest int) (*Node, error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > MaxNesting {
		return nil, p.next().Errorf("more than %d parts lie within each other here; write it more simply", MaxNesting)
	}
	left, err := p.operand()
	for err == nil && p.next().Form == Operator && binary[p.next().Text] >= loosest {
		left, err = p.extend(left)
	}
	return left, err
}

// extend reads a binary operator and its right operand.
func (p *parser) extend(left *Node) (*Node, error) {
	operator := p.take()
	level := binary[operator.Text]
	if level == comparison && left.Form == Operator && binary[left.Text] == comparison {
		return nil, operator.Errorf("comparisons cannot be chained; join two of them with &")
	}
	if level != power { // which alone groups from the right
		level++
	}
	right, err := p.expression(level)
	operator.Args = []*Node{left, right}
	return operator, err
}

func (p *parser) operand() (*Node, error) {
	switch t := p.next(); {
	case t.Form == Name:
		p.take()
		if p.accept("(") {
			return t, p.arguments(t)
		}
		return t, nil
	case t.Form != Operator:
		return p.take(), nil
	case unary[t.Text] > 0:
		p.take()
		operand, err := p.expression(unary[t.Text] + 1)
		t.Args = []*Node{operand}
		return t, err
	case t.Text == "(":
		p.take()
		inner, err := p.expression(tilde)
		if err != nil {
			return nil, err
		}
		t.Form, t.Text, t.Args = Group, "", []*Node{inner}
		return t, p.close(t)
	}
	return nil, p.unexpected("a column, a number or a call")
}

// arguments follows a call's opening parenthesis.
func (p *parser) arguments(call *Node) error {
	call.Form = Call
	if nameLength(call.Text) != len(call.Text) || reserved[call.Text] {
		return call.Errorf("%q is not a function", call.Text)
	}
	if p.accept(")") {
		return nil
	}
	for {
		label := ""
		if p.next().Form == Name && p.tokens[1].Is(Operator, "=") {
			label = p.take().Text
			p.take()
		}
		arg, err := p.expression(tilde)
		if err != nil {
			return err
		}
		arg.Label = label
		call.Args = append(call.Args, arg)
		if !p.accept(",") {
			return p.close(call)
		}
	}
}

func (p *parser) close(opened *Node) error {
	switch {
	case p.accept(")"):
		return nil
	case p.next().Is(Operator, ""):
		return opened.Errorf("this %s( is never closed", opened.Text)
	}
	return p.unexpected("an operator or )")
}

func (p *parser) unexpected(wanted string) error {
	switch t := p.next(); {
	case t.Is(Operator, ""):
		return t.Errorf("the text ends where %s should follow", wanted)
	case t.Is(Operator, "="):
		return t.Errorf("= does not compare; write ==")
	case t.Form == Operator:
		return t.Errorf("%s stands where %s should be", t.Text, wanted)
	case t.Form == Name:
		return t.Errorf("%s stands where %s should be; put a name with spaces in `backticks`", t, wanted)
	default:
		return t.Errorf("%s stands where %s should be", t, wanted)
	}
}
