package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// TermChoices is what a job says of single columns, and what else decides their reference levels.
type TermChoices struct {
	// Unpenalised lists columns, and Reference maps columns to levels.
	Unpenalised []string
	Reference   map[string]string
	// Intercept tells that a constant added to every predictor costs nothing.
	Intercept bool
	// NoPenalty tells that λ is 0, and Lasso that the penalty is all ℓ₁.
	NoPenalty, Lasso bool
}

// Terms lists the features that are fitted unlike the others, in ascending order.
type Terms struct {
	// Unpenalised bear no penalty, and References are fixed at 0. No feature is in both.
	Unpenalised, References []int
}

// noPlace is what slices.Index gives for what it does not find.
const noPlace = -1

// term is a column with the first of its features.
type term struct {
	name     string
	position int
	levels   []string
	first    int

	unpenalised bool
	// reference is a place in levels, or noPlace.
	reference int
}

// SettleTerms finds the features that the choices mean. Unless the user names a
// reference, a column gets one only where that changes no prediction.
func SettleTerms(layout *kedgev1.Layout, c TermChoices) (Terms, error) {
	if len(layout.Columns) == 0 && len(c.Unpenalised)+len(c.Reference) == 0 {
		return Terms{}, nil // LIBSVM files may have millions of features
	}
	if layout.Design != nil {
		return settleFormulaTerms(Design(layout), c)
	}
	terms := termsOf(layout)
	for _, column := range c.Unpenalised {
		t, err := findTerm(terms, "--unpenalized", column)
		if err != nil {
			return Terms{}, err
		}
		t.unpenalised = true
	}
	for _, column := range slices.Sorted(maps.Keys(c.Reference)) {
		t, err := findTerm(terms, "--reference", column)
		if err == nil {
			err = t.setReference(c.Reference[column])
		}
		if err != nil {
			return Terms{}, err
		}
	}
	chooseReferences(terms, c)
	var settled Terms
	for _, t := range terms {
		for k := range max(1, len(t.levels)) {
			if k == t.reference {
				settled.References = append(settled.References, t.first+k)
			} else if t.unpenalised {
				settled.Unpenalised = append(settled.Unpenalised, t.first+k)
			}
		}
	}
	return settled, nil
}

func termsOf(layout *kedgev1.Layout) []term {
	var terms []term
	for index := range indices(layout) {
		terms = append(terms, term{name: strconv.FormatInt(index, 10), first: len(terms), reference: noPlace})
	}
	first := 0
	for _, c := range layout.Columns {
		terms = append(terms, term{name: c.Name, position: int(c.Position), levels: c.Levels, first: first, reference: noPlace})
		first += max(1, len(c.Levels))
	}
	return terms
}

// findTerm takes a column's name, or else its number in the first site's file.
func findTerm(terms []term, flag, column string) (*term, error) {
	names := make([]string, len(terms))
	for k, t := range terms {
		names[k] = t.name
	}
	places := dataset.Find(names, column)
	if n, err := strconv.Atoi(strings.TrimSpace(column)); len(places) == 0 && err == nil && n > 0 {
		if k := slices.IndexFunc(terms, func(t term) bool { return t.position == n }); k >= 0 {
			places = []int{k}
		}
	}
	switch len(places) {
	case 0:
		return nil, fault.Input("%s %q is not a column that gives features; %s", flag, column, Suggest(column, names))
	case 1:
		return &terms[places[0]], nil
	}
	return nil, fault.Input("%s %q could be several columns whose names differ only in case; give the name exactly", flag, column)
}

func (t *term) setReference(level string) error {
	places := dataset.Find(t.levels, level)
	if len(places) == 0 {
		places = dataset.Find(t.levels, canonical(level))
	}
	switch {
	case len(t.levels) == 0:
		return fault.Input("--reference names a level of %q, which is a column of numbers; add it to --categorical", t.name)
	case t.reference != noPlace:
		return fault.Input("--reference names the column %q twice; give it one level", t.name)
	case len(places) != 1:
		return fault.Input("--reference names the level %q, which no fitted row has in %q; choose one of %s", level, t.name, words.QuotedList(t.levels))
	}
	t.reference = places[0]
	return nil
}

// chooseReferences takes the first level wherever the coefficients would not be
// unique: the indicators of a column add up to a constant. Without an intercept
// the first column that bears no penalty plays its part, and keeps every level.
func chooseReferences(terms []term, c TermChoices) {
	free := func(t term) bool { return c.NoPenalty || t.unpenalised }
	open := func(t term) bool { return len(t.levels) > 1 && t.reference == noPlace }
	constant := noPlace
	if !c.Intercept {
		if constant = slices.IndexFunc(terms, func(t term) bool { return open(t) && free(t) }); constant < 0 {
			return
		}
	}
	for k, t := range terms {
		// The lasso charges as much for an effect that is split between two levels as for the whole on one.
		if open(t) && k != constant && (free(t) || c.Lasso && len(t.levels) == 2) {
			terms[k].reference = 0
		}
	}
}
