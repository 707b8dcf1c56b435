package study

import (
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/solver"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Site implements task.Worker for one site's rows. It answers the questions that need no loss.
type Site struct {
	// KeepIntercept, if set, is given the site's own intercept, which then does not leave.
	KeepIntercept func(intercept float64)
	// Log, if set, hears what the site's own operator should know of its file.
	Log *zap.Logger

	source   dataset.Source
	memory   *memory.Budget
	reserved int64
	// guard is nil at a site without a policy.
	guard    *guard
	baseline keptBaseline

	// table outlasts epochs. It was read as loaded says.
	table  *table.Table
	loaded *kedgev1.Start
	// refusal is that of the last reading, and outlasts Close.
	refusal *table.Refusal

	// Start opened the current epoch. rows is nil until that epoch has brought a layout.
	Start *kedgev1.Start
	Rows  *sample.Rows
}

// NewSite returns the site whose rows come from source and count against budget.
func NewSite(source dataset.Source, budget *memory.Budget) *Site {
	return &Site{source: source, memory: budget}
}

// Name implements task.Worker.
func (s *Site) Name() string { return s.source.Name() }

// Abilities implements task.Worker.
func (s *Site) Abilities() []string {
	return append(job.Abilities(), s.Offered(Questions.About())...)
}

// Begin checks the job against the policy, reads the file, and checks the survey before it leaves.
func (s *Site) Begin(ctx context.Context, start *kedgev1.Start) (*kedgev1.Survey, error) {
	if s.guard != nil {
		return s.beginGuarded(ctx, start)
	}
	return s.load(ctx, start)
}

// load reads the file, unless it has already been read in the same way.
func (s *Site) load(ctx context.Context, start *kedgev1.Start) (_ *kedgev1.Survey, err error) {
	folds := start.GetTable().GetFolds()
	if start.Table == nil || folds < 0 || folds > math.MaxUint16 {
		return nil, question.ErrUnknown
	}
	s.Start, s.Rows = start, nil
	// The index only seeds the folds.
	if s.table == nil || !proto.Equal(start.Table, s.loaded.Table) ||
		start.Index != s.loaded.Index && (folds > 0 || start.Table.SiteFolds) {
		s.table, s.loaded, s.refusal = nil, start, nil
		if s.table, err = table.Load(ctx, s.source, start.Table, int(start.Index), s.memory.Limit()); err != nil {
			return nil, err
		}
		s.refusal = s.table.Refusal()
		s.warn(s.table.Warnings())
	}
	return s.table.Survey(), nil
}

// Digest implements task.Worker.
func (s *Site) Digest() string { return s.table.Digest() }

// Arrange puts the columns in the common order.
func (s *Site) Arrange(layout *kedgev1.Layout) (numbers int, err error) {
	// The matrix is claimed before it is made, since the sites of one process make theirs at the same time.
	if err := s.claim(s.table.Cells(layout)); err != nil {
		return 0, err
	}
	if s.Rows, err = s.table.Arrange(layout); err != nil {
		return 0, err
	}
	if err := s.Reserve(0); err != nil {
		return 0, err
	}
	return 0, s.admitLayout(layout)
}

// Answer implements task.Worker.
func (s *Site) Answer(request *kedgev1.Frame) (*question.Parts, error) {
	if about, known := Questions.Find(request); known {
		if err := s.CheckMasked(about); err != nil {
			return nil, err
		}
	}
	return Questions.Answer(s, request)
}

// isMasked tells whether a job promises that only masked sums leave the sites. Every job without a loss does.
func isMasked(start *kedgev1.Start) bool {
	m, _ := method.ForRegression(start.GetMethod())
	return m.Masked || start.GetLoss() == ""
}

// CheckMasked refuses a question that would break that promise.
func (s *Site) CheckMasked(about question.About) error {
	if isMasked(s.Start) && !about.Masked {
		return question.Malformed(fmt.Errorf("the question %q is not masked, as all must be in this job", about.Name))
	}
	return nil
}

// Degree returns the number of the site's neighbours.
func (s *Site) Degree() int { return len(s.Start.Neighbours) }

// Reserve replaces the site's claim on the process's memory by its rows and that many more numbers.
func (s *Site) Reserve(numbers int) error { return s.claim(s.Rows.Numbers() + numbers) }

func (s *Site) claim(numbers int) error {
	bytes := 8 * int64(numbers)
	more := bytes - s.reserved
	s.reserved = bytes
	return s.memory.Reserve(more)
}

// Borrow claims memory for that many more numbers while one question is answered. Call giveBack even after an error.
func (s *Site) Borrow(numbers int) (giveBack func(), err error) {
	bytes := 8 * int64(numbers)
	return func() { _ = s.memory.Reserve(-bytes) }, s.memory.Reserve(bytes)
}

// Close implements task.Worker. A standing site may now wait for weeks, so it returns a large job's memory to the system.
func (s *Site) Close() {
	const large = 32 << 20
	reserved := s.reserved
	_ = s.memory.Reserve(-reserved) // giving back cannot fail
	s.reserved, s.table, s.Start, s.Rows = 0, nil, nil, nil
	if s.guard != nil && reserved > large {
		debug.FreeOSMemory()
	}
}

// Overflow implements task.Worker.
func (s *Site) Overflow() error {
	return fault.Input("%s holds values too large or too small to square; rescale them to between 1e-150 and 1e150", s.Name())
}

// Nodes implements task.Worker. Without a loss there are no rounds.
func (*Site) Nodes() *solver.Nodes { return &solver.Nodes{} }

// Save implements task.Worker. The site keeps nothing from one question to the next.
func (*Site) Save(int) ([]byte, error) { return nil, nil }

// Restore implements task.Worker.
func (*Site) Restore(int, []byte) error { return nil }

// IsAmong tells whether the site has a place in a request's list of so many.
func (s *Site) IsAmong(sites int) bool {
	return s.Start.Index >= 0 && int(s.Start.Index) < sites && sites <= fixed.MostSites
}

// RowCount returns the number of rows in use, of which Rows may hold a compressed form.
func (s *Site) RowCount() int { return int(s.table.Survey().Rows) }

// KeepsItsOwn tells whether the site lets nothing be known of itself alone.
func (s *Site) KeepsItsOwn() bool { return s.KeepIntercept != nil }

// HasColumns tells whether a request's columns exist and ascend, and each list has an entry for each.
func (s *Site) HasColumns(columns []int, lists ...[]float64) bool {
	previous := -1
	for _, j := range columns {
		if j <= previous || j >= s.Rows.Columns {
			return false
		}
		previous = j
	}
	return !slices.ContainsFunc(lists, func(list []float64) bool { return len(list) != len(columns) })
}
