package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// labelUse holds the words for the column that has two classes.
type labelUse struct{ column, loss, positive, remedy string }

var (
	asClasses = &labelUse{"target", "the logistic loss", "the positive class",
		"name the positive labels with --positive or the one negative label with --negative, and any for unknown with --missing-values"}
	asEvents = &labelUse{"event", "the Cox loss", "the event",
		"name the labels of an event with --positive or the one censored label with --negative, and any for unknown with --missing-values"}
)

const censoringRemedy = "give the label of an event with --positive: in a CNSR column, as CDISC defines it, that is --positive 0"

// remedyIn is what to do about more than two labels in the column.
func (u *labelUse) remedyIn(column string) string {
	if u == asEvents && flagsCensoring(column) {
		return censoringRemedy
	}
	return u.remedy
}

// labelUseOf returns nil for a job without labels.
func labelUseOf(spec *kedgev1.TableSpec) *labelUse {
	switch spec.TargetKind {
	case kedgev1.TargetKind_TARGET_KIND_LABEL:
		return asClasses
	case kedgev1.TargetKind_TARGET_KIND_TIME:
		return asEvents
	}
	return nil
}

// LabelKey is the same for labels that differ only in case or spaces, which are one label.
func LabelKey(label string) string { return strings.Join(strings.Fields(dataset.Key(label)), "") }

// HasLabel tells whether a cell's text is one of the labels that a flag gives.
func HasLabel(typed []string, text string) bool {
	key := LabelKey(text)
	return slices.ContainsFunc(typed, func(label string) bool { return LabelKey(canonical(label)) == key })
}

func indexOfLabel(labels []string, label string) int {
	key := LabelKey(label)
	return slices.IndexFunc(labels, func(other string) bool { return LabelKey(other) == key })
}

// canonical spells a flag's label as the reader spells a cell.
func canonical(label string) string {
	trimmed := strings.TrimSpace(label)
	if _, text, ok := numeral.Point.Canonical([]byte(trimmed)); ok {
		return text
	}
	if upper := strings.ToUpper(trimmed); upper == "TRUE" || upper == "FALSE" {
		return upper
	}
	return norm.NFC.String(cmp.Or(trimmed, label))
}

// labelling is what all sites say of the column that has two classes.
type labelling struct {
	*labelUse
	name  string
	named naming
	all   []site
	// computed tells that a formula computes the column, as in CNSR == 0. Its name is then no clue to its labels.
	computed bool
	// spellings are as the sites sent them, and labels has one for each LabelKey.
	spellings, labels []string
}

func newLabelling(spec *kedgev1.TableSpec, all []site) *labelling {
	first := leading(all)
	l := &labelling{labelUse: labelUseOf(spec), name: cmp.Or(first.Roles.GetEvent().GetName(), first.Target), all: all}
	l.named = namingOf(spec)
	position := cmp.Or(first.Roles.GetEvent().GetPosition(), first.Shape.GetTargetPosition())
	l.computed = first.Formula != nil && position > first.Formula.FileColumns
	for _, s := range all {
		l.spellings = append(l.spellings, s.Labels...)
	}
	l.spellings = ascending(l.spellings)
	for _, label := range l.spellings {
		if indexOfLabel(l.labels, label) < 0 {
			l.labels = append(l.labels, label)
		}
	}
	if l.respelt() { // the order must not hang on which spelling came first
		slices.SortStableFunc(l.labels, func(a, b string) int {
			return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(LabelKey(a), LabelKey(b)))
		})
	}
	return l
}

func (l *labelling) respelt() bool {
	return len(l.labels) < len(l.spellings) || slices.ContainsFunc(l.all, func(s site) bool { return s.RespeltLabels })
}

// others returns the labels that the job does not name.
func (l *labelling) others() []string { return slices.DeleteFunc(slices.Clone(l.labels), l.named.has) }

// mixed tells whether naming one class leaves several labels to the other.
func (l *labelling) mixed() bool {
	return l.named.given() && len(l.others()) > 1 || slices.ContainsFunc(l.all, func(s site) bool { return s.MixedPositives })
}

// uniform tells whether all rows have one label.
func (l *labelling) uniform() bool { return len(l.labels) == 1 && !l.mixed() }

// allPositive tells whether settled labels leave no row in the negative class.
func (l *labelling) allPositive() bool { return l.uniform() || !l.mixed() && len(l.others()) == 0 }

// isPositive tells the class of one of the settled labels.
func (l *labelling) isPositive(label string) bool {
	if l.named.given() {
		return l.named.has(label) == (l.named.class == 1)
	}
	classes, _ := negativeFirst(l.labels, l.labelUse)
	return indexOfLabel(classes, label) == 1
}

// settle names the negative and the positive class.
func (l *labelling) settle() ([]string, error) {
	switch {
	case l.named.given() && l.named.class == 1:
		return l.settlePositive()
	case l.named.given() && l.uniform():
		return l.settleOne(l.named.labels[0])
	case l.named.given():
		return l.againstTheRest(l.named.labels[0])
	case l.labelUse == asEvents && !l.computed && flagsCensoring(l.name) && !slices.ContainsFunc(l.labels, namesAnOutcome):
		return nil, fault.Input("the event column %q is named after censoring, "+
			"so which of its labels (%s) is the event cannot be guessed; %s",
			l.name, words.QuotedList(l.labels), censoringRemedy)
	case l.uniform():
		return l.settleOne("")
	case len(l.labels) == 2:
		classes, _ := negativeFirst(l.labels, l.labelUse)
		if l.computed && classes[0] != l.labels[0] {
			return nil, fault.Input("in %s R would take %q for %s, as the later level, but %q is likelier meant; "+
				"compare with the right one by ==",
				l.name, classes[0], l.positive, classes[1])
		}
		return classes, nil
	}
	var found []string
	for _, label := range l.labels {
		at := slices.IndexFunc(l.all, func(s site) bool { return slices.Contains(s.Labels, label) })
		found = append(found, labelAt(label, l.all[at]))
	}
	// No site has more than two, so they differ in their coding, which no flag can mend.
	return nil, fault.Input("the %s %q has %d labels (%s), but %s takes two; write the labels alike at all sites, "+
		"or, only if each means the same at every site, name those of %s with --positive",
		l.column, l.name, len(l.labels), words.List(found), l.loss, l.positive)
}

func labelAt(label string, s site) string { return fmt.Sprintf("%q at site %s", label, s.id) }

// settlePositive names the classes after the labels of --positive that some row has.
func (l *labelling) settlePositive() ([]string, error) {
	var found []string
	idle := unmatched(l.named.labels, l.all, (*kedgev1.Survey).GetMatchedPositives)
	for k, label := range l.named.labels {
		if at := indexOfLabel(l.labels, label); at >= 0 {
			label = l.labels[at]
		}
		if !slices.Contains(idle, k) && indexOfLabel(found, label) < 0 {
			found = append(found, label)
		}
	}
	positive := strings.Join(found, " or ")
	switch others := l.others(); {
	case len(found) == 0:
		return nil, fault.Input("no row of the %s %q has a label that --positive names; give it one of its labels%s%s",
			l.column, l.name, l.examples(), commaHint("--positive", l.named.typed, 0))
	case l.labelUse == asClasses && l.allPositive():
		return nil, fault.Input("--positive makes every row of %q positive, but the logistic loss needs two classes; name fewer labels",
			l.name)
	case len(others) == 1 && !l.mixed():
		return []string{others[0], positive}, nil
	}
	return []string{"not " + positive, positive}, nil
}

func (l *labelling) examples() string {
	if len(l.labels) == 0 {
		return ""
	}
	return ", such as " + words.QuotedList(l.labels)
}

// settleOne accepts a single label only where it plainly says that no time is censored.
func (l *labelling) settleOne(negative string) ([]string, error) {
	label := l.labels[0]
	censored := cmp.Or(negative, map[string]string{"1": "0", "TRUE": "FALSE"}[label])
	switch {
	case l.labelUse == asClasses:
		return nil, fault.Input("the target %q is %q in every row of every site, but the logistic loss needs two classes; check --target",
			l.name, label)
	case censored == "" || LabelKey(censored) == LabelKey(label):
		return nil, fault.Input("the event %q is %q in every row of every site, so no row has an event; "+
			"check --event, or if all rows are events give --positive %s", l.name, label, listArgument([]string{label}))
	}
	return []string{censored, label}, nil
}

func (l *labelling) againstTheRest(negative string) ([]string, error) {
	if !slices.Contains(l.spellings, negative) {
		return nil, fault.Input("no row of the %s %q has the label %q; give --negative one of its labels, in the same case%s",
			l.column, l.name, negative, l.examples())
	}
	// An older agent counts another spelling of the negative label as positive.
	for _, s := range l.all {
		for _, label := range s.Labels {
			if label != negative && LabelKey(label) == LabelKey(negative) && !s.RespeltLabels {
				return nil, fault.Input("the %s %q has the labels %q and %q, which site %s would put in different classes; "+
					"spell them alike, or upgrade that site", l.column, l.name, negative, label, s.id)
			}
		}
	}
	if l.mixed() {
		return []string{negative, "not " + negative}, nil
	}
	return []string{negative, l.labels[1-indexOfLabel(l.labels, negative)]}, nil
}

// hasOneClass tells whether all of a site's rows are of the same class.
func hasOneClass(s *kedgev1.Survey) bool {
	if s.MixedPositives {
		return len(s.Labels) == 0
	}
	return len(s.Labels) == 1
}
