package table

import (
	"fmt"
	"math"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// entryOf returns the time after which the row is at risk, which must come before its own.
func (l *loader) entryOf(row *dataset.Row) float64 {
	entry, time := row.Numbers[l.roles.entry], row.Numbers[l.roles.target]
	if entry >= time {
		problem := fmt.Sprintf("the start is not before the stop in column %q, so the row is never at risk", l.roles.names[l.roles.target])
		l.refuse(l.roles.entry, number(entry), problem, "correct the row, or leave such rows out with --where")
	}
	return entry
}

// keepEntriesFirst parts the starts and stops that merging near ties has made equal.
func keepEntriesFirst(entries, times []float64) {
	for i, entry := range entries {
		entries[i] = min(entry, math.Nextafter(times[i], math.Inf(-1)))
	}
}
