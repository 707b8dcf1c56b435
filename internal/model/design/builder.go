package design

import "math"

// Unseen is the value of a factor at a level that the design lacks. All its indicators are then 0.
const Unseen = -1

// Entry is a feature, counted from its term's first, with its value in some row.
type Entry struct {
	Feature int
	Value   float64
}

// Builder computes features. It is not safe for concurrent use.
type Builder struct {
	design Design
	// splines is nil for a variable that is none.
	splines []*spline
	// These are reused from row to row.
	values                 []float64
	entries, own, products []Entry
}

// NewBuilder takes a design that passes its Check.
func NewBuilder(d Design) *Builder {
	b := &Builder{design: d, splines: make([]*spline, len(d.Variables)), values: make([]float64, len(d.Variables))}
	for v, variable := range d.Variables {
		if len(variable.Knots) > 0 {
			b.splines[v] = newSpline(variable.Knots)
		}
	}
	return b
}

// Term returns the features of term t that need not be 0, in ascending order, given a row's value of each variable. It reads
// only the term's own values. If one of them is NaN, every feature of the term is missing. The next call overwrites the entries.
func (b *Builder) Term(t int, values []float64) (entries []Entry, missing bool) {
	term := &b.design.Terms[t]
	for _, v := range term.Variables {
		if math.IsNaN(values[v]) {
			return nil, true
		}
	}
	first := term.Variables[0]
	b.entries = b.appendOwn(b.entries[:0], first, term.Contrasts[0], values[first])
	stride := b.design.Variables[first].width(term.Contrasts[0])
	for k, v := range term.Variables[1:] {
		contrast := term.Contrasts[k+1]
		b.own, b.products = b.appendOwn(b.own[:0], v, contrast, values[v]), b.products[:0]
		for _, slow := range b.own {
			for _, fast := range b.entries {
				b.products = append(b.products, Entry{fast.Feature + stride*slow.Feature, fast.Value * slow.Value})
			}
		}
		b.entries, b.products = b.products, b.entries
		stride *= b.design.Variables[v].width(contrast)
	}
	return b.entries, false
}

// appendOwn appends the features that variable v has by itself.
func (b *Builder) appendOwn(entries []Entry, v int, contrast bool, x float64) []Entry {
	switch variable := &b.design.Variables[v]; {
	case len(variable.Levels) > 0:
		level := int(x)
		if contrast {
			level--
		}
		if level < 0 {
			return entries
		}
		return append(entries, Entry{level, 1})
	case b.splines[v] != nil:
		return b.splines[v].appendAt(entries, x)
	case variable.Scale != 0:
		return append(entries, Entry{0, (x - variable.Centre) / variable.Scale})
	}
	return append(entries, Entry{0, x})
}

// Column holds a variable in all rows. NaN is a missing cell.
type Column struct {
	Cells []float64
	// Unless Places is nil, a cell is a site's own code for a level, and Places has each code's place among the variable's Levels.
	Places []int
}

// Fill writes term t for all rows into dst, which is zero and holds one feature after another. Missing features are
// NaN. It returns false if a feature overflows.
func (b *Builder) Fill(dst []float64, t int, columns []Column) (ok bool) {
	variables := b.design.Terms[t].Variables
	rows := len(columns[variables[0]].Cells)
	for i := range rows {
		for _, v := range variables {
			c := &columns[v]
			b.values[v] = c.Cells[i]
			if c.Places != nil && !math.IsNaN(c.Cells[i]) {
				b.values[v] = float64(c.Places[int(c.Cells[i])])
			}
		}
		entries, missing := b.Term(t, b.values)
		for at := i; missing && at < len(dst); at += rows {
			dst[at] = math.NaN()
		}
		for _, e := range entries {
			if !finite(e.Value) {
				return false
			}
			dst[e.Feature*rows+i] = e.Value
		}
	}
	return true
}
