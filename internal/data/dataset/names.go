package dataset

import (
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Key returns the form under which column names match: without regard to case,
// surrounding spaces or Unicode normal form.
func Key(name string) string {
	name = strings.TrimFunc(name, isPadding)
	if isASCII(name) {
		return strings.ToLower(name)
	}
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(name)))
}

// exactKey is Key with regard to case.
func exactKey(name string) string { return norm.NFC.String(strings.TrimFunc(name, isPadding)) }

// Find returns the places of the names that wanted may mean: those in the same
// case, or else all with its Key. Several places mean that it is ambiguous.
func Find(names []string, wanted string) (places []int) {
	key, exact := Key(wanted), exactKey(wanted)
	var otherCase []int
	for j, name := range names {
		if exactKey(name) == exact {
			places = append(places, j)
		} else if Key(name) == key {
			otherCase = append(otherCase, j)
		}
	}
	if places == nil {
		return otherCase
	}
	return places
}

// Match returns the place among names of each wanted name, or -1. No place is
// given twice: where either list has names that differ only in case, such as t
// and T, those match only in the same case.
func Match(names, wanted []string) []int {
	candidates, rivals := make(map[string][]int, len(names)), make(map[string]int, len(wanted))
	for j, name := range names {
		key := Key(name)
		candidates[key] = append(candidates[key], j)
	}
	for _, name := range wanted {
		rivals[Key(name)]++
	}
	places := make([]int, len(wanted))
	for i, name := range wanted {
		key := Key(name)
		places[i] = -1
		for _, j := range candidates[key] {
			if len(candidates[key]) == 1 && rivals[key] == 1 || exactKey(names[j]) == exactKey(name) {
				places[i] = j
			}
		}
	}
	return places
}
