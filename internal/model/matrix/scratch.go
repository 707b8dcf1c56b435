package matrix

// Scratch hands out vectors that last until Reset, so that each round uses the
// same memory again. It grows by whole blocks, and gives none up.
type Scratch struct {
	blocks [][]float64
	Mark
}

// Mark is the block in use, and how much of it is taken.
type Mark struct{ block, used int }

// Reset ends the life of every vector.
func (s *Scratch) Reset() { s.ReleaseTo(Mark{}) }

// ReleaseTo ends the life of the vectors that were handed out since the mark.
func (s *Scratch) ReleaseTo(mark Mark) { s.Mark = mark }

// Vector returns one that may hold anything.
func (s *Scratch) Vector(length int) []float64 {
	held := 0
	for ; s.block < len(s.blocks) && s.used+length > len(s.blocks[s.block]); s.block, s.used = s.block+1, 0 {
		held = len(s.blocks[s.block])
	}
	if s.block == len(s.blocks) {
		s.blocks = append(s.blocks, make([]float64, max(2*length, held+held/2, 1024)))
	}
	s.used += length
	return s.blocks[s.block][s.used-length : s.used : s.used]
}

// Vectors returns so many, which may hold anything.
func (s *Scratch) Vectors(count, length int) [][]float64 {
	all := make([][]float64, count)
	for k := range all {
		all[k] = s.Vector(length)
	}
	return all
}
