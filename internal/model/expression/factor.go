package expression

import (
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// factor makes levels of a value. As in R, one that is not among the given levels is missing, and equal labels merge levels.
func (c *compiler) factor(call *Node) (value, error) {
	args, err := call.Arguments(1, "x", "levels", "labels")
	if err != nil {
		return value{}, err
	}
	v, err := c.compile(args[0])
	if err != nil {
		return value{}, err
	}
	text := c.asText(v)
	if args[1] == nil {
		if args[2] != nil {
			return value{}, args[2].Errorf("labels need the levels that they stand for, since a site may lack some; add levels = c(...)")
		}
		return value{typ: Factor, text: text, lists: v.lists, order: v.order}, nil
	}
	levels, err := args[1].texts()
	if err != nil {
		return value{}, err
	}
	labels, err := labelsOr(args[2], levels)
	if err != nil {
		return value{}, err
	}
	labelOf := map[string]string{}
	for k, level := range levels {
		level = v.respell(level)
		if _, twice := labelOf[level]; twice || level == "" {
			return value{}, args[1].Errorf("the levels must all differ, and none can be NA or empty")
		}
		labelOf[level] = labels[k]
	}
	return value{typ: Factor, text: func() string { return labelOf[text()] }, lists: v.lists, order: inOrderOf(labels)}, nil
}

// labelsOr returns the labels that n lists, or the levels if n is nil.
func labelsOr(n *Node, levels []string) ([]string, error) {
	if n == nil {
		return levels, nil
	}
	if n.Is(Constant, "FALSE") {
		return nil, n.Errorf("kedge has no labels = FALSE; leave it out, and the levels are a factor")
	}
	labels, err := n.texts()
	if err == nil && (len(labels) != len(levels) || slices.Contains(labels, "")) {
		err = n.Errorf("%s needed here, and none can be NA or empty", words.Count(len(levels), "label")+" would be")
	}
	return labels, err
}

// inOrderOf sorts the levels that occur as they are declared.
func inOrderOf(declared []string) func([]string) ([]string, error) {
	return func(levels []string) ([]string, error) {
		sorted := slices.Clone(levels)
		slices.SortStableFunc(sorted, func(a, b string) int { return slices.Index(declared, a) - slices.Index(declared, b) })
		return sorted, nil
	}
}

func (c *compiler) relevel(call *Node) (value, error) {
	args, err := call.Arguments(2, "x", "ref")
	if err != nil {
		return value{}, err
	}
	v, err := c.compile(args[0])
	if err != nil {
		return value{}, err
	}
	reference := args[1]
	if reference.Form != Quoted {
		return value{}, reference.Errorf("R takes a number here for a level's place, not its name; write the level in quotes")
	}
	order := func(levels []string) (_ []string, err error) {
		if v.order != nil {
			if levels, err = v.order(levels); err != nil {
				return nil, err
			}
		}
		moved, found := WithReference(levels, reference.Text)
		if !found {
			return nil, reference.Errorf("no row in use has the level %q; choose one of %s", reference.Text, words.QuotedList(levels))
		}
		return moved, nil
	}
	return value{typ: Factor, text: c.asText(v), lists: v.lists, order: order}, nil
}

// WithReference returns the levels with one of them moved to the front, if it is there.
func WithReference(levels []string, reference string) (moved []string, found bool) {
	at := slices.Index(levels, reference)
	if at < 0 {
		at = slices.Index(levels, canonical(reference))
	}
	if at < 0 {
		return levels, false
	}
	return slices.Concat(levels[at:at+1], levels[:at], levels[at+1:]), true
}

// intervals lie between ascending breaks.
type intervals struct {
	breaks []float64
	// Each includes its right end, or else its left. With closed, the outermost includes both.
	right, closed bool
}

// cut gives a number the name of its interval. As in R, one that lies in none is missing.
func (c *compiler) cut(call *Node) (value, error) {
	args, err := call.Arguments(2, "x", "breaks", "labels", "include.lowest", "right")
	if err != nil {
		return value{}, err
	}
	in, err := intervalsOf(args[1], args[3], args[4])
	if err != nil {
		return value{}, err
	}
	labels, err := labelsOr(args[2], in.names())
	if err != nil {
		return value{}, err
	}
	v, err := c.compile(args[0])
	if err != nil {
		return value{}, err
	}
	number, err := c.asPlainNumber(v)
	return value{typ: Factor, order: inOrderOf(labels), text: func() string {
		if k, inside := in.find(number()); inside {
			return labels[k]
		}
		return ""
	}}, err
}

func intervalsOf(breaks, closed, right *Node) (in intervals, err error) {
	if in.breaks, err = breaks.Numbers(); err != nil {
		return in, err
	}
	slices.Sort(in.breaks)
	if len(in.breaks) < 2 {
		return in, breaks.Errorf("a number of intervals would need the least and the greatest value; list the breaks, as in c(0, 60, Inf)")
	}
	if len(slices.Compact(slices.Clone(in.breaks))) < len(in.breaks) {
		return in, breaks.Errorf("the breaks must all differ")
	}
	if in.closed, err = closed.Switch(false); err != nil {
		return in, err
	}
	in.right, err = right.Switch(true)
	return in, err
}

func (in intervals) find(x float64) (k int, inside bool) {
	last := len(in.breaks) - 1
	switch {
	case math.IsNaN(x):
		return 0, false
	case in.closed && x == in.breaks[0]:
		return 0, true
	case in.closed && x == in.breaks[last]:
		return last - 1, true
	}
	above := sort.SearchFloat64s(in.breaks, x)
	if !in.right && above <= last && in.breaks[above] == x {
		above++
	}
	return above - 1, 1 <= above && above <= last
}

// names are R's, such as (60,70].
func (in intervals) names() []string {
	ends := in.spellBreaks()
	names := make([]string, len(ends)-1)
	for k := range names {
		opening, closing := "[", ")"
		if in.right {
			opening, closing = "(", "]"
		}
		if in.closed && k == 0 {
			opening = "["
		}
		if in.closed && k == len(names)-1 {
			closing = "]"
		}
		names[k] = opening + ends[k] + "," + ends[k+1] + closing
	}
	return names
}

// spellBreaks takes the fewest digits, from three, that tell the breaks apart.
func (in intervals) spellBreaks() []string {
	for digits := 3; ; digits++ {
		ends := make([]string, len(in.breaks))
		for k, x := range in.breaks {
			switch {
			case math.IsInf(x, 1) && math.IsInf(in.breaks[0], -1):
				ends[k] = " Inf" // R pads it to the width of -Inf
			case math.IsInf(x, 0) || x == 0:
				ends[k] = spellLevel(x)
			default:
				ends[k] = strconv.FormatFloat(x, 'g', digits, 64)
			}
		}
		if len(slices.Compact(slices.Clone(ends))) == len(ends) {
			return ends
		}
	}
}
