package table

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// record is one row as it is stored.
type record struct {
	// cells holds the features and then the target.
	cells                        []float64
	weight, count, offset, entry float64
	event                        uint8
	stratum, cluster             int32
	// fold is the site's own number for a fold that is given.
	fold uint16
}

// store gathers the dense cells of a site, and all else that its rows have.
type store struct {
	columns        []column
	grid           *grid
	target, weight series[float64]
	// These are nil where no column has the role.
	count, offset, entry *series[float64]
	event                *series[uint8]
	stratum, cluster     *series[int32]
	// drawer is nil unless the folds are drawn. Then fold stays empty until the
	// file ends or compression starts.
	drawer     *foldDrawer
	givenFolds bool
	fold       series[uint16]
	// grouped tells whether some rows were drawn into their folds together.
	grouped bool
	rows    int
	// stratified tells whether the target is a class.
	stratified bool

	// Rows beyond the first compressFrom go to the compressor.
	compressFrom int
	compressor   *compressor
}

func newStore(survey *kedgev1.Survey, spec *kedgev1.TableSpec, site int) *store {
	s := &store{
		columns: make([]column, len(survey.Columns)), grid: newGrid(len(survey.Columns)), compressFrom: math.MaxInt,
		givenFolds: givesFolds(spec), stratified: spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_LABEL,
		count: seriesIf[float64](spec.Counts != ""), offset: seriesIf[float64](spec.Offset != "" || spec.Exposure != ""),
		event: seriesIf[uint8](spec.Event != ""), stratum: seriesIf[int32](spec.Strata != ""),
		entry: seriesIf[float64](spec.Entry != ""), cluster: seriesIf[int32](spec.Cluster != ""),
	}
	for j, feature := range survey.Columns {
		if feature.Categorical {
			s.columns[j].levels = newDictionary()
		}
	}
	if spec.Folds > 0 && !s.givenFolds {
		s.drawer = newFoldDrawer(int(spec.Folds), spec.Seed, site)
	}
	return s
}

// compressAfter makes the store compress the rows that follow this many cells,
// unless they have more to them than cells, a weight and a fold.
func (s *store) compressAfter(cells int) {
	plain := !s.stratified && s.count == nil && s.offset == nil && s.event == nil && s.stratum == nil && s.cluster == nil
	if width := len(s.columns) + 1; plain && width <= maxCompressedWidth {
		s.compressFrom = cells / width
	}
}

func (s *store) add(r *record) {
	if s.rows >= s.compressFrom {
		s.compress(r)
		return
	}
	s.hold(r.cells, r.weight)
	if s.givenFolds {
		s.fold.add(r.fold)
	}
	s.count.addIfKept(r.count)
	s.offset.addIfKept(r.offset)
	s.event.addIfKept(r.event)
	s.stratum.addIfKept(r.stratum)
	s.entry.addIfKept(r.entry)
	s.cluster.addIfKept(r.cluster)
}

func (s *store) compress(r *record) {
	if s.compressor == nil {
		s.drawFolds()
		s.compressor = newCompressor(s.columns)
	}
	fold := r.fold
	if s.drawer != nil {
		fold = s.drawer.drawNext()
	}
	if !s.compressor.add(r.cells, r.weight, fold) {
		s.holdInFold(r.cells, r.weight, fold)
	}
}

func (s *store) hold(cells []float64, weight float64) {
	s.grid.add(cells)
	s.target.add(cells[len(s.columns)])
	s.weight.add(weight)
	s.rows++
}

func (s *store) holdInFold(cells []float64, weight float64, fold uint16) {
	s.hold(cells, weight)
	s.fold.add(fold)
}

// drawFolds draws the folds of all rows so far.
func (s *store) drawFolds() {
	if s.drawer == nil {
		return
	}
	if groups := s.foldGroups(); groups != nil {
		s.fold.last, s.grouped = s.drawer.drawGrouped(groups, s.inFirstClass()), true
		return
	}
	s.fold.last = s.drawer.drawAll(s.rows, s.inFirstClass())
}

// inFirstClass tells the classes, or the events and the censored times, apart.
func (s *store) inFirstClass() func(row int) bool {
	switch {
	case s.stratified:
		class := s.target.slice()
		return func(row int) bool { return class[row] == class[0] }
	case s.event != nil:
		event := s.event.slice()
		return func(row int) bool { return event[row] == event[0] }
	}
	return func(int) bool { return true }
}

// divideCounts draws the folds of counted rows, and keeps a row for each fold that a count reaches.
func (s *store) divideCounts(memory budget) error {
	groups := s.foldGroups()
	s.grouped = groups != nil
	parts := s.drawer.drawCountedGroups(groups, s.count.slice(), s.inFirstClass())
	if err := memory.check(int64(len(parts))*s.rowBytes(), int64(len(parts)), len(s.columns)); err != nil {
		return err
	}
	rows := make([]int, len(parts))
	*s.count, s.rows = series[float64]{}, len(parts)
	for i, p := range parts {
		rows[i] = p.row
		s.count.add(p.count)
		s.fold.add(p.fold)
	}
	s.grid.pick(rows)
	s.target.pick(rows)
	s.weight.pick(rows)
	s.offset.pick(rows)
	s.event.pick(rows)
	s.stratum.pick(rows)
	s.entry.pick(rows)
	s.cluster.pick(rows)
	return nil
}

func (s *store) bytes() int64 {
	bytes := int64(s.rows) * s.rowBytes()
	if s.compressor != nil {
		bytes += s.compressor.bytes
	}
	return bytes
}

func (s *store) rowBytes() int64 {
	numbers := len(s.columns)
	for _, kept := range []bool{s.count != nil, s.offset != nil, s.event != nil || s.stratum != nil, s.entry != nil, s.cluster != nil} {
		if kept {
			numbers++
		}
	}
	return rowBytes(numbers)
}

// rowBytes is the size of a row's features, target, weight and fold.
func rowBytes(features int) int64 { return 8*int64(features+2) + 2 }

// moveTo hands the rows over to t.
func (s *store) moveTo(t *Table) error {
	switch {
	case s.compressor != nil:
		t.origin = s.shiftToOrigin()
		if err := s.compressor.emit(t.origin, s.holdInFold); err != nil {
			return fault.Input("%s: %w", t.budget.file, err)
		}
	case s.drawer != nil && s.count != nil:
		if err := s.divideCounts(t.budget); err != nil {
			return err
		}
	default:
		s.drawFolds()
	}
	t.columns, t.grid, t.target, t.weight = s.columns, s.grid, s.target.slice(), s.weight.slice()
	t.count, t.offset, t.event, t.stratum = s.count.slice(), s.offset.slice(), s.event.slice(), s.stratum.slice()
	t.entry, t.cluster = s.entry.slice(), s.cluster.slice()
	for i, count := range t.count {
		t.weight[i] *= count
	}
	if s.drawer != nil || s.givenFolds {
		t.fold = s.fold.slice()
	}
	return nil
}

// shiftToOrigin subtracts one of its own values from each numeric column and
// from the target. A compressed row is not a row of the file, and next to a
// huge mean it would lose the digits of a small spread.
func (s *store) shiftToOrigin() []float64 {
	origin := make([]float64, len(s.columns)+1)
	for j, c := range s.columns {
		if c.levels == nil {
			origin[j] = s.compressor.typical(j)
			s.grid.update(j, func(v float64) float64 { return v - origin[j] })
		}
	}
	last := len(s.columns)
	origin[last] = s.compressor.typical(last)
	floats.AddConst(-origin[last], s.target.slice())
	return origin
}
