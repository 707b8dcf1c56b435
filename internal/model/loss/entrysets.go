package loss

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// entrySets are the risk sets of rows that may enter late, and so are not nested. A row is at risk of an event after its
// entry, and up to and including its own time.
type entrySets struct {
	*spans
	sets []entrySet
	// members begins with the events, in the order of the sets. Then come the stretches that rows survive.
	members []member
	// group numbers the chains of sets that overlap, and has that of each row. It is noGroup for a row that is never at risk.
	group  []int32
	groups int
}

const noGroup = -1

// entrySet belongs to one time with events, which are the members from first up to end.
type entrySet struct {
	stratum      int32
	time, weight float64
	first, end   int
	ties         ties
}

// member puts a row, given by its place among the chosen ones, into a node.
type member struct {
	row, node      int32
	weight, offset float64
}

func newEntrySets(r *sample.Rows, chosen []int, breslow bool) entrySets {
	events := tiedEvents(r, chosen)
	s := entrySets{sets: make([]entrySet, 0, len(events)), members: make([]member, 0, len(chosen)+len(events))}
	join := func(k int, node int32) {
		m := member{row: int32(k), node: node, weight: r.Weight[chosen[k]]}
		if r.Offset != nil {
			m.offset = r.Offset[chosen[k]]
		}
		s.members = append(s.members, m)
	}
	for _, tied := range events {
		rows := vec.Gather(chosen, tied)
		set := entrySet{stratum: r.StratumOf(rows[0]), time: r.Target[rows[0]], first: len(s.members), end: len(s.members) + len(tied)}
		set.weight, set.ties = weighEvents(r, rows, breslow)
		for _, k := range tied {
			join(k, int32(len(s.sets)))
		}
		s.sets = append(s.sets, set)
	}

	s.spans, s.group = newSpans(len(s.sets)), make([]int32, len(chosen))
	index := newSetIndex(s.sets)
	s.halves = make([][2]int32, 0, 2*(len(chosen)+len(s.sets))) // enough for most
	// reach[t] is the end of the longest stretch that begins at set t.
	reach := make([]int32, len(s.sets))
	for k, i := range chosen {
		from, to := index.after(r.StratumOf(i), entryOf(r, i)), index.after(r.StratumOf(i), r.Target[i])
		survived := to
		if r.Event[i] {
			from, survived = min(from, to-1), to-1
		}
		if from < survived {
			join(k, s.node(from, survived))
		}
		s.group[k] = noGroup
		if from < to {
			s.group[k], reach[from] = from, max(reach[from], to)
		}
	}
	s.seal()
	s.numberGroups(reach)
	return s
}

func entryOf(r *sample.Rows, i int) float64 {
	if r.Entry == nil {
		return math.Inf(-1)
	}
	return r.Entry[i]
}

// tiedEvents lists the places of the events among the chosen rows, by stratum and time.
func tiedEvents(r *sample.Rows, chosen []int) (tied [][]int) {
	events := slices.DeleteFunc(vec.UpTo(len(chosen)), func(k int) bool { return !r.Event[chosen[k]] })
	compare := func(k, l int) int {
		i, j := chosen[k], chosen[l]
		return cmp.Or(cmp.Compare(r.StratumOf(i), r.StratumOf(j)), cmp.Compare(r.Target[i], r.Target[j]))
	}
	slices.SortFunc(events, func(k, l int) int { return cmp.Or(compare(k, l), cmp.Compare(k, l)) })
	for len(events) > 0 {
		end := 1
		for end < len(events) && compare(events[0], events[end]) == 0 {
			end++
		}
		tied, events = append(tied, events[:end]), events[end:]
	}
	return tied
}

// setIndex holds the sets' strata and times side by side, so that a search stays within the cache.
type setIndex []setKey

type setKey struct {
	stratum int32
	time    float64
}

func newSetIndex(sets []entrySet) setIndex {
	index := make(setIndex, len(sets))
	for t, set := range sets {
		index[t] = setKey{set.stratum, set.time}
	}
	return index
}

// after returns the first set that comes after a time in a stratum.
func (x setIndex) after(stratum int32, time float64) int32 {
	return int32(sort.Search(len(x), func(t int) bool { return x[t].stratum > stratum || x[t].stratum == stratum && x[t].time > time }))
}

// numberGroups replaces each row's first set, which group holds so far, by its group.
func (s *entrySets) numberGroups(reach []int32) {
	groupOfSet, end := make([]int32, len(reach)), int32(0)
	for t := range reach {
		if int32(t) >= end {
			s.groups++
		}
		groupOfSet[t], end = int32(s.groups-1), max(end, reach[t])
	}
	for k, first := range s.group {
		if first != noGroup {
			s.group[k] = groupOfSet[first]
		}
	}
}

// eventCount is the number of members that are events.
func (s *entrySets) eventCount() int {
	if len(s.sets) == 0 {
		return 0
	}
	return s.sets[len(s.sets)-1].end
}

// largest sets tops to the largest value among the rows at risk throughout each node.
func (s *entrySets) largest(tops []float64, value func(m *member) float64) {
	for node := range tops {
		tops[node] = math.Inf(-1)
	}
	for k := range s.members {
		m := &s.members[k]
		tops[m.node] = max(tops[m.node], value(m))
	}
	s.spreadMax(tops)
}

// RiskAt returns, for each of the ascending times, the weight of the events then and the weighted exp(η) of the rows at
// risk. These are the two sides of Breslow's baseline hazard. Strata are ignored.
func RiskAt(r *sample.Rows, eta, times []float64) (events, atRisk []float64) {
	after := func(time float64) int32 {
		return int32(sort.Search(len(times), func(t int) bool { return times[t] > time }))
	}
	s := newSpans(len(times))
	events, atRisk = make([]float64, len(times)), make([]float64, len(times))
	for i, time := range r.Target {
		from, to := after(entryOf(r, i)), after(time)
		if r.Event[i] && to > 0 && times[to-1] == time {
			events[to-1] += r.Weight[i]
			from = min(from, to-1)
		}
		if from < to {
			node := s.node(from, to)
			atRisk = append(atRisk, make([]float64, s.nodes()-len(atRisk))...)
			atRisk[node] += r.Weight[i] * math.Exp(eta[i])
		}
	}
	s.spread(atRisk, slices.Repeat([]float64{1}, 2*len(s.halves)))
	return events, atRisk[:len(times)]
}
