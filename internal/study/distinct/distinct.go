// Package distinct finds the set of values that the sites hold between them, from one masked sum. Each site adds its
// values to an invertible Bloom lookup table (Goodrich and Mitzenmacher, 2011). The total tells which values there are
// and at how many sites each is, but not at which.
package distinct

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// copies is the number of cells that hold each value. The table has a part of equal size for each.
const copies = 4

// Shape is the part of a request that lays the table out.
type Shape struct{ Part, Seed int }

// ShapeFor returns a shape for up to so many values. About one table in a thousand cannot be read; ask again with the next attempt.
func ShapeFor(values, attempt int) Shape {
	return Shape{Part: (values*3/8 + 32) * (attempt + 1), Seed: attempt}
}

// Fields implements question.Request.
func (s *Shape) Fields(f *question.Fields) { f.Int(&s.Part, &s.Seed) }

// Valid tells whether a table of this shape can be made and sent.
func (s Shape) Valid() bool { return 0 < s.Part && s.Part <= 1<<22 }

// Numbers returns the size of a table.
func (s Shape) Numbers() int { return 4 * copies * s.Part }

// Table holds, in each cell, sums over the values there: of 1, of the two halves of their bits, and of a checksum.
type Table struct {
	shape                   Shape
	count, high, low, check []float64
}

// New returns a table of the given values. Repeats count once.
func New(shape Shape, values []float64) *Table {
	cells := func() []float64 { return make([]float64, copies*shape.Part) }
	t := &Table{shape, cells(), cells(), cells(), cells()}
	for _, v := range slices.Compact(slices.Sorted(slices.Values(values))) {
		if v == 0 {
			v = 0 // −0 has other bits
		}
		t.add(math.Float64bits(v), 1)
	}
	return t
}

// Parts implements question.Answer. The format adds whole numbers exactly, for any number of sites.
func (t *Table) Parts(p *question.Parts) {
	p.Fixed(fixed.Format{Bits: 64, Exponent: 43}, t.count, t.high, t.low, t.check)
}

// hash is the finaliser of SplitMix64, with a stream for each seed and use.
func (t *Table) hash(key uint64, use int) uint64 {
	for _, salt := range [...]int{t.shape.Seed, use} {
		key += uint64(salt+1) * 0x9e3779b97f4a7c15
		key = (key ^ key>>30) * 0xbf58476d1ce4e5b9
		key = (key ^ key>>27) * 0x94d049bb133111eb
		key ^= key >> 31
	}
	return key
}

func (t *Table) checksum(key uint64) float64 { return float64(uint32(t.hash(key, copies))) }

func (t *Table) cells(key uint64) (cells [copies]int) {
	for k := range cells {
		cells[k] = k*t.shape.Part + int(t.hash(key, k)%uint64(t.shape.Part))
	}
	return cells
}

func (t *Table) add(key uint64, times float64) {
	check := t.checksum(key)
	for _, cell := range t.cells(key) {
		t.count[cell] += times
		t.high[cell] += times * float64(key>>32)
		t.low[cell] += times * float64(uint32(key))
		t.check[cell] += times * check
	}
}

// alone returns the value in a cell, if it holds only one.
func (t *Table) alone(cell int) (key uint64, found bool) {
	count := t.count[cell]
	high, low := t.high[cell]/count, t.low[cell]/count
	isHalf := func(x float64) bool { return 0 <= x && x <= math.MaxUint32 && x == math.Trunc(x) }
	if !(count > 0) || !isHalf(high) || !isHalf(low) {
		return 0, false
	}
	key = uint64(high)<<32 | uint64(low)
	cells := t.cells(key)
	return key, t.check[cell] == count*t.checksum(key) && slices.Contains(cells[:], cell)
}

// Values empties a total, and returns its values in ascending order. Taking a value out of its
// cells leaves others alone in theirs, until all are out or the table turns out to be too full.
func (t *Table) Values() (values []float64, complete bool) {
	var pending []int
	for start := range t.count {
		pending = append(pending, start)
		for len(pending) > 0 {
			cell := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			if key, found := t.alone(cell); found {
				values = append(values, math.Float64frombits(key))
				t.add(key, -t.count[cell])
				cells := t.cells(key)
				pending = append(pending, cells[:]...)
			}
		}
	}
	slices.Sort(values)
	return values, !slices.ContainsFunc(t.count, func(count float64) bool { return count != 0 })
}
