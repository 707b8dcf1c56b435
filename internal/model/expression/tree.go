// Package expression is the closed part of R's language that formulas and filters are written in: pure functions of one
// row, with no loop, no assignment and no access to anything but the row's cells.
//
// [Parse] turns text into tokens and those into a tree of [Node]. [Compile] turns a tree into a [Function] of the current
// row. Whatever R would read in some other way is refused, with its place in the text.
package expression

import (
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/kedge-opt/kedge/internal/support/fault"
)

// Form is what kind of thing a [Node] is.
type Form uint8

// The forms.
const (
	// Name is a column, or the dot of a formula.
	Name Form = iota
	// Numeral is a number as it is written, or Inf.
	Numeral
	// Quoted is text in quotes.
	Quoted
	// Constant is TRUE, FALSE or NA.
	Constant
	// Group is an expression in parentheses.
	Group
	// Operator has one operand or two.
	Operator
	// Call applies a function.
	Call
)

// Node is a part of an expression.
type Node struct {
	Form Form
	// Text is the name, the quoted text, the constant, the operator or the function.
	Text  string
	Value float64
	Args  []*Node
	// Label is the name under which a call is given this argument, if any.
	Label string

	source *source
	// at is the node's first byte in the source, or its operator's.
	at int
}

// source is a text with the flag that gave it.
type source struct{ flag, text string }

// Column returns the node that reads a column. Its errors point where n's do.
func (n *Node) Column(name string) *Node {
	return &Node{Form: Name, Text: name, source: n.source, at: n.at}
}

// Join returns the node that applies an operator to n and other.
func (n *Node) Join(operator string, other *Node) *Node {
	return &Node{Form: Operator, Text: operator, Args: []*Node{n, other}, source: other.source, at: other.at}
}

// Is tells whether n has that form and that text.
func (n *Node) Is(form Form, text string) bool { return n.Form == form && n.Text == text }

// Bare returns what is inside any parentheses around n.
func (n *Node) Bare() *Node {
	for n.Form == Group {
		n = n.Args[0]
	}
	return n
}

// Names yields each place at which n reads a column, from left to right.
func (n *Node) Names() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.walkNames(yield) }
}

func (n *Node) walkNames(yield func(*Node) bool) bool {
	if n.Form == Name {
		return yield(n)
	}
	for _, arg := range n.Args {
		if !arg.walkNames(yield) {
			return false
		}
	}
	return true
}

// String spells n as R does in the name of a term. [Parse] reads that back as the same tree.
func (n *Node) String() string {
	var b strings.Builder
	n.spell(&b)
	return b.String()
}

func (n *Node) spell(b *strings.Builder) {
	switch n.Form {
	case Name:
		b.WriteString(SpellName(n.Text))
	case Numeral:
		b.WriteString(spellNumber(n.Value))
	case Quoted:
		b.WriteString(quote(n.Text, `"`))
	case Constant:
		b.WriteString(n.Text)
	case Group, Call:
		b.WriteString(n.Text + "(")
		for k, arg := range n.Args {
			if k > 0 {
				b.WriteString(", ")
			}
			if arg.Label != "" {
				b.WriteString(SpellName(arg.Label) + " = ")
			}
			arg.spell(b)
		}
		b.WriteByte(')')
	case Operator:
		n.spellOperator(b)
	}
}

func (n *Node) spellOperator(b *strings.Builder) {
	if len(n.Args) == 1 {
		b.WriteString(n.Text)
		n.Args[0].spell(b)
		return
	}
	n.Args[0].spell(b)
	if n.Text == "/" || n.Text == "^" || n.Text == ":" {
		b.WriteString(n.Text)
	} else {
		b.WriteString(" " + n.Text + " ")
	}
	n.Args[1].spell(b)
}

// SpellName puts a column's name in backticks, if it needs them.
func SpellName(name string) string {
	if name != "" && nameLength(name) == len(name) && !reserved[name] {
		return name
	}
	return quote(name, "`")
}

func quote(text, mark string) string {
	return mark + strings.NewReplacer(`\`, `\\`, mark, `\`+mark).Replace(text) + mark
}

// spellNumber takes the shorter of the two notations, as R does.
func spellNumber(x float64) string {
	if math.IsInf(x, 1) {
		return "Inf"
	}
	fixed, scientific := strconv.FormatFloat(x, 'f', -1, 64), strconv.FormatFloat(x, 'e', -1, 64)
	if len(scientific) < len(fixed) {
		return scientific
	}
	return fixed
}

// Error is a fault at some place in a text.
type Error struct {
	source  *source
	at      int
	problem string
}

// Errorf returns an [Error] that points at n.
func (n *Node) Errorf(format string, args ...any) error {
	return n.source.errorAt(n.at, format, args...)
}

func (s *source) errorAt(at int, format string, args ...any) error {
	return &Error{s, at, fmt.Sprintf(format, args...)}
}

// Line names the place by its number, and so needs only one line.
func (e *Error) Line() string {
	return fmt.Sprintf("%s, character %d: %s", e.source.flag, utf8.RuneCountInString(e.source.text[:e.at])+1, e.problem)
}

// Error also shows the text around the place, with a mark below it.
func (e *Error) Error() string {
	const shown = 50
	onOneLine := func(text string) []rune { return []rune(strings.Map(blankControl, text)) }
	before, after := onOneLine(e.source.text[:e.at]), onOneLine(e.source.text[e.at:])
	if len(before) > shown {
		before = append([]rune("…"), before[len(before)-shown:]...)
	}
	if len(after) > shown {
		after = append(after[:shown], '…')
	}
	return fmt.Sprintf("%s\n  %s%s\n  %s^", e.Line(), string(before), string(after), strings.Repeat(" ", len(before)))
}

func blankControl(c rune) rune { return max(c, ' ') }

// Unwrap gives the error its kind.
func (e *Error) Unwrap() error { return fault.ErrBadInput }
