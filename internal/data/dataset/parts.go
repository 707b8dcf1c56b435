package dataset

import (
	"io"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
)

// partsTable is a table whose rows lie in several files, one after another.
type partsTable struct {
	schema
	keys  []string // the first columns, whose cells are the parts' partitions
	parts []part
}

type part struct {
	source    Source
	style     numeral.Style
	places    []int // of the table's other columns among the part's
	partition map[string]string
}

func (t partsTable) Name() string { return t.name }

func (t partsTable) Open() (*Reader, error) {
	d := &partsDecoder{table: t, unread: t.parts}
	d.owner = newReader(t.schema, d)
	return d.owner, nil
}

// partsDecoder has one part open at a time, and passes its owner's settings on to it.
type partsDecoder struct {
	table  partsTable
	owner  *Reader
	unread []part
	part   part
	reader *Reader // of part, or nil
}

func (d *partsDecoder) open(p part) (*Reader, error) {
	r, err := p.source.Open()
	if err != nil || d.table.style.Mark != ',' || r.style.Mark == ',' {
		return r, err
	}
	r.style = d.table.style
	return r, nil
}

func (d *partsDecoder) advance() (last bool, err error) {
	for {
		if d.reader == nil {
			if len(d.unread) == 0 {
				d.owner.name = d.table.name
				return false, io.EOF
			}
			d.part, d.unread = d.unread[0], d.unread[1:]
			if d.reader, err = d.open(d.part); err != nil {
				return false, err
			}
			d.owner.name = d.reader.name // so that a fault names the part
			d.reader.missing, d.reader.readsOn = d.owner.missing.movedTo(len(d.table.keys), d.part.places), d.owner.readsOn
			d.reader.namesakes = nil // the owner has judged them
		}
		for j, place := range d.part.places {
			d.reader.kinds[place] = d.owner.kinds[len(d.table.keys)+j]
		}
		if d.reader.Next() {
			return false, nil // each part looks for its own totals
		}
		if err := d.reader.Err(); err != nil {
			return false, d.place(inFile(d.reader.name, err))
		}
		for _, note := range d.reader.notes {
			d.owner.note(note)
		}
		if err := d.Close(); err != nil {
			return false, err
		}
	}
}

// place moves a fault from the part's column to the table's.
func (d *partsDecoder) place(fault *Error) *Error {
	if fault.Position > 0 {
		fault.Position = len(d.table.keys) + slices.Index(d.part.places, fault.Position-1) + 1
		fault.Column = d.table.columns[fault.Position-1]
	}
	return fault
}

func (d *partsDecoder) fill(r *Reader) error {
	from, to := &d.reader.row, &r.row
	to.Line, to.Indices, to.Values = from.Line, from.Indices, from.Values
	for j, key := range d.table.keys {
		if err := r.setCell(j, []byte(d.part.partition[key])); err != nil {
			return err
		}
	}
	for k, place := range d.part.places {
		j := len(d.table.keys) + k
		if to.Numbers[j] = from.Numbers[place]; r.kinds[j] != Number {
			to.Texts[j], to.Spellings[j] = from.Texts[place], from.Spellings[place]
		}
	}
	for _, fault := range from.Faults {
		to.Faults = append(to.Faults, d.place(new(*fault)))
	}
	return nil
}

func (d *partsDecoder) index() (rowIndex, error) {
	type indexed struct {
		rowIndex
		schema schema
	}
	all, rows := make([]indexed, len(d.unread)), 0
	for i, p := range d.unread {
		r, err := d.open(p)
		if err != nil {
			return rowIndex{}, err
		}
		index, err := r.index()
		if r.Close(); err != nil {
			return rowIndex{}, inFile(r.name, err)
		}
		all[i], rows = indexed{index, r.schema}, rows+index.rows
	}
	return rowIndex{rows, func(s schema, first, end int) Source {
		block := partsTable{schema: s, keys: d.table.keys}
		for i, p := range d.table.parts {
			if from, to := max(first, 0), min(end, all[i].rows); from < to {
				p.source = all[i].slice(all[i].schema, from, to)
				block.parts = append(block.parts, p)
			}
			first, end = first-all[i].rows, end-all[i].rows
		}
		return block
	}}, nil
}

func (d *partsDecoder) Close() error {
	r := d.reader
	if d.reader = nil; r == nil {
		return nil
	}
	return r.Close()
}
