package table

import (
	"context"
	"fmt"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/numeric/nearties"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Load reads src in one pass. The site's number and spec.Seed decide the folds.
// Rows that would take more than memoryLimit bytes are refused; 0 means no limit.
//
// Whatever is wrong with the file makes a [Refusal]. Under spec.GatherFindings
// that is no error: the table then has no rows, and its survey has the findings.
func Load(ctx context.Context, src dataset.Source, spec *kedgev1.TableSpec, site int, memoryLimit int64) (*Table, error) {
	return load(ctx, src, spec, site, budget{src.Name(), memoryLimit}, compressAfterCells)
}

func load(ctx context.Context, src dataset.Source, spec *kedgev1.TableSpec, site int, memory budget, heldCells int) (*Table, error) {
	if err := checkSpec(spec, site); err != nil {
		return nil, err
	}
	l := &loader{spec: spec, site: site, budget: memory, survey: &kedgev1.Survey{}, findings: newFindings()}
	_, isPart := src.(filePart)
	src = dataset.Until(ctx, src)
	t, err := l.read(ctx, src, heldCells)
	if err != nil {
		l.findings.stop(err)
	}
	profileText(ctx, src, spec, l.findings.all)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l.survey.Part = isPart
	if !l.findings.any() {
		return t, nil
	}
	if t = l.refused(); !spec.GatherFindings {
		return nil, t.refusal
	}
	return t, nil
}

func checkSpec(spec *kedgev1.TableSpec, site int) error {
	switch spec.Missing {
	case "", "error", "drop", "mean":
	default:
		return fault.Input("--missing is %q; use error, drop or mean", spec.Missing)
	}
	switch timed := spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_TIME; {
	case spec.Folds < 0 || spec.Folds > MaxFolds:
		return fault.Input("--folds is %d; use at most %d", spec.Folds, MaxFolds)
	case spec.SiteFolds && spec.FoldColumn != "":
		return fault.Input("--folds sites and --fold-column both give the folds; choose one")
	case timed && spec.Event == "":
		return fault.Input("the Cox loss needs to know which times are censored; name that column with --event")
	case !timed && (spec.Event != "" || spec.Strata != "" || spec.Entry != ""):
		return fault.Input("--event, --entry and --strata belong to survival times; add --loss cox")
	case site < 0:
		return fault.Input("the site's number is %d, but sites count from 0", site)
	}
	return nil
}

// loader decides which rows of a file take part and passes them to a store.
type loader struct {
	reader *frame.Reader
	// binding is nil without a formula. With one, spec has the flags that stand for it.
	binding  *binding
	spec     *kedgev1.TableSpec
	site     int
	roles    *roles
	kinds    []dataset.Kind
	required []required
	survey   *kedgev1.Survey
	budget   budget
	// labels is nil unless the target or the event is a class.
	labels                  *labeller
	strata, clusters, folds *dictionary
	// sparse is nil for a dense file.
	sparse *sparseStore
	store  *store
	digest *digest

	findings *findings
	// missing counts cells by the file's column, and missingAtIndex those of sparse features.
	missing        []int64
	missingAtIndex map[int32]int64
	// extremes matches record.cells.
	extremes []extremes
	serials  serials
	tallies  tallies
	// manyLabels tells that the labels are not those of two classes, and may be anything.
	manyLabels bool

	// record is the current row, and counted the sum of the counts so far.
	record  record
	counted float64
	// logWeights sums the logarithms of the rows' weights.
	logWeights float64
}

// read returns no table if there are findings.
func (l *loader) read(ctx context.Context, src dataset.Source, heldCells int) (_ *Table, err error) {
	l.reader, err = frame.Open(src, frame.Spec{Where: l.spec.Where, MissingValues: l.spec.MissingValues, Codes: l.spec.Codes})
	if err != nil {
		return nil, err
	}
	defer l.reader.Close()
	l.survey.Advice = l.reader.Advice()
	if err := l.bindFormula(); err != nil {
		return nil, err
	}
	if err := l.prepare(heldCells); err != nil {
		return nil, err
	}
	err = l.readAll(ctx)
	if l.describeRows(); err != nil || l.findings.any() {
		return nil, err
	}
	return l.finish()
}

func (l *loader) prepare(heldCells int) error {
	reader, spec := l.reader, l.spec
	assign := denseRoles
	if reader.Sparse() {
		assign = sparseRoles
	}
	var err error
	if l.roles, err = assign(reader.Columns(), spec); err != nil {
		return fmt.Errorf("%s: %w", l.budget.file, err)
	}
	if reader.Sparse() {
		if l.sparse, err = newSparseStore(spec); err != nil {
			return err
		}
	}
	labelled := l.roles.event
	if spec.TargetKind == kedgev1.TargetKind_TARGET_KIND_LABEL {
		labelled = l.roles.target
	}
	if labelled != none {
		l.labels = newLabeller(spec)
	}
	l.kinds, l.required = l.roles.kinds(labelled), l.roles.required(spec)
	l.describeExpressions()
	reader.SetKinds(l.kinds)
	if err := reader.Err(); err != nil {
		return err
	}
	reader.ReadOn()
	l.describeColumns()
	l.refuseDayNumbers()
	l.store, l.tallies = newStore(l.survey, spec, l.site), newTallies(l.survey.Columns)
	if spec.Quadratic && l.sparse == nil && l.binding == nil {
		l.store.compressAfter(heldCells)
	}
	l.record.cells = make([]float64, len(l.roles.features)+1)
	l.digest, l.strata, l.clusters, l.folds = newDigest(), newDictionary(), newDictionary(), newDictionary()
	l.missing, l.missingAtIndex = make([]int64, len(l.kinds)), map[int32]int64{}
	l.serials = newSerials(l.survey.Columns)
	l.extremes = slices.Repeat([]extremes{newExtremes()}, len(l.record.cells))
	return nil
}

func (l *loader) describeColumns() {
	r, s := l.roles, l.survey
	s.Target, s.AbsentDrops, s.Roles = r.names[r.target], r.absentDrops, r.describe()
	s.Shape = &kedgev1.Shape{
		Sparse: l.reader.Sparse(), Header: l.reader.Named(), Columns: int32(len(r.names)), TargetPosition: int32(r.target + 1),
	}
	s.Columns = make([]*kedgev1.Column, len(r.features))
	storage := make([]kedgev1.Column, len(r.features))
	for k, j := range r.features {
		c := &storage[k]
		c.Name, c.Position, c.Categorical, c.Codes = r.names[j], int32(j+1), r.of[j].hasLevels(), r.of[j] == asCodes
		c.Single, s.Columns[k] = !c.Categorical && l.reader.Single(j), c
	}
}

func (l *loader) readAll(ctx context.Context) error {
	const cellsBetweenChecks = 1 << 14
	unchecked := 0
	for l.reader.Next() {
		row := l.reader.Row()
		l.take(row)
		if unchecked += len(l.record.cells) + len(row.Values); unchecked >= cellsBetweenChecks {
			unchecked = 0
			if err := l.mayGoOn(ctx); err != nil {
				return err
			}
		}
	}
	if err := l.reader.Err(); err != nil {
		return err
	}
	return l.mayGoOn(ctx)
}

func (l *loader) mayGoOn(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if l.sparse != nil {
		return l.budget.check(l.store.bytes()+l.sparse.bytes(), l.survey.Rows, l.sparse.width())
	}
	return l.budget.check(l.store.bytes(), int64(l.store.rows), len(l.record.cells))
}

// describeRows adds to the survey what is known whether or not the rows are refused.
func (l *loader) describeRows() {
	s := l.survey
	s.Notes, s.Missing = l.reader.Notes(), l.missingByColumn()
	s.FilteredRows, s.UndecidedRows = l.reader.Filtered()
	if l.labels != nil {
		l.labels.report(s)
	}
	for k := range l.store.columns {
		if c := &l.store.columns[k]; c.levels != nil && len(c.levels.texts) <= maxLevels {
			c.describeLevels(s.Columns[k])
		}
	}
}

func (l *loader) finish() (*Table, error) {
	s := l.survey
	s.Folds = ascending(l.folds.texts)
	t := &Table{spec: l.spec, site: l.site, survey: s, budget: l.budget, foldNames: l.folds.texts, census: l.census()}
	if err := l.store.moveTo(t); err != nil {
		return nil, err
	}
	s.MatchedMissingValues = l.reader.MatchedMissing()
	if l.labels != nil {
		t.classes, s.MatchedPositives = l.labels.classes(), l.labels.matchedPositives()
	}
	if l.roles.event != none {
		nearties.Merge(t.target, t.entry)
		keepEntriesFirst(t.entry, t.target)
	}
	t.logWeights, t.computed = l.logWeights, l.binding.computedRoles()
	if l.store.grouped {
		t.census.SmallestFold = smallestFold(t.fold)
	}
	l.reviewExtremes(t)
	s.Serials = l.serials.report(s.Columns)
	if l.sparse != nil {
		s.Indices, t.sparse = l.sparse.indices, l.sparse.byColumns()
		s.Markers = append(s.Markers, t.sparse.markers(len(t.target))...)
	}
	t.digest = l.digest.finish(t)
	return t, nil
}

// refused returns a table that has only findings. Its survey keeps back the
// levels, which no model needs, unless this process alone will see them.
func (l *loader) refused() *Table {
	s := l.survey
	s.Findings = l.findings.all
	if l.manyLabels && !s.Part {
		s.Labels = nil
	}
	for _, c := range s.Columns {
		c.Blank = l.missing[c.Position-1] == s.Rows+s.DroppedRows
		if !s.Part {
			c.Levels, c.Spellings = nil, nil
		}
	}
	r := newReview(l.spec, []site{{Survey: s}})
	r.addFindings()
	for _, name := range s.AbsentDrops {
		if nearest, found := words.Nearest(name, names(s.Columns), dataset.Key); found {
			r.add(fmt.Errorf("--drop %q names no column here; %s", name, words.DidYouMean(nearest)))
		}
	}
	t := &Table{spec: l.spec, survey: s, budget: l.budget, refusal: r.refusal()}
	t.refusal.examples = l.findings.examples
	return t
}
