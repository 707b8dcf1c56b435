package graphfile

import (
	"html"
	"strings"
)

// GML is a list of keys, each followed by a value or by a list in brackets:
//
//	graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]
type gmlParser struct {
	rest   string // the text not yet read
	line   int
	graphs int
	draft  *draft
}

func parseGML(text string) (*draft, error) {
	p := gmlParser{rest: text, line: 1, draft: newDraft()}
	if _, err := p.list(nil); err != nil {
		return nil, err
	}
	return p.draft, p.draft.checkDeclared()
}

// list reads the list that the path of keys leads to, up to its closing
// bracket, and returns the values in it that name nodes or give directions.
func (p *gmlParser) list(path []string) (map[string]string, error) {
	opened, values := p.line, map[string]string{}
	for {
		key := strings.ToLower(p.token())
		switch {
		case key == "" && len(path) == 0, key == "]" && len(path) > 0:
			return values, nil
		case key == "":
			return nil, errorAt(opened, "this list is never closed; add its ], or copy the file again if it was cut short")
		case strings.ContainsAny(key[:1], `[]"`):
			return nil, errorAt(p.line, "expected a key such as node or id, but found %.20q; check the brackets and quotes", key)
		}
		switch value := p.token(); value {
		case "", "]":
			return nil, errorAt(p.line, "the key %.20q has no value; give it one or remove it", key)
		case `"`:
			return nil, errorAt(p.line, "a string is never closed; add its quotation mark")
		case "[":
			if err := p.nested(append(path, key)); err != nil {
				return nil, err
			}
		default:
			if _, repeated := values[key]; repeated && len(path) == 2 && !isLabel(key) && key != "directed" {
				return nil, errorAt(p.line, "the %s has a second %s; keep one", path[1], key)
			}
			if len(path) == 2 && path[1] == "edge" && weightName.MatchString(key) {
				p.draft.weigh(strings.Trim(value, `"`))
			}
			if key == "directed" || key == "id" || key == "source" || key == "target" || isLabel(key) {
				values[key] = html.UnescapeString(strings.Trim(value, `"`))
			}
		}
	}
}

// nested reads a list that has just been opened, and records it if it is a
// node or an edge.
func (p *gmlParser) nested(path []string) error {
	line := p.line
	if len(path) > maxNesting {
		return tooDeep(line)
	}
	values, err := p.list(path)
	switch {
	case err != nil || path[0] != "graph" || len(path) > 2:
		return err
	case len(path) == 1:
		p.draft.directed = wayOf(values["directed"]) == oneWay
		p.graphs++
		if p.graphs > 1 {
			return secondGraph(line)
		}
	case path[1] == "node":
		if err := p.draft.declare(values["id"], line); err != nil {
			return err
		}
		for _, key := range labelKeys {
			p.draft.addLabel(values["id"], key, values[key])
		}
	case path[1] == "edge":
		return p.draft.join(values["source"], values["target"], wayOf(values["directed"]), line)
	}
	return nil
}

// token returns the next word, bracket or string with its quotes; a lone quote
// if the string is not closed; and "" at the end.
func (p *gmlParser) token() string {
	const space = " \t\n"
	for {
		p.take(len(p.rest) - len(strings.TrimLeft(p.rest, space)))
		if p.rest == "" {
			return ""
		}
		switch p.rest[0] {
		case '#':
			p.takeUntil("\n")
		case '[', ']':
			return p.take(1)
		case '"':
			return p.take(strings.IndexByte(p.rest[1:], '"') + 2)
		default:
			return p.takeUntil(space + `[]"`)
		}
	}
}

func (p *gmlParser) takeUntil(stops string) string {
	if n := strings.IndexAny(p.rest, stops); n >= 0 {
		return p.take(n)
	}
	return p.take(len(p.rest))
}

func (p *gmlParser) take(n int) string {
	taken := p.rest[:n]
	p.rest = p.rest[n:]
	p.line += strings.Count(taken, "\n")
	return taken
}
