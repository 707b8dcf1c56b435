package summarize

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/dataset/numeral"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/numeric/influence"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// columns is the reading of a description. Unlike a fit's table it has no target,
// keeps rows with missing cells, and finds by itself which columns are text.
type columns struct {
	described *kedgev1.Survey
	features  []*column
	// by and counts are nil unless the job names them.
	by, counts *column
	lines      int
	usage      table.Usage
	arranged
}

func (c *columns) survey() *kedgev1.Survey { return c.described }

func (c *columns) all() []*column {
	return slices.DeleteFunc(append([]*column{c.by, c.counts}, c.features...), func(c *column) bool { return c == nil })
}

func (c *columns) digest() string {
	hash := xxhash.New()
	for _, column := range c.all() {
		fmt.Fprintf(hash, "%q %v", column.name, column.levels)
		hashNumbers(hash, column.values.pieces()...)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// columnReader makes passes over a file until it knows which columns are text. Most files take
// a glance at their first rows and one whole pass.
type columnReader struct {
	*Site
	source dataset.Source
	spec   *kedgev1.TableSpec
	// text holds the places of the columns in which text has been found.
	text map[int]bool

	// These belong to the current pass.
	*columns
	reader *frame.Reader
	// stale tells that the pass has met text in a column that it reads as numbers.
	stale bool
}

func (s *Site) readColumns(ctx context.Context, start *kedgev1.Start) (*columns, error) {
	// To a policy, the groups are levels like any others.
	judged := proto.CloneOf(start)
	judged.Table.Categorical = append(judged.Table.Categorical, start.Table.By)
	source, err := s.Admit(judged)
	if err != nil {
		return nil, err
	}
	r := &columnReader{Site: s, source: dataset.Until(ctx, source), spec: start.Table, text: map[int]bool{}}
	err = r.pass(r.glance)
	for again := true; again && err == nil; again = r.stale {
		err = r.pass(func() error { return r.readAll(ctx) })
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fault.Mark(fault.ErrBadInput, err)
	}
	if err := r.checkSupport(); err != nil {
		return nil, err
	}
	if err := s.AdmitRows(ctx, table.Census{Columns: r.reader.Columns(), Lines: r.lines, Usage: r.usage}); err != nil {
		return nil, err
	}
	return r.columns, r.describe()
}

func (r *columnReader) pass(read func() error) (err error) {
	r.forget()
	r.reader, err = frame.Open(r.source, frame.Spec{Where: r.spec.Where, MissingValues: r.spec.MissingValues, Codes: r.spec.Codes})
	if err != nil {
		return err
	}
	defer r.reader.Close()
	if r.reader.Sparse() {
		return r.inFile("a LIBSVM file has no named columns to describe; give a table")
	}
	r.columns, r.stale = &columns{described: &kedgev1.Survey{}}, false
	if err := r.chooseColumns(r.reader.Columns()); err != nil {
		return err
	}
	r.reader.CountBy(r.countsPlace())
	r.reader.ReadOn()
	if err := read(); err != nil {
		return err
	}
	return r.reader.Err()
}

func (r *columnReader) chooseColumns(names []string) error {
	kinds, asked := make([]dataset.Kind, len(names)), make([]bool, len(names))
	for j := range r.text {
		kinds[j] = dataset.Value
	}
	var features []int
	by, counts := -1, -1
	for _, claim := range []struct {
		flag   string
		values []string
		take   func(j int)
	}{
		{"--features", r.spec.Features, func(j int) { features = append(features, j) }},
		{"--by", []string{r.spec.By}, func(j int) { by, kinds[j], asked[j] = j, dataset.Value, true }},
		{"--categorical", r.spec.Categorical, func(j int) { kinds[j], asked[j] = dataset.Value, true }},
		{"--codes", r.spec.Codes, func(j int) { kinds[j], asked[j] = dataset.Code, true }},
		{"--counts", []string{r.spec.Counts}, func(j int) { counts = j }},
	} {
		for _, value := range claim.values {
			if value == "" {
				continue
			}
			j, err := r.findColumn(names, claim.flag, value)
			if err != nil {
				return err
			}
			claim.take(j)
		}
	}
	if counts >= 0 && (asked[counts] || slices.Contains(features, counts)) {
		return r.inFile("the column %q is given to --counts and to another flag; choose one", names[counts])
	}
	newColumn := func(j int) *column {
		if j < 0 {
			return nil
		}
		return &column{name: names[j], place: j, kind: kinds[j], asked: asked[j]}
	}
	r.by, r.counts = newColumn(by), newColumn(counts)
	// A column that is named twice is described once.
	skipped := r.dropped(names)
	if len(r.spec.Features) == 0 {
		for j := range names {
			features = append(features, j)
			skipped[j] = skipped[j] || j == by || j == counts
		}
	}
	for _, j := range features {
		if !skipped[j] {
			r.features, skipped[j] = append(r.features, newColumn(j)), true
		}
	}
	return nil
}

// dropped marks the columns of --drop. A name that is no column here may be one elsewhere.
func (r *columnReader) dropped(names []string) []bool {
	dropped := make([]bool, len(names))
	for _, value := range r.spec.Drop {
		if j, err := r.findColumn(names, "--drop", value); err == nil {
			dropped[j] = true
		} else {
			r.described.AbsentDrops = append(r.described.AbsentDrops, value)
		}
	}
	return dropped
}

func (r *columnReader) setKinds(kindOf func(*column) dataset.Kind) {
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(r.reader.Columns()))
	for _, c := range r.all() {
		kinds[c.place] = kindOf(c)
	}
	r.reader.SetKinds(kinds)
}

// glance reads the first rows as text, so that dates and truth values count as text too.
func (r *columnReader) glance() error {
	const mostCells = 2000
	r.setKinds(func(*column) dataset.Kind { return dataset.Value })
	for cells := 0; cells < mostCells && r.reader.Next(); cells += 1 + len(r.features) {
		row := r.reader.Row()
		for _, c := range r.features {
			if text := row.Texts[c.place]; text != "" && math.IsNaN(row.Numbers[c.place]) && !isNumeral(text) {
				r.text[c.place] = true
			}
		}
	}
	return nil
}

func (r *columnReader) readAll(ctx context.Context) error {
	r.setKinds(func(c *column) dataset.Kind { return c.kind })
	all, noteUse := r.all(), r.noteUseIn(&r.usage)
	batch := max(1, (1<<16)/(1+len(all)))
	for read := 0; r.reader.Next(); read++ {
		if read%batch == 0 {
			if err := errors.Join(ctx.Err(), r.hold(2*batch*len(all), read)); err != nil {
				return err
			}
		}
		row := r.reader.Row()
		count, err := r.examine(row)
		if err != nil {
			return err
		}
		if count > 0 && !r.stale {
			r.lines++
			noteUse(r.reader.Ordinal(), count)
			for _, c := range all {
				c.add(row)
			}
		}
	}
	return nil
}

func (c *columns) countsPlace() int {
	if c.counts == nil {
		return -1
	}
	return c.counts.place
}

// examine returns how many rows this one stands for, which is 0 if it is left out.
func (r *columnReader) examine(row *dataset.Row) (float64, error) {
	for _, bad := range row.Faults {
		place := bad.Position - 1
		isText := bad.Flaw == dataset.NotANumber || bad.Flaw == dataset.MixedTruth
		if !isText || place == r.countsPlace() || r.text[place] && !r.stale {
			return 0, bad
		}
		r.text[place], r.stale = true, true
	}
	count, err := countIn(r.reader, r.countsPlace(), r.described.Rows)
	switch {
	case count == 0:
		return 0, err
	case r.by == nil || row.Texts[r.by.place] != "":
		r.described.Rows += int64(count)
		return count, nil
	case r.spec.Missing == "drop":
		r.described.DroppedRows += int64(count)
		return 0, nil
	}
	return 0, r.reader.Fault(r.by.place, "", "the group is missing", "fill it in, or use --missing drop to leave such rows out")
}

// checkSupport refuses a column of numbers whose sums would rest on fewer rows than the policy's min-support.
func (r *columnReader) checkSupport() error {
	least := r.Policy().MinSupport
	if least == 0 {
		return nil
	}
	weights := slices.Repeat([]float64{1}, r.lines)
	if r.counts != nil {
		weights = slices.Concat(r.counts.values.pieces()...)
	}
	for _, c := range r.features {
		if c.isText() {
			continue
		}
		if rows, filled := influence.Behind(slices.Concat(c.values.pieces()...), weights); filled && rows < least {
			return policy.MinSupport.Refuse("the column %.100q rests on fewer than %s here; leave it out with --drop",
				c.name, words.Count(least, "row"))
		}
	}
	return nil
}

// describe completes the survey, within the policy.
func (r *columnReader) describe() error {
	s, names, minCount := r.described, r.reader.Columns(), r.Policy().MinCount
	describeReading(s, r.reader, names)
	s.Narrowed = r.Policy().Columns != nil
	for _, c := range r.all() {
		if c == r.counts {
			s.Roles = &kedgev1.Roles{Counts: &kedgev1.Column{Name: c.name, Position: int32(c.place + 1)}}
			continue
		}
		described := c.describe(minCount)
		if c.isText() {
			refusal := r.MayList(c.name, names)
			if refusal != nil && (c.asked || len(r.spec.Features) > 0) {
				return refusal
			}
			if refusal != nil {
				described.Levels, described.Unlisted = nil, "the policy's categorical does not name it"
			}
		}
		switch {
		case c != r.by:
			s.Columns = append(s.Columns, described)
		case len(c.levels) > mostGroups:
			return r.inFile("--by %q has more than %d values; give a column of a few groups", c.name, mostGroups)
		default:
			s.By = described
		}
	}
	return nil
}

// isNumeral tells a number whose decimal mark is in doubt, which the reader explains, from text.
func isNumeral(text string) bool { return numeral.Classify([]byte(text)) != numeral.NotANumber }
