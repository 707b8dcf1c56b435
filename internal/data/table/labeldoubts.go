package table

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/support/words"
)

// labels says which class is which, and warns wherever that may not be what was meant.
func (r *remarker) labels(l *labelling, classes []string) {
	switch {
	case l.labelUse == asClasses:
		r.note("the negative class is %q and the positive class is %q", classes[0], classes[1])
	case l.allPositive():
		r.warning("no time is censored: %q is %q in every row, which is taken for an event", l.name, classes[1])
	default:
		r.note("a time is censored where %q is %q, and an event where it is %q", l.name, classes[0], classes[1])
	}
	if l.mixed() {
		r.note("%s puts several labels of %q into one class: all but %q", l.named.flag(), l.name, classes[l.named.class])
	}
	if l.respelt() {
		r.warning("%q has labels that differ only in case or spaces: each such set counts as one label", l.name)
	}
	if !l.named.given() && len(l.labels) == 2 {
		r.guessedClasses(l, classes)
	}
	if l.labelUse == asEvents && !l.computed && flagsCensoring(l.name) && classes[0] == "0" {
		r.warning("a column called %q usually has 0 for an event, but 0 is taken for censored here: "+
			"if that is wrong, give --positive 0", l.name)
	}
	r.otherCodings(l)
}

func (r *remarker) guessedClasses(l *labelling, classes []string) {
	_, sure := negativeFirst(l.labels, l.labelUse)
	switch {
	case !sure:
		r.warning("%q is taken for %s only because it follows %q in the alphabet: name the right label of %q with --positive",
			classes[1], l.positive, classes[0], l.name)
	case l.labelUse == asEvents && !l.computed && mayFlagCensoring(l.name) && !slices.ContainsFunc(classes, namesAnOutcome):
		r.warning("%q is taken for the event, but in a column called %q it may mean censored: name the right label with --positive",
			classes[1], l.name)
	}
}

// otherCodings warns of sites that seem to write the classes in their own way,
// such as 1 and 2 for 0 and 1. One class then gets rows of both.
func (r *remarker) otherCodings(l *labelling) {
	const remedy = ": check that all sites write the labels alike, such as 0 and 1, and not some 1 and 2"
	const fewestTelling = 20
	before := len(r.remarks)
	if l.named.given() {
		r.warn("the "+l.column+" has several labels at %s, but none that "+l.named.flag()+" names, "+
			"so all rows there are in one class"+remedy,
			func(s site) bool { return s.MixedPositives && len(s.Labels) == 0 })
	}
	if l.labelUse == asEvents && !l.allPositive() && len(r.remarks) == before {
		r.warn("no time is censored at %s, unlike at the other sites"+remedy, func(s site) bool {
			return s.Rows >= fewestTelling && hasOneClass(s.Survey) && len(s.Labels) == 1 && l.isPositive(s.Labels[0])
		})
	}
	if len(r.remarks) > before || !l.named.given() {
		return
	}
	var others, places []string
	for _, s := range l.all {
		for _, label := range s.Labels {
			if !l.named.has(label) && indexOfLabel(others, label) < 0 {
				others, places = append(others, label), append(places, labelAt(label, s))
			}
		}
	}
	if len(others) > 1 {
		r.warning("beside the label of %s the %s has %s%s", l.named.flag(), l.column, words.List(places), remedy)
	}
}
