package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// unmatched returns the places of a flag's values that every site says it does not have.
func unmatched(values []string, all []site, matched func(*kedgev1.Survey) []bool) (places []int) {
	for k := range values {
		mayHave := func(s site) bool { return len(matched(s.Survey)) != len(values) || matched(s.Survey)[k] }
		if !slices.ContainsFunc(all, mayHave) {
			places = append(places, k)
		}
	}
	return places
}

// idleValues warns of the flags' values that had no effect, or a harmful one.
func (r *remarker) idleValues(spec *kedgev1.TableSpec) {
	for _, k := range unmatched(spec.Positive, r.all, (*kedgev1.Survey).GetMatchedPositives) {
		r.warning("--positive %q matches no row at any site: check its spelling%s",
			spec.Positive[k], commaHint("--positive", spec.Positive, k))
	}
	idle := unmatched(spec.MissingValues, r.all, (*kedgev1.Survey).GetMatchedMissingValues)
	for k, entry := range spec.MissingValues {
		_, value := dataset.SplitMissing(columnsInUse(leading(r.all)), entry)
		switch {
		case slices.Contains(idle, k):
			r.warning("--missing-values %q matches no cell that is read at any site: check its spelling%s",
				entry, commaHint("--missing-values", spec.MissingValues, k))
		case dataset.FormOf(value) == dataset.Bound:
			r.warning("--missing-values %q looks like a value beyond a limit: such cells are not missing at random, "+
				"so leaving them out or filling in the mean biases the model", entry)
		}
	}
}

// commaHint shows how to keep the value at k together with its neighbour, in case a comma has cut one in two.
func commaHint(flag string, values []string, k int) string {
	if len(values) < 2 {
		return ""
	}
	first := max(k-1, 0)
	if k+1 < len(values) && strings.HasPrefix(values[k+1], " ") {
		first = k
	}
	whole := listArgument([]string{values[first] + "," + values[first+1]})
	return fmt.Sprintf("; a value with a comma needs quotes, as in %s %s", flag, whole)
}

func columnsInUse(s site) []string {
	all := append(names(s.Columns), s.Target)
	for _, c := range roleColumns(s.Roles) {
		if c.Column != nil {
			all = append(all, c.Name)
		}
	}
	return all
}

// checkMissingByColumn refuses the sites that would take COLUMN=A for a text, and so keep the cells.
func checkMissingByColumn(spec *kedgev1.TableSpec, all []site) error {
	var older []string
	for _, s := range all {
		if len(s.MatchedMissingValues) == 0 && len(s.Findings) == 0 {
			older = append(older, s.id)
		}
	}
	for _, entry := range spec.MissingValues {
		if column, _ := dataset.SplitMissing(columnsInUse(leading(all)), entry); column != dataset.EveryColumn && len(older) > 0 {
			return fault.Input("the kedge at %s cannot tie a missing value to one column, as --missing-values %q does; upgrade it",
				words.Sites(older), entry)
		}
	}
	return nil
}
