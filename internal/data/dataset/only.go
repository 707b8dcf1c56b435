package dataset

import (
	"errors"
	"io"
	"slices"
)

// Only returns src as though it had no columns but the named ones. The others
// are skipped, and appear in no name, count, note or error. A note, or an error
// that stops the reading, may mention any column, so it goes to private instead.
func Only(src Source, names []string, private func(remark string)) Source {
	return &narrowSource{src, names, private}
}

type narrowSource struct {
	Source
	names   []string
	private func(string)
}

func (n *narrowSource) Open() (*Reader, error) {
	whole, err := n.Source.Open()
	if err != nil {
		return nil, n.conceal(err)
	}
	if whole.sparse {
		whole.Close()
		return nil, &Error{File: n.Name(), Problem: "a LIBSVM file has no named columns to choose from", Remedy: "give a table"}
	}
	d := &narrowDecoder{source: n, whole: whole}
	for _, name := range n.names {
		if places := Find(whole.columns, name); len(places) == 1 {
			d.places = append(d.places, places[0])
		}
	}
	slices.Sort(d.places)
	d.places = slices.Compact(d.places)
	whole.SetKinds(slices.Repeat([]Kind{Skip}, len(whole.columns)))
	s := schema{name: whole.name, named: whole.named, inRows: whole.inRows, style: whole.style, abort: whole.abort}
	for k, j := range d.places {
		s.columns = append(s.columns, whole.columns[j])
		if whole.floatBytes != nil {
			s.floatBytes = append(s.floatBytes, whole.floatBytes[j])
		}
		if whole.DayNumbers(j) {
			s.dates = append(s.dates, k)
		}
	}
	if len(s.columns) == 0 {
		whole.Close()
		return nil, &Error{File: n.Name(), Problem: "it has none of the columns that may be read", Remedy: "check their names"}
	}
	return newReader(s, d), nil
}

func (n *narrowSource) conceal(err error) error {
	n.private(err.Error())
	if errors.Is(err, ErrUnavailable) { // which says nothing of any column
		return inFile(n.Name(), unavailable(""))
	}
	concealed := &Error{File: n.Name(), Problem: "the file cannot be read", Remedy: "the site's own log has the cause"}
	if bad, ok := errors.AsType[*Error](err); ok {
		concealed.Line, concealed.inRows = bad.Line, bad.inRows
	}
	return concealed
}

// narrowDecoder reads rows with a reader of the whole table.
type narrowDecoder struct {
	source *narrowSource
	whole  *Reader
	// places are those of the chosen columns in the whole table, ascending.
	places []int
}

func (d *narrowDecoder) advance() (last bool, err error) { return false, nil }

func (d *narrowDecoder) fill(r *Reader) error {
	whole := d.whole
	if r.rows == 0 {
		whole.missing, whole.readsOn = r.missing.movedTo(0, d.places), true
	}
	for k, j := range d.places {
		whole.kinds[j] = r.kinds[k]
	}
	if !whole.Next() {
		return d.end()
	}
	r.row.Line = whole.row.Line
	for k, j := range d.places {
		r.row.Numbers[k], r.row.Texts[k], r.row.Spellings[k] = whole.row.Numbers[j], whole.row.Texts[j], whole.row.Spellings[j]
	}
	for _, bad := range whole.row.Faults {
		k, chosen := slices.BinarySearch(d.places, bad.Position-1)
		if !chosen {
			return d.source.conceal(bad)
		}
		bad.Position = k + 1
		if err := r.reject(bad.Flaw, bad); err != nil {
			return err
		}
	}
	return nil
}

func (d *narrowDecoder) end() error {
	if err := d.whole.Err(); err != nil {
		return d.source.conceal(err)
	}
	for _, note := range d.whole.notes {
		d.source.private(note)
	}
	return io.EOF
}

func (d *narrowDecoder) Close() error { return d.whole.Close() }

func (d *narrowDecoder) index() (rowIndex, error) {
	return rowIndex{}, errors.New("dataset: a choice of columns cannot be cut into blocks")
}

func (d *narrowDecoder) newGroup() rowGroup {
	panic("dataset: a choice of columns cannot be divided into groups")
}
