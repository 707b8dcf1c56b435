package peers

import (
	"encoding/binary"
	"slices"

	"github.com/kedge-opt/kedge/internal/metric"
)

// A letter is a message of Async.
type letter struct {
	// number is the letter's own, and echo that of the latest which its sender has had from the receiver.
	number, echo float64
	// metric names the P that the sender has for the edge; 0 is the scalar one.
	metric float64
	// u is nil from an agent that is returning.
	u []float64
	// matrix is packed, and usually nil. It is the edge's if metric is not 0, and else the sender's averaged Hessian.
	matrix []byte
}

// A letter is sent as its three numbers, the length of u, u, and the matrix. That
// travels as whole numbers of a few bytes each, which a float64 holds exactly.
const headerLength, bytesPerNumber = 4, 6

func (l letter) values() []float64 {
	values := append([]float64{l.number, l.echo, l.metric, float64(len(l.u))}, l.u...)
	for chunk := range slices.Chunk(l.matrix, bytesPerNumber) {
		var word [8]byte
		copy(word[:], chunk)
		values = append(values, float64(binary.LittleEndian.Uint64(word[:])))
	}
	return values
}

// parseLetter is the inverse of values. It tells whether they make a letter.
func parseLetter(values []float64, dimension int) (l letter, whole bool) {
	if len(values) < headerLength {
		return l, false
	}
	l = letter{number: values[0], echo: values[1], metric: values[2]}
	rest := values[headerLength:]
	if values[3] != 0 {
		if len(rest) < dimension {
			return l, false
		}
		l.u, rest = rest[:dimension], rest[dimension:]
	}
	if len(rest) == 0 {
		return l, true
	}
	size := metric.PackedSize(dimension)
	if len(rest) != (size+bytesPerNumber-1)/bytesPerNumber {
		return l, false
	}
	for _, number := range rest {
		l.matrix = binary.LittleEndian.AppendUint64(l.matrix, uint64(number))
		l.matrix = l.matrix[:len(l.matrix)-(8-bytesPerNumber)]
	}
	l.matrix = l.matrix[:size]
	return l, true
}
