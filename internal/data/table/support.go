package table

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/numeric/influence"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Usage records which of a file's rows a job uses, and how much each weighs. Its zero value has none.
type Usage struct {
	places  []uint64
	weights influence.Sizes
}

// Add takes a row's place among all of the file's, from 0, and its weight times its count.
func (u *Usage) Add(place int, weight float64) {
	for len(u.places) <= place/64 {
		u.places = append(u.places, 0)
	}
	u.places[place/64] |= 1 << (place % 64)
	u.weights.Add(weight)
}

// Has tells whether the row at a place is used.
func (u *Usage) Has(place int) bool {
	return place/64 < len(u.places) && u.places[place/64]&(1<<(place%64)) != 0
}

// Weighing counts the rows that really weigh.
func (u *Usage) Weighing() int { return u.weights.Rows() }

// Support is the number of rows that stand behind the sums of a column or a term. Only a table that holds its rows can
// tell it, and one that is read as Quadratic may not.
type Support struct {
	Name string
	Rows int
	// Computed tells that a formula has made it, and that it is not a column of the file.
	Computed bool
}

// computedRoles tells which roles hold something other than a column of the file.
type computedRoles struct{ target, event, entry, offset, strata, cluster bool }

func (b *binding) computedRoles() computedRoles {
	if b == nil {
		return computedRoles{}
	}
	computed := func(n *expression.Node) bool { return n != nil && n.Bare().Form != expression.Name }
	return computedRoles{
		target: computed(b.Response), event: computed(b.Event), entry: computed(b.Entry), offset: len(b.Offsets) > 0,
		strata: slices.ContainsFunc(b.StrataValues(), computed), cluster: b.Cluster != nil && computed(b.Cluster.Args[0]),
	}
}

func (t *Table) isComputed(column int) bool {
	return t.survey.Formula != nil && t.survey.Columns[column].Position > t.survey.Formula.FileColumns
}

// supports gathers those of one table. It has no entry for what has no value in any row.
type supports struct {
	weights []float64
	all     []Support
}

func (s *supports) addNumbers(name string, computed bool, values []float64) {
	if rows, filled := influence.Behind(values, s.weights); filled {
		s.all = append(s.all, Support{name, rows, computed})
	}
}

// addLevels takes the codes of computed levels, of which the rarest counts.
func addLevels[Code uint8 | int32 | float64](s *supports, name string, codes []Code) {
	levels := map[Code]*influence.Sizes{}
	for i, code := range codes {
		if math.IsNaN(float64(code)) {
			continue
		}
		if levels[code] == nil {
			levels[code] = &influence.Sizes{}
		}
		levels[code].Add(s.weights[i])
	}
	rarest := len(codes)
	for _, sizes := range levels {
		rarest = min(rarest, sizes.Rows())
	}
	if len(levels) > 0 {
		s.all = append(s.all, Support{name, rarest, true})
	}
}

// ColumnSupports has an entry for each column that is computed, or is read as numbers. The [Census] has the file's own levels.
func (t *Table) ColumnSupports() []Support {
	s := &supports{weights: t.weight}
	for k, c := range t.survey.Columns {
		switch {
		case !c.Categorical:
			s.addNumbers(c.Name, t.isComputed(k), t.cellsOf(k))
		case t.isComputed(k):
			addLevels(s, c.Name, t.cellsOf(k))
		}
	}
	if t.sparse != nil {
		t.sparse.addSupports(s)
	}
	roles, computed := t.survey.Roles, t.computed
	switch {
	case t.spec.TargetKind != kedgev1.TargetKind_TARGET_KIND_LABEL:
		s.addNumbers(t.survey.Target, computed.target, t.target)
	case computed.target:
		addLevels(s, t.survey.Target, t.target)
	}
	s.addNumbers(cmp.Or(roles.GetOffset().GetName(), roles.GetExposure().GetName()), computed.offset, t.offset)
	s.addNumbers(roles.GetEntry().GetName(), computed.entry, t.entry)
	if computed.event {
		addLevels(s, roles.Event.Name, t.event)
	}
	if computed.strata {
		addLevels(s, roles.Strata.Name, t.stratum)
	}
	if computed.cluster {
		addLevels(s, roles.Cluster.Name, t.cluster)
	}
	return s.all
}

func (t *Table) cellsOf(column int) []float64 {
	if t.grid == nil {
		return t.columns[column].cells
	}
	cells := make([]float64, 0, len(t.target))
	t.grid.update(column, func(x float64) float64 {
		cells = append(cells, x)
		return x
	})
	return cells
}

func (m *sparseColumns) addSupports(s *supports) {
	column := make([]float64, len(s.weights))
	for k, index := range m.indices {
		clear(column)
		for at := m.Starts[k]; at < m.Starts[k+1]; at++ {
			column[m.Rows[at]] = m.Values[at]
		}
		s.addNumbers(strconv.Itoa(int(index)), false, column)
	}
}

// TermSupports has entries for the arranged terms that are more than a column: each of their features, and their rarest cell.
func (t *Table) TermSupports() []Support {
	s, d := &supports{weights: t.weight}, Design(t.layout)
	for k, span := range d.Spans() {
		term := d.Terms[k]
		if isColumn(d, term) {
			continue
		}
		factors := slices.DeleteFunc(slices.Clone(term.Variables), func(v int) bool { return len(d.Variables[v].Levels) == 0 })
		if len(factors) > 1 {
			addLevels(s, span.Name, t.cellsOfFactors(d, factors))
		}
		if len(factors) == len(term.Variables) {
			continue
		}
		for feature := range t.featuresOf(span) {
			s.addNumbers(span.Name, true, feature)
		}
	}
	return s.all
}

func isColumn(d design.Design, term design.Term) bool {
	v, copies := d.Copies(term)
	return copies || len(term.Variables) == 1 && len(d.Variables[v].Levels) > 0
}

// cellsOfFactors numbers the combinations of levels. The reference levels count too, since their sums are the total less the others'.
func (t *Table) cellsOfFactors(d design.Design, factors []int) []float64 {
	cells := make([]float64, len(t.target))
	for _, v := range factors {
		floats.Scale(float64(len(d.Variables[v].Levels)), cells)
		floats.Add(cells, t.Values(v))
	}
	return cells
}

func (t *Table) featuresOf(span design.Span) iter.Seq[[]float64] {
	n := len(t.target)
	return slices.Chunk(t.arranged.Dense[span.First*n:][:span.Width*n], max(n, 1))
}

// Isolating names the first computed term that, combined with those before it and the file's own columns, singles out
// a row which the file's columns alone do not. It needs the arranged rows, and as much memory again.
func (t *Table) Isolating() (name string, found bool) {
	type part struct {
		name    string
		columns [][]float64
	}
	var own, computed []part
	add := func(isComputed bool, name string, columns ...[]float64) {
		if isComputed {
			computed = append(computed, part{name, columns})
		} else {
			own = append(own, part{name, columns})
		}
	}
	d := Design(t.layout)
	for k, span := range d.Spans() {
		term := d.Terms[k]
		add(!isColumn(d, term) || t.isComputed(t.variables[term.Variables[0]]), span.Name, slices.Collect(t.featuresOf(span))...)
	}
	add(t.computed.target, t.survey.Target, t.target)
	if t.computed.offset {
		add(true, t.survey.Roles.Offset.Name, t.offset)
	}
	if len(computed) == 0 {
		return "", false
	}
	span := influence.NewSpan(len(t.target))
	isolated := 0
	for k, p := range slices.Concat(own, computed) {
		for _, column := range p.columns {
			span.Add(column)
		}
		if k < len(own) {
			isolated = span.Isolated()
		} else if span.Isolated() > isolated {
			return p.name, true
		}
	}
	return "", false
}
