package study

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// namedInExpressions refuses a formula or a filter that the policy does not allow, whatever the file holds. It returns
// the columns that they name.
func (g *guard) namedInExpressions(spec *kedgev1.TableSpec) (columns []string, err error) {
	if spec.GetFormula() == "" && spec.GetWhere() == "" {
		return nil, nil
	}
	if g.policy.NoExpressions {
		return nil, policy.Expressions.Refuse("the job has a --formula or a --where; name columns by flags, " +
			"or ask the site for `expressions: true`")
	}
	var names []*expression.Node
	if spec.Where != "" {
		filter, err := formula.ParseFilter(spec.Where)
		if err != nil {
			return nil, err
		}
		names = slices.Collect(filter.Names())
	}
	if spec.Formula != "" {
		f, err := formula.Parse(spec.Formula)
		if err != nil {
			return nil, err
		}
		if err := g.checkSplines(f); err != nil {
			return nil, err
		}
		names = append(names, f.Names()...)
	}
	for _, name := range names {
		columns = append(columns, name.Text)
	}
	return columns, nil
}

// checkSplines refuses one whose boundary would be the least and the greatest value, each of which is one row's.
func (g *guard) checkSplines(f *formula.Formula) error {
	if g.policy.MinCount == 0 {
		return nil
	}
	for _, v := range f.Splines {
		if v.Spline.Boundary == nil {
			return policy.MinCount.Refuse("%.200s would disclose the least and the greatest value; give two of your own, as in %.200s",
				v.Name, strings.TrimSuffix(v.Name, ")")+", Boundary.knots = c(LOW, HIGH))")
		}
	}
	return nil
}

// computedLimit returns the fewest rows that may stand behind what a formula computes, and the key that says so.
// The analyst chooses such a term, so it could otherwise undo min-rows as well.
func (g *guard) computedLimit() (rows int, key policy.Key) {
	const withoutMinCount = 5
	p := g.policy
	rows, key = p.MinCount, policy.MinCount
	if rows == 0 {
		rows, key = min(p.MinRows, withoutMinCount), policy.MinRows
	}
	if p.MinSupport > rows {
		return p.MinSupport, policy.MinSupport
	}
	return rows, key
}

// admitColumns judges the columns before the survey leaves.
func (s *Site) admitColumns() error {
	g := s.guard
	if limit, _ := g.computedLimit(); g.policy.MinSupport == 0 && (limit == 0 || s.table.Survey().Formula == nil) {
		return nil
	}
	return g.checkSupports(s.table.ColumnSupports())
}

func (g *guard) checkSupports(supports []table.Support) error {
	limit, key := g.computedLimit()
	for _, support := range supports {
		switch {
		case support.Computed && support.Rows < limit:
			return key.Refuse("the term %.200s rests on fewer than %s here; make it coarser, merge rare levels with ifelse(), "+
				"or take it out",
				support.Name, words.Count(limit, "row"))
		case !support.Computed && support.Rows < g.policy.MinSupport:
			return policy.MinSupport.Refuse("the column %.100q rests on fewer than %s here; do without it, or leave this site out",
				support.Name, words.Count(g.policy.MinSupport, "row"))
		}
	}
	return nil
}

// admitLayout judges the arranged rows before any sum of them leaves, and records that they are used.
func (s *Site) admitLayout(layout *kedgev1.Layout) error {
	if s.guard == nil {
		return nil
	}
	judge := s.admitFeatures
	if layout.Design.GetLearning() {
		judge = s.admitKnots
	}
	if err := judge(); err != nil {
		return err
	}
	return s.recordRows()
}

// admitKnots refuses a boundary so narrow that the quantiles within it would be the values of a few chosen rows.
func (s *Site) admitKnots() error {
	splines, _, err := learnersOf(s.table.Layout().Design)
	limit, key := s.guard.computedLimit()
	for _, l := range splines {
		inside := slices.DeleteFunc(slices.Clone(l.Spline.Inside(s.table.Values(l.place))), math.IsNaN)
		if l.Spline.Knots == nil && len(inside) > 0 && len(inside) < limit*l.Spline.DF {
			return key.Refuse("%.200s would have fewer than %s here between two knots; give a smaller df, a wider boundary, "+
				"or knots of your own",
				l.Name, words.Count(limit, "row"))
		}
	}
	return err
}

// admitFeatures judges a formula's terms, each by itself and then together.
func (s *Site) admitFeatures() error {
	if s.guard == nil || s.table.Layout().Design == nil {
		return nil
	}
	limit, key := s.guard.computedLimit()
	if limit < 2 {
		return nil
	}
	giveBack, err := s.Borrow(len(s.Rows.Dense))
	defer giveBack()
	if err := cmp.Or(err, s.guard.checkSupports(s.table.TermSupports())); err != nil {
		return err
	}
	if name, found := s.table.Isolating(); found {
		return key.Refuse("together with the other terms, %.200s singles out a row here; make it coarser, or take it out", name)
	}
	return nil
}
