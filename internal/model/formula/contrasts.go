package formula

import (
	"slices"

	"github.com/kedge-opt/kedge/internal/model/design"
)

// chooseContrasts follows R's rule. A factor in a term drops its first level if the term without that factor is the
// intercept, or is part of an earlier term. Otherwise it keeps an indicator for each level, as in y ~ sex:age.
func chooseContrasts(terms []design.Term, variables int) {
	seen := map[string]bool{"": true}
	// having lists, for each variable, the earlier terms that have it.
	having := make([][]product, variables)
	for t := range terms {
		term := product(terms[t].Variables)
		terms[t].Contrasts = make([]bool, len(term))
		for k := range term {
			rest := slices.Delete(slices.Clone(term), k, k+1)
			terms[t].Contrasts[k] = seen[rest.key()] || isPartOfAny(rest, having)
		}
		seen[term.key()] = true
		for _, v := range term {
			having[v] = append(having[v], term)
		}
	}
}

func isPartOfAny(part product, having [][]product) bool {
	rarest := slices.MinFunc(part, func(a, b int) int { return len(having[a]) - len(having[b]) })
	return slices.ContainsFunc(having[rarest], func(term product) bool {
		return !slices.ContainsFunc(part, func(v int) bool {
			_, found := slices.BinarySearch(term, v)
			return !found
		})
	})
}

// WithoutIntercept lets the first factor of the design keep all its levels, which then take the intercept's place.
func WithoutIntercept(d design.Design) {
	for _, term := range d.Terms {
		for k, v := range term.Variables {
			if len(d.Variables[v].Levels) > 0 {
				term.Contrasts[k] = false
				return
			}
		}
	}
}
