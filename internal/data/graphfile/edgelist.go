package graphfile

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A layout says where an edge list keeps its edges.
type layout struct {
	header   row   // the zero row if there is none
	above    []row // the title
	from, to int   // columns
}

// Headings that are plainly headings, and those that could be names of nodes.
var (
	fromHeading  = regexp.MustCompile(`(?i)^((node|site)[ _.-]?)?(source|src|from|origin)([ _.-]?(node|site|id|name))?$`)
	toHeading    = regexp.MustCompile(`(?i)^((node|site)[ _.-]?)?(target|dst|dest|destination|to)([ _.-]?(node|site|id|name))?$`)
	firstOfPair  = regexp.MustCompile(`(?i)^(u|i|(node|site|agent|vertex|id|v)[ _.-]?[1a])$`)
	secondOfPair = regexp.MustCompile(`(?i)^(v|j|(node|site|agent|vertex|id|v)[ _.-]?[2b])$`)
)

func parseEdgeList(text string) (*draft, error) {
	if l, found := findHeader(text, fromHeading, toHeading); found {
		return l.read(text)
	}
	// "node1 node2" is a header only above nodes that are all numbers.
	if l, found := findHeader(text, firstOfPair, secondOfPair); found {
		if d, err := l.read(text); err == nil && integers(d.names()) != nil {
			return d, nil
		}
	}
	return layout{from: 0, to: 1}.read(text)
}

// findHeader looks near the top for a row that has both headings.
func findHeader(text string, from, to *regexp.Regexp) (layout, bool) {
	const longestTitle = 5
	var above []row
	for r := range rows(text) { //nolint:errcheck // a title need not be well formed
		l := layout{r, above, slices.IndexFunc(r.fields, from.MatchString), slices.IndexFunc(r.fields, to.MatchString)}
		if l.from >= 0 && l.to >= 0 {
			return l, true
		}
		if above = append(above, r); len(above) > longestTitle {
			break
		}
	}
	return layout{}, false
}

func (l layout) read(text string) (*draft, error) {
	d := newDraft()
	for r, err := range rows(text) {
		if r.line <= l.header.line {
			continue
		}
		if err == nil {
			err = l.add(d, r)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, match := range networkxWeight.FindAllStringSubmatch(text, -1) {
		d.weigh(match[1])
	}
	return d, l.checkSkipped(d)
}

// add records the edge or the lone node in a row. A field that is neither an
// end, a weight nor under a heading is refused: it may be half of a name.
func (l layout) add(d *draft, r row) error {
	count, headings := len(r.fields), len(l.header.fields)
	switch {
	case headings > 0 && count > headings:
		return errorAt(r.line, "%d fields are under the %d headings of line %d; give each column a heading, and quote names that have spaces",
			count, headings, l.header.line)
	case headings == 0 && (count > 3 || count == 3 && !isWeight(r.fields[2])):
		return errorAt(r.line, "expected two names and at most a weight, but found %d fields; "+
			"write one edge a line, quote names that have spaces, and start other lines with #", count)
	case count > max(l.from, l.to):
		return d.join(wholeNumber(r.fields[l.from]), wholeNumber(r.fields[l.to]), l.noteAttributes(d, r), r.line)
	case count > l.from:
		_, err := d.mention(wholeNumber(r.fields[l.from]), r.line)
		return err
	}
	return errorAt(r.line, "nothing is under the heading %q; name both ends of the edge", l.header.fields[l.from])
}

var scientific = regexp.MustCompile(`^\d(\.\d+)?[eE]\+\d\d$`)

// wholeNumber turns 1.2e+01, which is how NumPy saves a node's number, into 12.
// It leaves any other name as it is.
func wholeNumber(name string) string {
	if scientific.MatchString(name) {
		if v, err := strconv.ParseFloat(name, 64); err == nil && v == math.Trunc(v) && v < 1<<53 {
			return strconv.FormatFloat(v, 'f', 0, 64)
		}
	}
	return name
}

func isWeight(field string) bool {
	_, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
	return err == nil
}

// checkSkipped makes sure that no edge was taken for a title or a header.
func (l layout) checkSkipped(d *draft) error {
	for _, r := range append(l.above, l.header) {
		if len(r.fields) > max(3, len(l.header.fields)) {
			continue // too long for an edge
		}
		for column, field := range r.fields {
			if _, isNode := d.index[field]; isNode && (column == l.from || column == l.to) {
				return errorAt(r.line, "%q is a node, so this line could be an edge or a heading; "+
					"start it with # if it is no edge, or else put one header, source,target, on the first line", field)
			}
		}
	}
	return nil
}
