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
}

// AddSurvivors counts Harrell's pairs, each with the product of its weights: an
// event, and a row that is known to have outlasted it. It reorders the rows.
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
	for len(rows) > 0 {
		tied := rows[:leading(rows, func(r Survivor) bool { return laterFirst(r, rows[0]) == 0 })]
		for _, r := range tied {
			if r.Event {
				place := rank(r)
				s.Pairs += r.Weight * later.below(len(later))
				s.Concordant += r.Weight * (later.below(place) + later.below(place+1)) / 2
			}
		}
		for _, r := range tied {
			later.add(rank(r), r.Weight)
		}
		rows = rows[len(tied):]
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
