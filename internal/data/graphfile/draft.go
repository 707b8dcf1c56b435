package graphfile

import (
	"errors"
	"math/big"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kedge-opt/kedge/internal/mixing"
)

// A draft collects the nodes and edges of a file, in the order they appear.
type draft struct {
	nodes []node
	index map[string]int
	edges [][2]int
	// ways tells of each edge what the file says of its direction. directed is the default.
	ways     []way
	directed bool
	// weighted tells that an edge has a weight other than 1.
	weighted bool
	// labels holds, by the attribute's name, what a file calls its nodes besides their ids.
	labels map[string]map[int]string
}

type node struct {
	name     string
	line     int // of its first appearance
	declared bool
}

func newDraft() *draft { return &draft{index: map[string]int{}, labels: map[string]map[int]string{}} }

// mention returns the index of the named node, which it adds if it is new.
func (d *draft) mention(name string, line int) (int, error) {
	name = strings.TrimSpace(name)
	if i, known := d.index[name]; known {
		return i, nil
	}
	switch {
	case name == "":
		return 0, errorAt(line, "a node's name is missing; name every node, and both ends of every edge")
	case cellError.MatchString(name):
		return 0, errorAt(line, "%.20q is a spreadsheet's error and not a name; mend the formula", name)
	case len(name) > maxNameBytes:
		return 0, errorAt(line, "the name %.20q… is longer than %d bytes; shorten it", name, maxNameBytes)
	case strings.ContainsFunc(name, unreadable):
		return 0, errorAt(line, "the name %q has a control, invisible or damaged character; type it again", name)
	}
	d.index[name] = len(d.nodes)
	d.nodes = append(d.nodes, node{name: strings.Clone(name), line: line}) // a substring would keep the file alive
	return len(d.nodes) - 1, nil
}

func unreadable(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }

func (d *draft) join(from, to string, w way, line int) error {
	i, err := d.mention(from, line)
	if err != nil {
		return err
	}
	j, err := d.mention(to, line)
	d.edges = append(d.edges, [2]int{i, j})
	d.ways = append(d.ways, w)
	return err
}

// declare records a node in a format that lists each node once.
func (d *draft) declare(name string, line int) error {
	i, err := d.mention(name, line)
	if err != nil {
		return err
	}
	if d.nodes[i].declared {
		return errorAt(line, "a second node has the id %q; give each its own", name)
	}
	d.nodes[i].declared = true
	return nil
}

// checkDeclared refuses an edge to a node that the file does not list.
func (d *draft) checkDeclared() error {
	for _, n := range d.nodes {
		if !n.declared {
			return errorAt(n.line, "the edge ends at %q, but no node has that id; add the node or correct the edge", n.name)
		}
	}
	return nil
}

func (d *draft) names() []string {
	names := make([]string, len(d.nodes))
	for i, n := range d.nodes {
		names[i] = n.name
	}
	return names
}

// integers returns names as integers, or nil unless they all are.
func integers(names []string) (numbers []*big.Int) {
	for _, name := range names {
		number, ok := new(big.Int).SetString(name, 10)
		if !ok {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// positions puts numbered nodes in numerical order and others as they appeared.
func positions(names []string) []int {
	order, position := make([]int, len(names)), make([]int, len(names))
	for i := range order {
		order[i] = i
	}
	if numbers := integers(names); numbers != nil {
		slices.SortStableFunc(order, func(i, j int) int { return numbers[i].Cmp(numbers[j]) })
	}
	for k, i := range order {
		position[i] = k
	}
	return position
}

// edgesAt returns the edges with each node i moved to position[i].
func (d *draft) edgesAt(position []int) [][2]int {
	edges := make([][2]int, len(d.edges))
	for k, e := range d.edges {
		edges[k] = [2]int{position[e[0]], position[e[1]]}
	}
	return edges
}

func (d *draft) graph() (*mixing.Graph, error) {
	if len(d.nodes) == 0 {
		return nil, errors.New("the file has no nodes; write an edge on each line, such as \"0 1\"")
	}
	if err := d.checkLabels(); err != nil {
		return nil, err
	}
	position, names := positions(d.names()), make([]string, len(d.nodes))
	for i, n := range d.nodes {
		names[position[i]] = n.name
	}
	edges := d.edgesAt(position)
	g, err := mixing.New(names, edges)
	if err != nil {
		return nil, err
	}
	return g.Annotated(d.arcs(edges), d.weighted), nil
}
