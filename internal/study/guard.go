package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/site/history"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/memory"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/question"
	"github.com/kedge-opt/kedge/internal/task/vector"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// guard enforces those keys of a policy that speak of columns and rows. The agent enforces the others.
type guard struct {
	policy policy.Policy
	// history is nil without min-difference. unrecorded holds the rows of a job that has yet to answer anything about them.
	history    *history.History
	unrecorded *history.Sketch
	// intercept is the last that the site has kept to itself, in the run interceptRun.
	intercept    float64
	interceptRun string
}

// NewGuarded returns a site under a policy. It cannot see a column that the policy leaves out.
func NewGuarded(source dataset.Source, budget *memory.Budget, p policy.Policy, log *zap.Logger) *Site {
	if p.Columns != nil {
		source = dataset.Only(source, p.Columns, func(remark string) { log.Warn(remark) })
	}
	s := NewSite(source, budget)
	s.Log, s.guard = log, &guard{policy: p}
	if p.MaskedOnly {
		s.KeepIntercept = func(intercept float64) {
			s.guard.intercept, s.guard.interceptRun = intercept, s.Start.Run
			log.Info("this site keeps its intercept to itself", zap.String("run", s.Start.Run), zap.Float64("intercept", intercept))
		}
	}
	return s
}

// Policy returns the site's own. Without one, that is the zero policy.
func (s *Site) Policy() policy.Policy {
	if s.guard == nil {
		return policy.Policy{}
	}
	return s.guard.policy
}

// KeptIntercept returns the site's own intercept if it has kept that of the run, and it is finite.
func (s *Site) KeptIntercept(run string) *float64 {
	g := s.guard
	if g == nil || run != g.interceptRun || !vector.Finite([]float64{g.intercept}) {
		return nil
	}
	return new(g.intercept)
}

// Offered names those of the questions that the policy would not refuse, so that a fit can go on without the others.
func (s *Site) Offered(questions []question.About) (names []string) {
	for _, about := range questions {
		if s.Policy().CheckAnswer(about) == nil {
			names = append(names, about.Name)
		}
	}
	return names
}

// CheckPolicy holds the policy against the whole file before any job comes, for the site's own operator.
func (s *Site) CheckPolicy(whole *dataset.Reader) error {
	p := s.Policy()
	if p.Columns != nil && whole.Sparse() {
		return fault.Input("the policy lists columns, but %s is a LIBSVM file and has no named ones; remove the key, or give a table",
			s.Name())
	}
	names := whole.Columns()
	for _, name := range slices.Concat(p.Columns, p.Categorical) {
		if len(dataset.Find(names, name)) != 1 {
			s.Log.Warn(fmt.Sprintf("the policy's %q is no column of %s; %s", name, s.Name(), table.Suggest(name, names)))
		}
	}
	return nil
}

// beginGuarded checks the job before the file is read, and the survey before it leaves.
func (s *Site) beginGuarded(ctx context.Context, start *kedgev1.Start) (*kedgev1.Survey, error) {
	g := s.guard
	if err := g.checkJob(start); err != nil {
		return nil, err
	}
	start, ignoredDrops := g.withoutWithheldDrops(start)
	if g.policy.MinSupport > 0 && start.Table != nil {
		start.Table.Quadratic = false // the guard needs the rows themselves; start is a copy by now
	}
	survey, err := s.load(ctx, start)
	if err != nil {
		return nil, err
	}
	survey = proto.CloneOf(survey)
	survey.Narrowed = g.policy.Columns != nil
	if ignoredDrops > 0 {
		note := fmt.Sprintf("--drop names %s that the site's policy does not offer anyway", words.Count(ignoredDrops, "column"))
		survey.Notes = append(survey.Notes, note)
	}
	if len(survey.Findings) > 0 { // it lists no level
		// Nobody has counted the rows behind the labels, or asked which column a formula takes them from.
		if g.policy.MinRows > 0 || g.policy.MinCount > 0 || g.policy.Categorical != nil && survey.Formula != nil {
			survey.Labels = nil
		}
		return survey, nil
	}
	if g.policy.MaskedOnly && len(survey.Folds) == 1 {
		return nil, foldWouldUnmask()
	}
	census := s.table.Census()
	inOneFold := start.Table.Folds > 0 && census.Lines > 0 && census.SmallestFold >= census.Lines
	if g.policy.MaskedOnly && start.Table.Cluster != "" && inOneFold {
		return nil, policy.MaskedOnly.Refuse("all its rows are one cluster and so would be in one fold, and the totals with and without " +
			"that fold differ by its own sums; give --lambda a value, or smaller clusters")
	}
	if err := cmp.Or(g.checkListed(census.Listed, census.Columns), g.checkCensus(census), s.admitColumns()); err != nil {
		return nil, err
	}
	if err := s.checkDifference(ctx, census); err != nil {
		return nil, err
	}
	return survey, nil
}

func (g *guard) checkJob(start *kedgev1.Start) error {
	if g.policy.MaskedOnly && !isMasked(start) {
		return policy.MaskedOnly.Refuse("--method %.40s would send iterates and unmasked sums; give --method %s",
			start.Method, method.Newton)
	}
	spec := start.GetTable()
	if g.policy.MaskedOnly && spec.GetSiteFolds() {
		return foldWouldUnmask()
	}
	named, err := g.namedInExpressions(spec)
	if err != nil {
		return err
	}
	listed := slices.Concat(spec.GetCategorical(), spec.GetCodes(), []string{spec.GetFoldColumn()})
	used := slices.Concat(named, table.NamedByFlags(spec), listed)
	// The answers depend on the policy alone, so they do not tell which other columns the file has.
	for k, name := range slices.Concat(used, spec.GetDrop()) {
		switch {
		case name == "" || allows(g.policy.Columns, name):
		case isNumber(name):
			return policy.Columns.Refuse("the column %.20s is given by its number, which could mean one that is not allowed; give its name",
				name)
		case k < len(used):
			return policy.Columns.Refuse("the column %.100q may not be read; %s", name, table.Suggest(name, g.policy.Columns))
		}
	}
	// Which column a number means shows in the survey.
	for _, name := range listed {
		if name != "" && !isNumber(name) && !allows(g.policy.Categorical, name) {
			return mayNotList(name)
		}
	}
	return nil
}

func foldWouldUnmask() error {
	return policy.MaskedOnly.Refuse("all its rows would be in one fold, " +
		"and the totals with and without that fold differ by its own sums; give --folds a number")
}

// withoutWithheldDrops takes from --drop what the site cannot see, so that it is
// not named back as absent. What looks like a misspelt name stays, to be reported.
func (g *guard) withoutWithheldDrops(start *kedgev1.Start) (_ *kedgev1.Start, ignored int) {
	if start.Table == nil {
		return start, 0
	}
	drops := len(start.Table.Drop)
	start = proto.CloneOf(start)
	start.Table.Drop = slices.DeleteFunc(start.Table.Drop, func(name string) bool {
		if allows(g.policy.Columns, name) {
			return false
		}
		_, misspelt := words.Nearest(name, g.policy.Columns, dataset.Key)
		return !misspelt
	})
	return start, drops - len(start.Table.Drop)
}

// checkListed looks the policy's names up among all of the file's, so that t does not stand for T as well.
func (g *guard) checkListed(listed, all []string) error {
	if g.policy.Categorical == nil {
		return nil
	}
	allowed := map[string]bool{}
	for _, name := range g.policy.Categorical {
		if places := dataset.Find(all, name); len(places) == 1 {
			allowed[all[places[0]]] = true
		}
	}
	if at := slices.IndexFunc(listed, func(name string) bool { return !allowed[name] }); at >= 0 {
		return mayNotList(listed[at])
	}
	return nil
}

func mayNotList(column string) error {
	return policy.Categorical.Refuse("the values of the column %.100q may not be listed; leave it out, or read it as numbers", column)
}

func (g *guard) checkCensus(c table.Census) error {
	p := g.policy
	if c.Lines < p.MinRows {
		return policy.MinRows.Refuse("the job would use fewer than %s here; leave this site out, or keep more rows, as with --missing mean",
			words.Count(p.MinRows, "row"))
	}
	if c.Usage.Weighing() < p.MinRows {
		return policy.MinRows.Refuse("a few rows would outweigh the others, so that fewer than %s count here; check --weights and --counts",
			words.Count(p.MinRows, "row"))
	}
	for _, rarest := range c.Rarest {
		if rarest.Lines < p.MinCount {
			return policy.MinCount.Refuse("a value of the column %.100q is in fewer than %s here; do without the column, "+
				"or have the site merge its rare values", rarest.Column, words.Count(p.MinCount, "row"))
		}
	}
	if 0 < c.SmallestFold && c.SmallestFold < p.MinCount {
		return policy.MinCount.Refuse("a fold would have fewer than %s here; give fewer --folds, or --lambda a value",
			words.Count(p.MinCount, "row"))
	}
	return nil
}

// allows matches names as flags do. A nil list allows all.
func allows(list []string, name string) bool { return list == nil || len(dataset.Find(list, name)) > 0 }

func isNumber(name string) bool {
	_, err := strconv.Atoi(strings.TrimSpace(name))
	return err == nil
}
