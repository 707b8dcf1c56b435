package loss

import (
	"cmp"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// riskSets lists the rows that were ever at risk, stratum by stratum and from
// the last time to the first, so that each risk set extends the previous one.
type riskSets struct {
	// order holds their places among the chosen rows.
	order []int
	// offset is nil if the rows have none.
	weight, offset []float64
	sets           []riskSet
}

// riskSet belongs to one time with events. It adds to the previous set the
// censored rows from start up to events, and the events from there up to end.
type riskSet struct {
	start, events, end int
	// opens tells that this is the first set of its stratum.
	opens bool
	// weight is that of the events.
	weight float64
	// ties is a pointer because most sets share untied, and there may be one set for each row.
	ties *ties
}

func newRiskSets(r *sample.Rows, chosen []int, breslow bool) riskSets {
	stratum := func(k int) int32 { return r.StratumOf(chosen[k]) }
	// A row that is censored at the time of an event was at risk of it.
	compare := func(k, l int) int {
		i, j := chosen[k], chosen[l]
		return cmp.Or(cmp.Compare(stratum(k), stratum(l)), cmp.Compare(r.Target[j], r.Target[i]), cmp.Compare(r.Observed(i), r.Observed(j)))
	}
	sorted := vec.UpTo(len(chosen))
	slices.SortFunc(sorted, func(k, l int) int { return cmp.Or(compare(k, l), cmp.Compare(k, l)) })

	var s riskSets
	for joined, at, opens := 0, 0, true; at < len(sorted); {
		if at > 0 && stratum(sorted[at]) != stratum(sorted[at-1]) {
			joined, opens = at, true // the rows in between left before their stratum's first event
		}
		end := at + 1
		for end < len(sorted) && compare(sorted[at], sorted[end]) == 0 {
			end++
		}
		if r.Event[chosen[sorted[at]]] {
			set := riskSet{start: len(s.order), events: len(s.order) + at - joined, end: len(s.order) + end - joined, opens: opens}
			weight, tied := weighEvents(r, vec.Gather(chosen, sorted[at:end]), breslow)
			set.weight, set.ties = weight, &untied
			if len(tied) > 1 {
				set.ties = new(tied)
			}
			s.order, s.sets = append(s.order, sorted[joined:end]...), append(s.sets, set)
			joined, opens = end, false
		}
		at = end
	}
	rows := vec.Gather(chosen, s.order)
	s.weight, s.order, s.sets = vec.Gather(r.Weight, rows), slices.Clone(s.order), slices.Clone(s.sets) // without the room that append left
	if r.Offset != nil {
		s.offset = vec.Gather(r.Offset, rows)
	}
	return s
}

// weighEvents returns the total weight of the events at one time, and their ties.
func weighEvents(r *sample.Rows, events []int, breslow bool) (weight float64, tied ties) {
	count := 0.0
	for _, i := range events {
		weight, count = weight+r.Weight[i], count+r.CountOf(i)
	}
	if breslow {
		count = 1
	}
	return weight, newTies(count)
}
