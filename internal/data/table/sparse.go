package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// sparseStore gathers the entries of a sparse file, row by row.
type sparseStore struct {
	choice indexChoice
	// indices is nil until an index is seen.
	indices *kedgev1.IndexRange
	entries series[entry]
	count   int
	rows    int32
}

type entry struct {
	row, index int32
	value      float64
}

func newSparseStore(spec *kedgev1.TableSpec) (*sparseStore, error) {
	choice, err := chooseIndices(spec)
	return &sparseStore{choice: choice}, err
}

// indexChoice is --drop and --features for sparse files, each in ascending order.
type indexChoice struct{ dropped, features []int64 }

func chooseIndices(spec *kedgev1.TableSpec) (c indexChoice, err error) {
	if c.dropped, err = parseIndices(asDropped, spec.Drop); err != nil {
		return c, err
	}
	if c.features, err = parseIndices(asNumber, spec.Features); err != nil {
		return c, err
	}
	if at := slices.IndexFunc(c.features, c.drops); at >= 0 {
		return c, fault.Input("index %d is given to both --features and --drop; choose one", c.features[at])
	}
	return c, nil
}

func parseIndices(flag role, values []string) ([]int64, error) {
	var indices []int64
	for _, value := range values {
		index, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64)
		if err != nil {
			return nil, fault.Input("%s %q is not an index; the features of a LIBSVM file have numbers, not names", flag, value)
		}
		indices = append(indices, index)
	}
	slices.Sort(indices)
	return slices.Compact(indices), nil
}

func (c *indexChoice) drops(index int64) bool {
	_, dropped := slices.BinarySearch(c.dropped, index)
	_, chosen := slices.BinarySearch(c.features, index)
	return dropped || !chosen && c.features != nil
}

func (s *sparseStore) add(row *dataset.Row) {
	for k, v := range row.Values {
		index := int64(row.Indices[k])
		if s.indices == nil {
			s.indices = &kedgev1.IndexRange{First: index, Last: index}
		}
		s.indices.First, s.indices.Last = min(s.indices.First, index), max(s.indices.Last, index)
		if v != 0 && !s.choice.drops(index) {
			s.entries.add(entry{s.rows, int32(index), v})
			s.count++
		}
	}
	s.rows++
}

func (s *sparseStore) width() int { return span(s.indices) }

// span returns the number of indices in r, which may be nil.
func span(r *kedgev1.IndexRange) int {
	if r == nil {
		return 0
	}
	return int(r.Last - r.First + 1)
}

// bytes is the peak, while the entries are held both by row and by column.
func (s *sparseStore) bytes() int64 { return (16+12)*int64(s.count) + 16*int64(s.width()) }

// sparseColumns is a matrix with a column for each index that has an entry.
type sparseColumns struct {
	sample.Sparse
	indices []int32
}

func (s *sparseStore) byColumns() *sparseColumns {
	first, used := int32(s.indices.GetFirst()), 0
	// next counts each column's entries, and then tells where its next one goes.
	next := make([]int, s.width())
	for _, e := range s.entries.all() {
		if next[e.index-first]++; next[e.index-first] == 1 {
			used++
		}
	}
	m := &sparseColumns{
		Sparse:  sample.Sparse{Starts: make([]int, 1, used+1), Rows: make([]int32, s.count), Values: make([]float64, s.count)},
		indices: make([]int32, 0, used),
	}
	for j, entries := range next {
		if entries > 0 {
			next[j] = m.Starts[len(m.indices)]
			m.Starts, m.indices = append(m.Starts, next[j]+entries), append(m.indices, first+int32(j))
		}
	}
	for _, e := range s.entries.all() {
		at := &next[e.index-first]
		m.Rows[*at], m.Values[*at] = e.row, e.value
		*at++
	}
	return m
}

// arrangeSparse renumbers the columns. The entries stay where they are.
func (t *Table) arrangeSparse(layout *kedgev1.Layout) (*sample.Sparse, error) {
	held := t.sparse
	if err := t.budget.check(12*int64(len(held.Values))+8*int64(Width(layout)), t.survey.Rows, Width(layout)); err != nil {
		return nil, err
	}
	starts, placed := make([]int, 1, Width(layout)+1), 0
	for index := range indices(layout) {
		if placed < len(held.indices) && int64(held.indices[placed]) == index {
			placed++
		}
		starts = append(starts, held.Starts[placed])
	}
	if placed < len(held.indices) {
		return nil, t.misfit("it leaves out indices that the file uses")
	}
	return &sample.Sparse{Starts: starts, Rows: held.Rows, Values: held.Values}, nil
}

// settleIndices makes the features run from 1, or from 0 if any site uses it,
// to the highest index of all sites.
func settleIndices(layout *kedgev1.Layout, all []site, spec *kedgev1.TableSpec) error {
	r := &kedgev1.IndexRange{First: 1, Last: -1}
	for _, s := range all {
		if s.Indices != nil {
			r.First, r.Last = min(r.First, s.Indices.First), max(r.Last, s.Indices.Last)
		}
	}
	if r.Last < 0 {
		return fault.Input("no line of any site has a feature; check that the files are in the LIBSVM format")
	}
	choice, err := chooseIndices(spec)
	if err != nil {
		return err
	}
	for k, index := range slices.Concat(choice.dropped, choice.features) {
		flag := asDropped
		if k >= len(choice.dropped) {
			flag = asNumber
		}
		if index < r.First || index > r.Last {
			return fault.Input("%s %d names no feature; the indices run from %d to %d", flag, index, r.First, r.Last)
		}
	}
	layout.Indices, layout.DroppedIndices = r, choice.dropped
	if choice.features != nil {
		layout.DroppedIndices, layout.ChosenIndices = nil, choice.features
	}
	return nil
}
