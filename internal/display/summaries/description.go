package summaries

import (
	"slices"

	"github.com/kedge-opt/kedge/summary"
)

func (v *View) showDescription(d *summary.Description) {
	v.Title = "Characteristics"
	s := section{Title: "Characteristics of the pooled rows", Header: []string{""}}
	rows := row{Cells: []string{"rows"}}
	for _, g := range d.Groups {
		s.Header, rows.Cells = append(s.Header, g.Group), append(rows.Cells, count(g.Rows))
	}
	compared := len(d.Groups) > 2
	if d.By != "" {
		s.Title += ", by " + d.By
	}
	if compared {
		s.Header, rows.Cells = append(s.Header, "SMD"), append(rows.Cells, "")
		s.Note = "SMD is the size of the standardised difference between the groups; with more than two, its mean over all pairs."
	}
	s.Rows = []row{rows}
	for rest := d.Table; len(rest) > 0; {
		end := slices.IndexFunc(rest, func(c summary.Characteristic) bool { return c.Column != rest[0].Column })
		if end < 0 {
			end = len(rest)
		}
		s.Rows = append(s.Rows, rowsOf(rest[:end], len(d.Groups), compared)...)
		rest = rest[end:]
	}
	v.Sections = []section{s}
	v.showStudy(d.Study, "each group's counts, means and variances, and its rows in ranges about the quartiles")
}

// rowsOf takes the lines of one column, which has so many for each level.
func rowsOf(lines []summary.Characteristic, groups int, compared bool) (rows []row) {
	type line = summary.Characteristic
	add := func(name string, of []line, cell func(line) string, smd summary.Number) {
		r := row{Cells: []string{name}, Indented: len(rows) > 0}
		for _, l := range of {
			r.Cells = append(r.Cells, cell(l))
		}
		if compared && smd.Known() {
			r.Cells = append(r.Cells, decimals(smd))
		} else if compared {
			r.Cells = append(r.Cells, "")
		}
		rows = append(rows, r)
	}
	first, none := lines[:groups], summary.Number(nan)
	add(lines[0].Column, first, func(line) string { return "" }, none)
	switch {
	case lines[0].Level != "":
		for level := range slices.Chunk(lines, groups) {
			add(level[0].Level, level, countAndShare, level[0].SMD)
		}
	case lines[0].Median.Known():
		add("mean (SD)", first, meanAndSD, lines[0].SMD)
		add("median (quartiles)", first, func(l line) string { return withInterval(figure, l.Median, l.Q25, l.Q75) }, none)
	default:
		add("with a value", first, func(l line) string { return count(l.N) }, none)
	}
	if lines[0].Missing != (summary.Count{}) {
		add("missing", first, func(l line) string { return count(l.Missing) }, none)
	}
	return rows
}

func countAndShare(l summary.Characteristic) string {
	if !l.Share.Known() {
		return count(l.N)
	}
	return count(l.N) + " (" + percent(l.Share) + ")"
}

func meanAndSD(l summary.Characteristic) string {
	switch {
	case l.Mean.Known():
		return figure(l.Mean) + " (" + figure(l.SD) + ")"
	case l.N == summary.Count{}:
		return undefined
	}
	return hidden
}
