package dataset

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/fnv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// writeTable writes a table and returns its digest.
func writeTable(path string, table Source, declare bool) (uint64, error) {
	file, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriter(file)
	var line []byte
	started := false
	digest, err := digestOf(table, func(r *Reader) {
		switch {
		case !started:
			line, started = appendHead(line[:0], r, declare), true
		case r.sparse:
			line = appendSparseRow(line[:0], &r.row)
		default:
			line = appendDenseRow(line[:0], &r.row, declare && r.style.Mark == ',')
		}
		_, _ = out.Write(line) // Flush reports the error
	})
	return digest, errors.Join(err, out.Flush(), file.Close())
}

// digestOf hashes all that a reader tells of a table. It calls visit once
// before the first row and once for every row.
func digestOf(table Source, visit func(*Reader)) (uint64, error) {
	r, err := table.Open()
	if err != nil {
		return 0, err
	}
	defer r.Close()
	r.namesakes = nil // a copy needs no names
	r.SetKinds(slices.Repeat([]Kind{Text}, len(r.columns)))
	r.ReadOn()
	digest := fnv.New64a()
	b := strconv.AppendBool(strconv.AppendBool(nil, r.named), r.sparse)
	digest.Write(append(b, strings.Join(r.columns, "\x00")...))
	for visit(r); r.Next(); visit(r) {
		for _, fault := range r.row.Faults {
			if fault.Flaw != Nested {
				return 0, fault
			}
			r.row.Texts[fault.Position-1], r.row.Spellings[fault.Position-1] = nestedCell, nestedCell
		}
		b = b[:0]
		for j, text := range r.row.Texts {
			x := r.row.Numbers[j] // the text has its digits
			b = append(append(b, text...), 0, byte(oneIf(math.IsNaN(x))+2*oneIf(x == 0 && math.Signbit(x))))
		}
		for k, index := range r.row.Indices {
			b = appendBits(binary.LittleEndian.AppendUint32(b, uint32(index)), r.row.Values[k])
		}
		digest.Write(b)
	}
	return digest.Sum64(), r.Err()
}

func appendBits(b []byte, x float64) []byte {
	if math.IsNaN(x) {
		x = math.NaN()
	}
	return binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
}

func appendHead(b []byte, r *Reader, declare bool) []byte {
	if declare && !r.sparse {
		b = append(b, r.declaration()...)
	}
	if !r.named {
		return b
	}
	for _, name := range r.columns {
		b = append(appendField(b, name, numeral.Classify([]byte(name)) != numeral.NotANumber), ',')
	}
	return append(b[:len(b)-1], '\n')
}

func appendDenseRow(b []byte, row *Row, decimalComma bool) []byte {
	for j := range row.Texts {
		text := spell(row, j)
		if decimalComma && !math.IsNaN(row.Numbers[j]) {
			text = strings.Replace(text, ".", ",", 1)
		}
		b = append(appendField(b, text, false), ',')
	}
	if len(b) == len(row.Texts) { // a blank line would be no row
		b = append([]byte("NA"), b...)
	}
	return append(b[:len(b)-1], '\n')
}

func appendSparseRow(b []byte, row *Row) []byte {
	b = append(b, cmp.Or(spell(row, 0), "NA")...)
	for k, index := range row.Indices {
		b = append(strconv.AppendInt(append(b, ' '), int64(index), 10), ':')
		b = strconv.AppendFloat(b, row.Values[k], 'g', -1, 64)
	}
	return append(b, '\n')
}

// spell keeps a cell's spelling, since it may be a code, as far as a file with
// decimal points allows.
func spell(row *Row, column int) string {
	x, spelling := row.Numbers[column], row.Spellings[column]
	switch {
	case spelling == "0" && math.Signbit(x):
		return "-0"
	case math.IsNaN(x) || spelling == row.Texts[column]:
		return spelling
	}
	spelling = strings.Replace(spelling, ",", ".", 1)
	if _, text, _ := numeral.Point.Canonical([]byte(spelling)); text == row.Texts[column] {
		return spelling
	}
	return row.Texts[column]
}

func appendField(b []byte, text string, quote bool) []byte {
	if !quote && !strings.ContainsAny(text, ",;|\t \"\n#") {
		return append(b, text...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}
