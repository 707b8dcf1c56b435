package table

import "math"

// These rules also hold for the analyses that read a file in their own way.

// Ascending returns the distinct texts in the order of levels.
func Ascending(texts []string) []string { return ascending(texts) }

// CountProblem says what is wrong with a cell of --counts, given the sum of those before it, or returns "".
func CountProblem(count, before float64) string {
	switch {
	case math.IsNaN(count):
		return "the count is missing"
	case count < 0:
		return "the count is negative"
	case count != math.Trunc(count):
		return "the count is not a whole number"
	case before+count > maxCounted:
		return "the counts add up to more than a million million"
	}
	return ""
}
