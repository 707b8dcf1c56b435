package graphfile

import (
	"regexp"
	"strconv"
	"strings"
)

// A way is what a file says of one edge's direction.
type way int

const (
	unsaid way = iota
	oneWay
	bothWays
)

// wayOf reads the value of GML's and GraphML's directed and edgedefault, and of Gephi's column Type.
func wayOf(value string) way {
	switch strings.ToLower(strings.TrimSpace(value)) {
	case "1", "true", "directed":
		return oneWay
	case "0", "false", "undirected":
		return bothWays
	}
	return unsaid
}

// arcs returns the pairs along which messages can go. edges are the draft's, in their final numbering.
func (d *draft) arcs(edges [][2]int) (arcs [][2]int) {
	for k, e := range edges {
		arcs = append(arcs, e)
		if d.ways[k] == bothWays || d.ways[k] == unsaid && !d.directed {
			arcs = append(arcs, [2]int{e[1], e[0]})
		}
	}
	return arcs
}

// weightName matches the attributes and headings under which tools write an edge's weight.
var weightName = regexp.MustCompile(`(?i)^((edge|link)[ _.-]?)?(w|weights?|value)$`)

// weigh notes an edge's weight. One of 1 says nothing.
func (d *draft) weigh(text string) {
	weight, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	d.weighted = d.weighted || err == nil && weight != 1
}

// networkxWeight finds the weight among the attributes that end a line of networkx's edge list.
var networkxWeight = regexp.MustCompile(`(?m)^[^#%\n]*\{[^\n]*'weight': (?:np\.\w+\()?([^,})\n]+)`)

// noteAttributes reads the weight of a row's edge, and returns its direction.
func (l layout) noteAttributes(d *draft, r row) way {
	if len(l.header.fields) == 0 && len(r.fields) == 3 {
		d.weigh(r.fields[2])
	}
	w := unsaid
	for k, heading := range l.header.fields[:min(len(l.header.fields), len(r.fields))] {
		switch {
		case weightName.MatchString(heading):
			d.weigh(r.fields[k])
		case strings.EqualFold(heading, "directed"), strings.EqualFold(heading, "type") && strings.EqualFold(r.fields[k], "directed"):
			w = wayOf(r.fields[k])
		}
	}
	return w
}
