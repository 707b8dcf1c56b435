package dataset

import (
	"io"
	"math"
	"slices"
	"strings"
)

// LeftOut is the group of a row that belongs to none.
const LeftOut = -1

// Groups reads the rest of the table once, and returns a Source for each group
// of rows. groupOf looks at the current row, and numbers the groups from 0 as it
// meets them. The rows are held in memory as the file has them, so each Source
// may be read with other kinds, and keeps the file's name and line numbers.
func (r *Reader) Groups(groupOf func() (int, error)) ([]Source, error) {
	var groups []rowGroup
	for size := int64(0); r.Next(); {
		group, err := groupOf()
		if err != nil {
			return nil, inFile(r.name, err)
		}
		if group == len(groups) {
			groups = append(groups, r.decoder.newGroup())
		}
		if group != LeftOut {
			size += groups[group].keepCurrent()
		}
		if size > MaxHeldBytes {
			return nil, inFile(r.name, tooLargeToHold())
		}
	}
	sources := make([]Source, len(groups))
	for g, group := range groups {
		sources[g] = group.source(r.schema)
	}
	return sources, r.Err()
}

// A rowGroup holds some of a decoder's rows as the file has them.
type rowGroup interface {
	// keepCurrent adds the decoder's current row, and returns its size.
	keepCurrent() (bytes int64)
	source(s schema) Source
}

type textGroup struct {
	from *textDecoder
	span textSpan
}

func (d *textDecoder) newGroup() rowGroup {
	return &textGroup{d, textSpan{newSyntax: d.span.newSyntax}}
}

func (g *textGroup) keepCurrent() int64 {
	s, row := &g.span, g.from.current
	s.content.held = append(append(s.content.held, row.text...), '\n')
	s.lines, s.rows = append(s.lines, row.line), s.rows+1
	return int64(len(row.text))
}

func (g *textGroup) source(s schema) Source {
	g.span.schema = s
	return g.span
}

type typedGroup struct {
	from *typedDecoder
	rows heldRows
}

func (d *typedDecoder) newGroup() rowGroup { return &typedGroup{from: d} }

func (g *typedGroup) keepCurrent() int64 { return g.rows.keep(g.from.current) }

func (g *typedGroup) source(s schema) Source { return heldTable{s, g.rows} }

// partsGroup has a group for each part that gave it a row.
type partsGroup struct {
	from    *partsDecoder
	parts   []part
	readers []*Reader
	groups  []rowGroup
}

func (d *partsDecoder) newGroup() rowGroup { return &partsGroup{from: d} }

func (g *partsGroup) keepCurrent() int64 {
	if d := g.from; len(g.readers) == 0 || g.readers[len(g.readers)-1] != d.reader {
		g.parts, g.readers, g.groups = append(g.parts, d.part), append(g.readers, d.reader), append(g.groups, d.reader.decoder.newGroup())
	}
	return g.groups[len(g.groups)-1].keepCurrent()
}

func (g *partsGroup) source(s schema) Source {
	for i := range g.parts {
		g.parts[i].source = g.groups[i].source(g.readers[i].schema)
	}
	return partsTable{s, g.from.table.keys, g.parts}
}

// Code returns a Text cell as it is written, if that may tell it from other
// spellings of its number: 042, 345.10 or 1E2. It returns 1.0 and +1 as 1.
func (r *Row) Code(column int) string {
	text, spelling := r.Texts[column], r.Spellings[column]
	if spelling == text || math.IsNaN(r.Numbers[column]) {
		return text
	}
	code := strings.TrimSuffix(plainSigns.Replace(strings.TrimPrefix(spelling, "+")), ".0")
	if code == text || code == "-0" {
		return text
	}
	return plainSigns.Replace(spelling)
}

var plainSigns = strings.NewReplacer(",", ".", "−", "-")

// Without returns a dense table less one of its columns, which counts from 0.
func Without(s Source, column int) Source { return narrowed{s, column} }

type narrowed struct {
	Source
	column int
}

func (n narrowed) Open() (*Reader, error) {
	r, err := n.Source.Open()
	if err != nil {
		return nil, err
	}
	r.namesakes = nil // a copy needs no names
	r.SetKinds(slices.Repeat([]Kind{Code}, len(r.columns)))
	r.ReadOn()
	s := r.schema
	s.dates = nil
	if s.columns = s.columns[:len(s.columns)-1]; s.named {
		s.columns = slices.Delete(r.Columns(), n.column, n.column+1)
	}
	if s.floatBytes != nil {
		s.floatBytes = slices.Delete(slices.Clone(s.floatBytes), n.column, n.column+1)
	}
	return newReader(s, &typedDecoder{rows: &narrowedRows{Reader: r, column: n.column}}), nil
}

type narrowedRows struct {
	*Reader
	column int
	kept   typedRow
}

func (n *narrowedRows) next() (typedRow, error) {
	if !n.Next() {
		if err := n.Err(); err != nil {
			return typedRow{}, err
		}
		return typedRow{}, io.EOF
	}
	row, kept := n.Row(), &n.kept
	for _, fault := range row.Faults { // a Code cell has no flaw but that of being nested
		row.Spellings[fault.Position-1] = nestedCell
	}
	kept.line, kept.numbers, kept.texts = row.Line, kept.numbers[:0], kept.texts[:0]
	for j, x := range row.Numbers {
		text := ""
		if math.IsNaN(x) { // only a number that is stored as one has a value here
			text = row.Spellings[j]
		}
		if j != n.column {
			kept.numbers, kept.texts = append(kept.numbers, x), append(kept.texts, text)
		}
	}
	return *kept, nil
}
