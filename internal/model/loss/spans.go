package loss

import "math/bits"

// spans lets rows be at risk during any stretch of the event times, in linear time and without ever subtracting a risk
// that has left. It is a graph whose first nodes are the single times. Every other node is a stretch that joins two
// earlier nodes. A row belongs to one node, and a pass from the last node to the first carries it to all its times.
type spans struct {
	times int
	// halves has the two parts of each node after the times.
	halves [][2]int32
	// short and long remember nodes while the graph is built. short has spanBlock places for each time, and 0 for none.
	short []int32
	long  map[[2]int32]int32
}

// spanBlock bounds the nodes that one row can add. Stretches of whole blocks take about log₂(times) nodes a block.
const spanBlock = 16

// With up to fewTimes times there are so few stretches that many rows share each.
const fewTimes = 512

func newSpans(times int) *spans {
	return &spans{times: times, short: make([]int32, spanBlock*times), long: map[[2]int32]int32{}}
}

// seal drops what only building needs.
func (s *spans) seal() { s.short, s.long = nil, nil }

func (s *spans) nodes() int { return s.times + len(s.halves) }

// node returns that of the times from one up to another, which must be later.
func (s *spans) node(from, to int32) int32 {
	length := to - from
	// Other rows are likely to share a stretch that begins or ends at a round number.
	round := from == 0 || length <= from&-from || length <= to&-to
	switch {
	case length == 1:
		return from
	case length <= spanBlock:
		known := &s.short[int(from)*spanBlock+int(length)-1]
		if *known == 0 {
			*known = s.join(from, to)
		}
		return *known
	case round && (from|to)%spanBlock == 0, s.times <= fewTimes:
		node, found := s.long[[2]int32{from, to}]
		if !found {
			node = s.join(from, to)
			s.long[[2]int32{from, to}] = node
		}
		return node
	}
	return s.join(from, to)
}

// join adds a node for a stretch, after those of its halves.
func (s *spans) join(from, to int32) int32 {
	middle := splitSpan(from, to)
	halves := [2]int32{s.node(from, middle), s.node(middle, to)}
	s.halves = append(s.halves, halves)
	return int32(s.nodes() - 1)
}

// splitSpan divides a stretch so that its parts are shared with many others.
func splitSpan(from, to int32) int32 {
	firstBorder, lastBorder := (from+spanBlock-1)/spanBlock*spanBlock, to/spanBlock*spanBlock
	switch {
	case from < firstBorder && firstBorder < to:
		return firstBorder
	case from < lastBorder && lastBorder < to:
		return lastBorder
	case to-from > spanBlock: // whole blocks part at the roundest number between them
		shift := bits.Len32(uint32(from^(to-1))) - 1
		return (to - 1) >> shift << shift
	case from == firstBorder:
		return to - 1
	}
	return from + 1
}

// spreadMax gives each node the largest value of the nodes that contain it.
func (s *spans) spreadMax(values []float64) {
	for k := len(s.halves) - 1; k >= 0; k-- {
		for _, half := range s.halves[k] {
			values[half] = max(values[half], values[s.times+k])
		}
	}
}

// spread adds each node's value to its halves, times the two factors that it has.
func (s *spans) spread(values, factors []float64) {
	for k := len(s.halves) - 1; k >= 0; k-- {
		whole, halves := values[s.times+k], s.halves[k]
		values[halves[0]] += whole * factors[2*k]
		values[halves[1]] += whole * factors[2*k+1]
	}
}

// collect is the transpose of spread: it gives each stretch the sum over its times.
func (s *spans) collect(values, factors []float64) {
	for k, halves := range s.halves {
		values[s.times+k] = values[halves[0]]*factors[2*k] + values[halves[1]]*factors[2*k+1]
	}
}
