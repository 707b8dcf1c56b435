package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// polarity is what a label's words say of its class.
type polarity int

const (
	negativeWord polarity = -1
	noClue       polarity = 0
	positiveWord polarity = 1
)

func vocabulary(negative, positive string) map[string]polarity {
	known := map[string]polarity{}
	for word := range strings.FieldsSeq(negative) {
		known[word] = negativeWord
	}
	for word := range strings.FieldsSeq(positive) {
		known[word] = positiveWord
	}
	return known
}

var (
	// answers mean something only beside the question, which is the column's name.
	answers = vocabulary(
		"false unchecked absent absence negative neg none nein nee nej nei nie não nao",
		"true yes checked present presence positive pos ja oui si sí sì sim tak")
	// outcomes mean the same in any column.
	outcomes = vocabulary(
		"alive living live survived survivor surviving survival censored censor censoring cens control controls healthy normal benign "+
			"remission stable lebend lebt vivant vivo viva levend",
		"dead death died deceased expired fatal event events case cases disease diseased sick ill abnormal malignant tumor tumour cancer "+
			"relapse relapsed recurrence recurred progression progressed "+
			"tot verstorben décédé décès mort muerto fallecido morto óbito overleden")
	// failures end a time, but a logistic model is as often one of success.
	failures = vocabulary("working running", "failure failed fail")

	negations = []string{"no", "not", "non", "never", "without"}
	// initials are too short to be a clue alone. Each pair has the negative first.
	initials = []string{"ny", "ft", "np", "nj", "ad", "ld", "cd", "ce", "bm"}
)

func wordsOf(label string) []string {
	return strings.FieldsFunc(dataset.Key(label), func(c rune) bool { return !unicode.IsLetter(c) })
}

// polarityOf goes by the first word that it knows, as in "alive with disease", and by any negation before that.
func polarityOf(label string, vocabularies ...map[string]polarity) polarity {
	all, negated := wordsOf(label), false
	if len(all) > 0 && strings.HasSuffix(all[len(all)-1], "free") {
		return negativeWord
	}
	for _, word := range all {
		negated = negated || slices.Contains(negations, word)
		for _, known := range vocabularies {
			switch p := known[word]; {
			case p != noClue && negated:
				return -p
			case p != noClue:
				return p
			}
		}
	}
	if negated {
		return negativeWord
	}
	return noClue
}

// negativeFirst orders two labels by their meaning. Where they give no clue it leaves them, and says so.
func negativeFirst(labels []string, use *labelUse) (ordered []string, sure bool) {
	a, b := labels[0], labels[1]
	if finite(rank(a)) && finite(rank(b)) {
		return labels, true
	}
	vocabularies := []map[string]polarity{answers, outcomes}
	if use == asEvents {
		vocabularies = append(vocabularies, failures)
	}
	switch first, second := polarityOf(a, vocabularies...), polarityOf(b, vocabularies...); {
	case first < second, first == second && isOppositeOf(a, b):
		return []string{a, b}, true
	case first > second, isOppositeOf(b, a):
		return []string{b, a}, true
	}
	return labels, false
}

// isOppositeOf knows such pairs as "unexposed" and "exposed", or N and Y.
func isOppositeOf(negative, positive string) bool {
	negative, positive = LabelKey(negative), LabelKey(positive)
	prefix, shared := strings.CutSuffix(negative, positive)
	return shared && slices.Contains([]string{"un", "non", "no", "not", "in"}, prefix) || slices.Contains(initials, negative+positive)
}

// namesAnOutcome tells whether a label says what happened, whatever its column is called.
func namesAnOutcome(label string) bool {
	return slices.ContainsFunc(wordsOf(label), func(word string) bool { return outcomes[word] != noClue || failures[word] != noClue })
}

var (
	// In CDISC's CNSR, 0 is the event and other numbers are reasons for censoring.
	censoringFlag = regexp.MustCompile(`cnsr|(^|[^a-z]|is)censored`)
	// Published data sets use these names both for the event and for its absence.
	doubtfulEventName = regexp.MustCompile(`(^|[^a-z])(cens|censor|censoring|alive|living|survived)($|[^a-z])`)
)

func flagsCensoring(column string) bool { return censoringFlag.MatchString(dataset.Key(column)) }

func mayFlagCensoring(column string) bool { return doubtfulEventName.MatchString(dataset.Key(column)) }
