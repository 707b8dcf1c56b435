package summarize

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/data/table"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// countIn returns how many rows the current one stands for, given the sum so far. A negative column is none.
func countIn(reader *frame.Reader, column int, before int64) (float64, error) {
	if column < 0 {
		return 1, nil
	}
	count := reader.Row().Numbers[column]
	if problem := table.CountProblem(count, float64(before)); problem != "" {
		return 0, reader.Fault(column, "", problem, "give the number of identical rows, or 0 to leave the row out")
	}
	return count, nil
}

// describeReading adds to a survey what the reader knows after the last row. names are the file's own columns.
func describeReading(s *kedgev1.Survey, reader *frame.Reader, names []string) {
	s.Notes, s.MatchedMissingValues = reader.Notes(), reader.MatchedMissing()
	s.FilteredRows, s.UndecidedRows = reader.Filtered()
	for _, j := range slices.Compact(slices.Sorted(slices.Values(reader.FilterColumns()))) {
		s.ExpressionColumns = append(s.ExpressionColumns, names[j])
	}
}

// growing is a column that is being read. Its pieces are never copied, which would cost more than parsing the cells.
type growing struct {
	full   [][]float64
	last   []float64
	length int
}

func (g *growing) add(value float64) {
	const firstPiece, largestPiece = 32, 1 << 13
	if len(g.last) == cap(g.last) {
		g.full = append(g.full, g.last)
		g.last = make([]float64, 0, min(max(g.length, firstPiece), largestPiece))
	}
	g.last = append(g.last, value)
	g.length++
}

func (g *growing) pieces() [][]float64 { return append(slices.Clip(g.full), g.last) }

// take returns the values in one piece, or nil if there are none, and empties the column.
func (g *growing) take() []float64 {
	values := slices.Concat(g.pieces()...)
	*g = growing{}
	return values
}

// hashNumbers stirs numbers into a digest, which only has to notice that a file has changed.
func hashNumbers(hash *xxhash.Digest, pieces ...[]float64) {
	var bytes [8 << 10]byte
	for _, piece := range pieces {
		for part := range slices.Chunk(piece, len(bytes)/8) {
			for i, v := range part {
				binary.LittleEndian.PutUint64(bytes[8*i:], math.Float64bits(v))
			}
			_, _ = hash.Write(bytes[:8*len(part)]) // which cannot fail
		}
	}
}
