package table

import (
	"cmp"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/model/expression"
	"github.com/kedge-opt/kedge/internal/model/formula"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// binding is a formula as it applies to one file. Its variables become columns, and the flags that name those stand
// in for it, so that the rest of the loading need not know of formulas.
type binding struct {
	*formula.Formula
	reader *frame.Reader
	// file names the file's own columns.
	file []string
	// spec has those flags.
	spec *kedgev1.TableSpec

	dot []string
	// read lists the file's columns that the formula reads, and inputs those that a prediction needs.
	read, inputs []int
	// idle lists the columns of the variables that it takes out again.
	idle []int
	// flags has the roles that the job's other flags give the file's columns.
	flags *roles
}

func bind(reader *frame.Reader, spec *kedgev1.TableSpec) (*binding, error) {
	f, err := formula.Parse(spec.Formula)
	if err != nil {
		return nil, err
	}
	b := &binding{Formula: f, reader: reader, file: reader.Columns(), spec: proto.CloneOf(spec)}
	if err := b.findColumns(); err != nil {
		return nil, err
	}
	terms, err := f.Expand(b.dot)
	if err != nil {
		return nil, err
	}
	if _, err := reader.Types(b.read); err != nil {
		return nil, err
	}
	if err := b.addRoles(); err != nil {
		return nil, err
	}
	return b, b.addVariables(terms)
}

// findColumns finds those that the formula names, and those that its dot stands for.
func (b *binding) findColumns() error {
	written := map[int]string{}
	for _, name := range b.Names() {
		j, err := b.reader.Find(name)
		if err != nil {
			return err
		}
		if first, seen := written[j]; seen && first != name.Text {
			return name.Errorf("%s and %s are the same column; write it in one way", first, name.Text)
		}
		written[j], b.read = name.Text, append(b.read, j)
	}
	s := b.spec
	var err error
	b.flags, err = claimedRoles(b.file, &kedgev1.TableSpec{
		Weights: s.Weights, Counts: s.Counts, FoldColumn: s.FoldColumn, Categorical: s.Categorical, Codes: s.Codes, Drop: s.Drop,
		Cluster: unless(b.Cluster != nil, s.Cluster),
	})
	if err != nil {
		return err
	}
	var left []int
	for _, name := range b.LeftNames() {
		j, _ := b.reader.Find(name)
		left = append(left, j)
	}
	for j, part := range b.flags.of {
		if b.Dot != nil && (part == unassigned || part.hasLevels()) && !slices.Contains(left, j) {
			name := cmp.Or(written[j], b.file[j])
			b.reader.Place(name, j)
			b.dot, b.read = append(b.dot, name), append(b.read, j)
		}
	}
	slices.Sort(b.read)
	b.read = slices.Compact(b.read)
	return nil
}

func unless(condition bool, text string) string {
	if condition {
		return ""
	}
	return text
}

// add returns the name of the column that holds n.
func (b *binding) add(n *expression.Node) (column int, name string, t expression.Type, err error) {
	if column, t, err = b.reader.Add(n); err != nil {
		return 0, "", t, err
	}
	if b.reader.Computed(column) {
		return column, formula.ColumnName(n), t, nil
	}
	return column, b.file[column], t, nil
}

func (b *binding) addRoles() (err error) {
	s, names := b.spec, b.Roles()
	s.Event, s.Entry, s.Exposure, s.Offset, s.Strata = "", "", "", names.Offset, names.Strata
	for _, role := range []struct {
		node *expression.Node
		name *string
	}{{b.Response, &s.Target}, {b.Event, &s.Event}, {b.Entry, &s.Entry}} {
		if role.node == nil {
			continue
		}
		var t expression.Type
		if _, *role.name, t, err = b.add(role.node); err != nil {
			return err
		}
		if err := refuseDate(role.node, t); err != nil {
			return err
		}
	}
	if offset := b.Offset(); offset != nil {
		b.need(offset)
		_, _, err = b.reader.AddNamed(names.Offset, offset)
	}
	if len(b.Strata) > 0 && err == nil {
		_, _, err = b.reader.AddNamed(names.Strata, b.StrataValues()...)
	}
	if b.Cluster != nil && err == nil {
		s.Cluster = names.Cluster
		_, _, err = b.reader.AddNamed(names.Cluster, b.Cluster.Args[0])
	}
	return err
}

func refuseDate(n *expression.Node, t expression.Type) error {
	switch t {
	case expression.Date:
		return n.Errorf("%s is a date, which is no response or time; subtract the date that it counts from, as in end - start", n)
	case expression.LocalDate:
		return n.UnclearDate()
	}
	return nil
}

// need notes that a prediction reads the columns of n.
func (b *binding) need(n *expression.Node) {
	for name := range n.Names() {
		j, _ := b.reader.Find(name) // findColumns has found them all
		b.inputs = append(b.inputs, j)
	}
}

func (b *binding) addVariables(terms *formula.Expansion) error {
	s := b.spec
	s.Features, s.Categorical, s.Codes, s.Drop = nil, nil, nil, nil
	for _, v := range terms.Variables {
		j, name, t, err := b.add(v.Node)
		if err != nil {
			return err
		}
		given := unassigned
		if !b.reader.Computed(j) {
			given = b.flags.of[j]
		}
		declared := given.hasLevels()
		switch {
		case t == expression.LocalDate && !declared:
			return v.Node.UnclearDate()
		case (t.HasLevels() || declared) && (v.Spline != nil || v.Scaling != nil):
			return v.Node.Errorf("%s has levels, and ns and scale take numbers", v.Node)
		case name == s.Target || name == s.Event || name == s.Entry:
			return v.Node.Errorf("%s is on the left side too; if that is meant, write I(%[1]s) here", v.Node)
		case given == asWeights || given == asCounts || given == asFolds || given == asCluster && !t.HasLevels():
			return v.Node.Errorf("%s is given to %s too; if that is meant, write I(%[1]s) here", v.Node, given)
		case t == expression.Code && declared:
			s.Codes = append(s.Codes, name)
		case t.HasLevels() || declared:
			s.Categorical = append(s.Categorical, name)
		}
		s.Features = append(s.Features, name)
		b.need(v.Node)
	}
	for _, v := range terms.Idle {
		j, _, _, err := b.add(v.Node)
		if err != nil {
			return err
		}
		b.idle = append(b.idle, j)
	}
	slices.Sort(b.inputs)
	b.inputs = slices.Compact(b.inputs)
	return nil
}

// describe follows the roles, which tell how each column is read in the end.
func (b *binding) describe(r *roles) *kedgev1.FormulaColumns {
	columns := &kedgev1.FormulaColumns{Dot: b.dot, FileColumns: int32(len(b.file))}
	if !b.reader.Computed(r.target) {
		columns.TargetPosition = int32(r.target + 1)
	}
	for _, j := range b.inputs {
		t := b.reader.TypeAsRead(j)
		if b.flags.of[j].hasLevels() && t != expression.Code && t != expression.Unknown {
			t = expression.Text
		}
		columns.Inputs = append(columns.Inputs, &kedgev1.Input{Name: b.file[j], Position: int32(j + 1), Type: string(t)})
	}
	return columns
}

// bindFormula gives the loader the flags that stand for the job's formula, if it has one.
func (l *loader) bindFormula() (err error) {
	if l.spec.Formula == "" {
		return nil
	}
	if l.binding, err = bind(l.reader, l.spec); err == nil {
		l.spec = l.binding.spec
	}
	return err
}

// describeExpressions follows the roles and precedes SetKinds.
func (l *loader) describeExpressions() {
	l.reader.CountBy(l.roles.counts)
	read := slices.Clone(l.reader.FilterColumns())
	if b := l.binding; b != nil {
		read = append(read, b.read...)
		l.roles.absentDrops, l.survey.Formula = b.flags.absentDrops, b.describe(l.roles)
		for _, j := range b.idle {
			if l.kinds[j] == dataset.Skip {
				l.kinds[j] = dataset.Text
				l.required = append(l.required, required{j, "value, which the formula takes out again,"})
			}
		}
	}
	slices.Sort(read)
	for _, j := range slices.Compact(read) {
		l.survey.ExpressionColumns = append(l.survey.ExpressionColumns, l.roles.names[j])
	}
}

// noteUndefined records the computed values that a row in use lacks, unless its own cells are at fault.
func (l *loader) noteUndefined(row *dataset.Row) {
	if slices.ContainsFunc(row.Faults, func(bad *dataset.Error) bool { return bad.Flaw != dataset.Undefined }) {
		return
	}
	for _, bad := range row.Faults {
		l.findings.add(otherFinding, bad)
	}
}

// listed names the file's columns whose values show in the survey. The two labels of a column of the file are left out:
// it has no others, whereas an expression can pick any value of any column.
func (l *loader) listed() (names []string) {
	r := l.roles
	var shown []int
	for _, k := range l.tallies.listed {
		shown = append(shown, r.features[k])
	}
	if r.folds != none {
		shown = append(shown, r.folds)
	}
	labelled := r.target
	if r.event != none {
		labelled = r.event
	}
	if l.labels != nil && l.reader.Computed(labelled) {
		shown = append(shown, labelled)
	}
	for _, column := range shown {
		for _, j := range l.reader.Lists(column) {
			names = append(names, r.names[j])
		}
	}
	return names
}

// filtered tells how many rows --where has left out.
func (r *remarker) filtered(spec *kedgev1.TableSpec) {
	if spec.Where == "" {
		return
	}
	var filtered, undecided, kept int64
	for _, s := range r.all {
		filtered, undecided = filtered+s.FilteredRows, undecided+s.UndecidedRows
		kept += s.Rows + s.DroppedRows + s.WeightlessRows
	}
	detail := ""
	if undecided > 0 {
		detail = fmt.Sprintf(", %d of them because it is missing there", undecided)
	}
	r.note("--where leaves out %d of %d rows%s", filtered, filtered+kept, detail)
}

func (r *remarker) formulaDoubts(spec *kedgev1.TableSpec) {
	if f, err := formula.Parse(spec.Formula); err == nil {
		for _, doubt := range f.Doubts {
			r.warning("%s", doubt)
		}
	}
}

// NamedByFlags lists the columns that a job's flags give a role, besides levels and folds. Some entries are empty. It
// leaves out the roles that a formula gives, whose flags a site does not read.
func NamedByFlags(spec *kedgev1.TableSpec) []string {
	named := []string{spec.GetWeights(), spec.GetCounts()}
	if f, err := formula.Parse(spec.GetFormula()); err == nil {
		return append(named, unless(f.Cluster != nil, spec.Cluster))
	}
	return slices.Concat(named, []string{
		spec.GetTarget(), spec.GetOffset(), spec.GetExposure(), spec.GetEvent(), spec.GetEntry(), spec.GetStrata(), spec.GetCluster(),
	}, spec.GetFeatures())
}
