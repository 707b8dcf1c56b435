package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

type graphMLParser struct {
	path   []string // the open elements
	graphs int
	draft  *draft

	keys  map[string]string // the attributes' names by their ids
	node  string            // the id of the latest node
	label string            // the attribute whose text is being read, if it is a node's label
	// weight tells that the text being read is an edge's weight.
	weight bool
	text   strings.Builder
}

func parseGraphML(text string) (*draft, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	p := graphMLParser{draft: newDraft(), keys: map[string]string{}}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return p.draft, p.draft.checkDeclared()
		}
		if err != nil {
			line, _ = decoder.InputPos()
			return nil, errorAt(line, "the XML is malformed (%.200q); mend it, or export the graph again", err)
		}
		switch element := token.(type) {
		case xml.StartElement:
			if err := p.open(element, line); err != nil {
				return nil, err
			}
		case xml.CharData:
			if p.label != "" || p.weight {
				p.text.Write(element)
			}
		case xml.EndElement:
			p.close()
		}
	}
}

func (p *graphMLParser) open(element xml.StartElement, line int) error {
	name, depth := element.Name.Local, len(p.path)
	p.path = append(p.path, name)
	inGraph := depth == 2 && p.path[1] == "graph"
	inNode := depth > 2 && p.path[1] == "graph" && p.path[2] == "node"
	switch {
	case depth >= maxNesting:
		return tooDeep(line)
	case depth == 0 && name != "graphml":
		return errorAt(line, "the XML begins with <%.40s> and not <graphml>; export the graph as GraphML", name)
	case name == "graph":
		p.draft.directed = wayOf(attribute(element, "edgedefault")) == oneWay
		p.graphs++
		if p.graphs > 1 {
			return secondGraph(line)
		}
	case depth == 1 && name == "key":
		p.keys[attribute(element, "id")] = attribute(element, "attr.name")
	case inGraph && name == "node":
		p.node = attribute(element, "id")
		return p.draft.declare(p.node, line)
	case inNode && depth == 3 && name == "data":
		key := attribute(element, "key")
		if key = strings.ToLower(cmp.Or(p.keys[key], key)); isLabel(key) {
			p.label = key
		}
	case inNode && name == "NodeLabel": // as yEd draws it
		p.label = "label"
	case inGraph && name == "edge":
		return p.draft.join(attribute(element, "source"), attribute(element, "target"), wayOf(attribute(element, "directed")), line)
	case depth == 3 && p.path[2] == "edge" && name == "data":
		key := attribute(element, "key")
		p.weight = weightName.MatchString(cmp.Or(p.keys[key], key))
	case inGraph && name == "hyperedge":
		return errorAt(line, "a link joins two sites, so a hyperedge cannot be used; replace it with edges")
	}
	return nil
}

func (p *graphMLParser) close() {
	p.path = p.path[:len(p.path)-1]
	if p.weight {
		p.draft.weigh(p.text.String())
		p.weight = false
		p.text.Reset()
	}
	if p.label != "" {
		p.draft.addLabel(p.node, p.label, p.text.String())
		p.label = ""
		p.text.Reset()
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name == (xml.Name{Local: name}) {
			return a.Value
		}
	}
	return ""
}
