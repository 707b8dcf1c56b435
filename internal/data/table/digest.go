package table

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// digest hashes what is read. It finds accidents, not forgeries.
type digest struct {
	hash    *xxhash.Digest
	pending []byte
}

func newDigest() *digest { return &digest{hash: xxhash.New()} }

func (d *digest) addRow(cells []float64, weight float64, row *dataset.Row) {
	b := slices.Grow(d.pending, 8*len(cells))
	for _, v := range cells {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(weight))
	b = binary.LittleEndian.AppendUint32(b, uint32(len(row.Values)))
	for k, v := range row.Values {
		b = binary.LittleEndian.AppendUint32(b, uint32(row.Indices[k]))
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(v))
	}
	if d.pending = b; len(b) >= 1<<12 {
		d.flush()
	}
}

func (d *digest) flush() {
	_, _ = d.hash.Write(d.pending) // a hash never fails
	d.pending = d.pending[:0]
}

// finish adds the folds and the texts that the codes stand for.
func (d *digest) finish(t *Table) string {
	for _, fold := range t.fold {
		d.pending = binary.LittleEndian.AppendUint16(d.pending, fold)
	}
	d.pending = fmt.Appendf(d.pending, "%q %q", t.survey.Target, t.classes)
	for j, c := range t.columns {
		// AppendQuote would copy all that is pending, for each column.
		d.pending = append(d.pending, strconv.Quote(t.survey.Columns[j].Name)...)
		if c.levels != nil {
			d.pending = fmt.Appendf(d.pending, "%q", c.levels.texts)
		}
	}
	d.addRoles(t)
	d.flush()
	return fmt.Sprintf("%016x", d.hash.Sum64())
}

// addRoles adds nothing for a table without these roles, whose digest is in
// state directories from before there were any.
func (d *digest) addRoles(t *Table) {
	for _, values := range [][]float64{t.count, t.offset, t.entry} {
		for _, v := range values {
			d.pending = binary.LittleEndian.AppendUint64(d.pending, math.Float64bits(v))
		}
		d.flush()
	}
	d.pending = append(d.pending, t.event...)
	for _, group := range slices.Concat(t.stratum, t.cluster) {
		d.pending = binary.LittleEndian.AppendUint32(d.pending, uint32(group))
	}
	if t.foldNames != nil {
		d.pending = fmt.Appendf(d.pending, "%q", t.foldNames)
	}
}
