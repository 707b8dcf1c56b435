package table

import (
	"slices"
	"strings"

	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// naming holds the labels that a job gives to one class. All others are of the other class.
type naming struct {
	// labels is empty when the sites have yet to agree on the classes.
	labels []string
	// typed is how --positive gave them.
	typed []string
	// class is 0 under --negative and 1 under --positive.
	class uint8
}

func namingOf(spec *kedgev1.TableSpec) naming {
	if spec.Negative != "" {
		return naming{labels: []string{canonical(spec.Negative)}}
	}
	n := naming{typed: spec.Positive, class: 1}
	for _, label := range spec.Positive {
		n.labels = append(n.labels, canonical(label))
	}
	return n
}

func (n naming) given() bool { return len(n.labels) > 0 }

func (n naming) flag() string { return []string{"--negative", "--positive"}[n.class] }

func (n naming) has(label string) bool { return indexOfLabel(n.labels, label) >= 0 }

// labeller sorts a site's labels into two classes.
type labeller struct {
	named naming
	// spelling is that of one of the named labels here, or empty.
	spelling string
	// lines counts the rows of each named label.
	lines tally
	// others holds the first spelling of at most two labels besides the named ones.
	others []string
	// respelt tells whether a label was taken for another that is spelt otherwise.
	respelt bool
	known   map[string]sorting
}

// sorting is a label's class, and its place among the named labels or else none.
type sorting struct {
	class uint8
	named int
}

func newLabeller(spec *kedgev1.TableSpec) *labeller {
	named := namingOf(spec)
	return &labeller{named: named, lines: make(tally, len(named.labels)), known: map[string]sorting{}}
}

// class returns 0 or 1, or false for a third label that no class can take.
func (l *labeller) class(label string) (uint8, bool) {
	const mostKnown = 1000 // the labels that are not named may be measurements
	s, ok := l.known[label]
	if !ok {
		label = strings.Clone(label)
		s, ok = l.classify(label)
		if ok && len(l.known) < mostKnown {
			l.known[label] = s
		}
	}
	if s.named != none {
		l.lines.add(s.named)
	}
	return s.class, ok
}

func (l *labeller) classify(label string) (sorting, bool) {
	if at := indexOfLabel(l.named.labels, label); at >= 0 {
		l.respelt = l.respelt || label != l.named.labels[at] && l.named.class == 0
		if !slices.Contains(l.named.labels, l.spelling) {
			l.spelling = label
		}
		return sorting{l.named.class, at}, true
	}
	at := indexOfLabel(l.others, label)
	if at >= 0 {
		l.respelt = l.respelt || label != l.others[at]
	} else if len(l.others) < 2 {
		at, l.others = len(l.others), append(l.others, label)
	}
	if l.named.given() {
		return sorting{1 - l.named.class, none}, true
	}
	return sorting{uint8(at), none}, at >= 0
}

// classes names the classes 0 and 1, or is nil if they already mean negative and positive.
func (l *labeller) classes() []string {
	if l.named.given() {
		return nil
	}
	return l.others
}

// report puts the labels into the survey. Where a class has several that the
// job does not name it holds them back, since they may be measurements.
func (l *labeller) report(s *kedgev1.Survey) {
	s.RespeltLabels, s.MixedPositives = l.respelt, l.named.given() && len(l.others) > 1
	if l.spelling != "" {
		s.Labels = append(s.Labels, l.spelling)
	}
	if !s.MixedPositives {
		s.Labels = ascending(append(s.Labels, l.others...))
	}
}

// matchedPositives tells which labels of --positive a row has.
func (l *labeller) matchedPositives() (matched []bool) {
	if l.named.class == 0 {
		return nil
	}
	for _, label := range l.named.labels {
		matched = append(matched, l.lines[indexOfLabel(l.named.labels, label)] > 0)
	}
	return matched
}
