package quality

import (
	"cmp"
	"slices"
)

// Survivor is a row under the Cox loss. Only rows of one stratum are compared.
type Survivor struct {
	Time, Score, Weight float64
	Stratum             int32
	Event               bool
	// Entry is the time after which the row is at risk, if it is Late. Other rows are at risk from the start.
	Entry float64
	Late  bool
}

// AddSurvivors counts Harrell's pairs, each with the product of its weights: an
// event, and a row that was at risk then and outlasted it. It reorders the rows.
func (s *Sums) AddSurvivors(rows []Survivor) {
	slices.SortStableFunc(rows, laterFirst)
	for len(rows) > 0 {
		end := leading(rows, func(r Survivor) bool { return r.Stratum == rows[0].Stratum })
		s.addStratum(rows[:end])
		rows = rows[end:]
	}
}

// laterFirst takes a row that is censored at the time of an event to have outlasted it.
func laterFirst(a, b Survivor) int {
	if order := cmp.Or(cmp.Compare(a.Stratum, b.Stratum), cmp.Compare(b.Time, a.Time)); order != 0 || a.Event == b.Event {
		return order
	}
	if a.Event {
		return 1
	}
	return -1
}

func leading(rows []Survivor, alike func(Survivor) bool) (count int) {
	for count < len(rows) && alike(rows[count]) {
		count++
	}
	return count
}

func (s *Sums) addStratum(rows []Survivor) {
	scores := make([]float64, len(rows))
	for i, r := range rows {
		scores[i] = r.Score
		s.Weight += r.Weight
	}
	slices.Sort(scores)
	rank := func(r Survivor) int {
		place, _ := slices.BinarySearch(scores, r.Score)
		return place
	}
	later := make(fenwickTree, len(rows))
	late := slices.DeleteFunc(slices.Clone(rows), func(r Survivor) bool { return !r.Late })
	slices.SortStableFunc(late, func(a, b Survivor) int { return cmp.Compare(b.Entry, a.Entry) })
	// present counts the rows in the tree, which rounding would otherwise leave with a little weight when it is empty.
	present := 0
	for len(rows) > 0 {
		tied := rows[:leading(rows, func(r Survivor) bool { return laterFirst(r, rows[0]) == 0 })]
		for len(late) > 0 && late[0].Entry >= tied[0].Time {
			later.add(rank(late[0]), -late[0].Weight)
			late, present = late[1:], present-1
		}
		for _, r := range tied {
			if r.Event && present > 0 {
				place := rank(r)
				s.Pairs += r.Weight * later.below(len(later))
				s.Concordant += r.Weight * (later.below(place) + later.below(place+1)) / 2
			}
		}
		for _, r := range tied {
			later.add(rank(r), r.Weight)
		}
		rows, present = rows[len(tied):], present+len(tied)
	}
}

// fenwickTree sums the weights below a place in logarithmic time.
type fenwickTree []float64

func (t fenwickTree) add(place int, weight float64) {
	for ; place < len(t); place |= place + 1 {
		t[place] += weight
	}
}

func (t fenwickTree) below(place int) (weight float64) {
	for ; place > 0; place &= place - 1 {
		weight += t[place-1]
	}
	return weight
}
