package metric

import (
	"encoding/binary"
	"errors"
	"math"
)

// A packed matrix holds the root of each diagonal entry in 8 bytes, and then each
// correlation below the diagonal in 2. So its error does not depend on the units.
const (
	fullScale = math.MaxInt16
	// packingError bounds the error of a correlation.
	packingError = 0.5 / fullScale
)

// PackedSize returns the bytes that Pack gives for a matrix of order n.
func PackedSize(n int) int { return 8*n + n*(n-1) }

// PackedNumbers returns how many numbers Pack has put in packed.
func PackedNumbers(packed []byte) int {
	n := 0
	for PackedSize(n) < len(packed) {
		n++
	}
	return n * (n + 1) / 2
}

// Pack returns the short form of a positive semidefinite matrix. It reads only the
// lower triangle. A row whose diagonal entry is negative or not finite counts as 0.
func Pack(a []float64) []byte {
	n := Order(a)
	packed, inverses := make([]byte, 0, PackedSize(n)), make([]float64, n)
	for j := range n {
		root := 0.0
		if square := a[j*n+j]; square > 0 && square <= largestEntry {
			root = math.Sqrt(square)
			inverses[j] = 1 / root
		}
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(root))
	}
	for i := range n {
		for j, entry := range a[i*n : i*n+i] {
			correlation := entry * inverses[i] * inverses[j]
			if math.IsNaN(correlation) {
				correlation = 0
			}
			level := int16(math.RoundToEven(fullScale * min(max(correlation, -1), 1)))
			packed = binary.LittleEndian.AppendUint16(packed, uint16(level))
		}
	}
	return packed
}

// largestEntry leaves room to add the matrices of all neighbours.
const largestEntry = 1e300

var errPacked = errors.New("a matrix has the wrong size, or a diagonal entry out of range")

// Unpack fills dst from what Pack gave for a matrix of the same order. It gives the same bits on every machine.
func Unpack(dst []float64, packed []byte) error {
	n := Order(dst)
	if len(packed) != PackedSize(n) {
		return errPacked
	}
	roots := make([]float64, n)
	for j := range roots {
		roots[j] = math.Float64frombits(binary.LittleEndian.Uint64(packed[8*j:]))
		dst[j*n+j] = roots[j] * roots[j]
		if !(roots[j] >= 0 && dst[j*n+j] <= 2*largestEntry) {
			return errPacked
		}
	}
	packed = packed[8*n:]
	for i := range n {
		unit := roots[i] / fullScale
		for j := range i {
			entry := float64(int16(binary.LittleEndian.Uint16(packed))) * unit * roots[j]
			dst[i*n+j], dst[j*n+i] = entry, entry
			packed = packed[2:]
		}
	}
	return nil
}
