package loss

import "math/bits"

// spans lets rows be at risk during any stretch of the event times, in linear time and without ever subtracting a risk
// that has left. It is a graph whose first nodes are the single times. Every other node is a stretch that joins two
// earlier nodes. A row belongs to one node, and a pass from the last node to the first carries it to all its times.
type spans struct {
	times int
	// halves has the two parts of each node after the times.
	halves [][2]int32
	known  map[[2]int32]int32
}

// spanBlock bounds the nodes that one row can add. Stretches of whole blocks take about log₂(times) nodes a block.
const spanBlock = 16

func newSpans(times int) *spans { return &spans{times: times, known: map[[2]int32]int32{}} }

func (s *spans) nodes() int { return s.times + len(s.halves) }

// node returns that of the times from one up to another, which must be later.
func (s *spans) node(from, to int32) int32 {
	if to == from+1 {
		return from
	}
	if node, found := s.known[[2]int32{from, to}]; found {
		return node
	}
	middle := splitSpan(from, to)
	halves := [2]int32{s.node(from, middle), s.node(middle, to)}
	node := int32(s.nodes())
	s.halves, s.known[[2]int32{from, to}] = append(s.halves, halves), node
	return node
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
