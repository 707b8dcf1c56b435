package expression

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// token is a leaf of the tree, or else an Operator node without operands, which also stands for punctuation.
// The end of the text is such a node with no text.
type token = Node

// symbols lists the longer before the shorter.
var symbols = []string{"%in%", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "^", ":", "~", "&", "|", "!", "(", ")", ",", "="}

// foreignSymbols have a meaning in R that kedge lacks. Most would otherwise be read as two of its own.
var foreignSymbols = []struct{ symbol, remedy string }{
	{"<-", "to compare with a negative number, write < -"},
	{"->", "a formula assigns nothing"},
	{"&&", "write &"},
	{"||", "write |"},
	{"**", "write ^"},
	{"::", "write the function without its package"},
	{"$", "write the column's name alone"},
	{"[", "to choose rows, use --where"},
}

// reserved words are never a column's name in R, unless they are in backticks.
var reserved = map[string]bool{
	"TRUE": true, "FALSE": true, "NA": true, "Inf": true, "NaN": true, "NULL": true, "...": true,
	"NA_real_": true, "NA_integer_": true, "NA_character_": true, "NA_complex_": true,
	"if": true, "else": true, "for": true, "in": true, "while": true, "repeat": true, "break": true, "next": true, "function": true,
}

var numeralSyntax = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)

func tokensOf(s *source) ([]*token, error) {
	var tokens []*token
	for at := 0; ; {
		at = len(s.text) - len(strings.TrimLeftFunc(s.text[at:], unicode.IsSpace))
		t := &token{Form: Operator, source: s, at: at}
		tokens = append(tokens, t)
		if at == len(s.text) {
			return tokens, nil
		}
		length, err := t.read(s.text[at:])
		if err != nil {
			return nil, err
		}
		at += length
	}
}

// read fills t from the start of text, and returns how many bytes it took.
func (t *token) read(text string) (int, error) {
	if written := numeralSyntax.FindString(text); written != "" {
		return len(written), t.readNumeral(written, text[len(written):])
	}
	if length := nameLength(text); length > 0 {
		return length, t.readWord(text[:length])
	}
	if strings.ContainsAny(text[:1], "\"'`") {
		return t.readQuoted(text)
	}
	for _, foreign := range foreignSymbols {
		if strings.HasPrefix(text, foreign.symbol) {
			return 0, t.Errorf("%s is not part of kedge's language; %s", foreign.symbol, foreign.remedy)
		}
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(text, symbol) {
			t.Text = symbol
			return len(symbol), nil
		}
	}
	c, _ := utf8.DecodeRuneInString(text)
	if c == '%' {
		return 0, t.Errorf("of R's operators with %%, kedge has only %%in%%")
	}
	return 0, t.Errorf("%q has no meaning here; put text in straight quotes, and an unusual name in `backticks`", c)
}

func (t *token) readNumeral(written, rest string) error {
	if c, _ := utf8.DecodeRuneInString(rest); continuesName(c) {
		return t.Errorf("this is not a decimal number; put a name that begins with a digit in `backticks`")
	}
	value, err := strconv.ParseFloat(written, 64)
	if err != nil {
		return t.Errorf("the number is too large; write Inf if that is meant")
	}
	t.Form, t.Value = Numeral, value
	return nil
}

func (t *token) readWord(word string) error {
	switch {
	case word == "Inf":
		t.Form, t.Value = Numeral, math.Inf(1)
	case word == "TRUE" || word == "FALSE" || word == "NA":
		t.Form, t.Text = Constant, word
	case reserved[word]:
		return t.Errorf("%s is a word of R that kedge's language lacks; put a column of that name in `backticks`", word)
	default:
		t.Form, t.Text = Name, norm.NFC.String(word)
	}
	return nil
}

func (t *token) readQuoted(text string) (int, error) {
	mark := text[0]
	var content []byte
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == mark:
			return i + 1, t.setQuoted(mark, string(content))
		case text[i] != '\\':
			content = append(content, text[i])
		case i+1 < len(text) && strings.ContainsAny(text[i+1:i+2], "\\\"'`"):
			i++
			content = append(content, text[i])
		default:
			return 0, t.source.errorAt(t.at+i, `only a quote or another \ may follow a \`)
		}
	}
	return 0, t.Errorf("this %c is never closed", mark)
}

func (t *token) setQuoted(mark byte, content string) error {
	t.Form, t.Text = Quoted, norm.NFC.String(content)
	if mark != '`' {
		return nil
	}
	t.Form = Name
	if content == "" {
		return t.Errorf("the name in backticks is empty")
	}
	return nil
}

// nameLength returns the length of the name that text begins with, or 0.
func nameLength(text string) int {
	first, _ := utf8.DecodeRuneInString(text)
	if !unicode.IsLetter(first) && first != '.' || numeralSyntax.MatchString(text) {
		return 0
	}
	return len(text) - len(strings.TrimLeftFunc(text, continuesName))
}

func continuesName(c rune) bool {
	return unicode.IsLetter(c) || unicode.IsDigit(c) || unicode.IsMark(c) || c == '.' || c == '_'
}
