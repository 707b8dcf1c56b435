package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// none is the column of a role that no column has.
const none = -1

// role is the part that a column plays, named after the flag that gives it.
type role string

const (
	unassigned    role = ""
	asNumber      role = "--features"
	asCategorical role = "--categorical"
	asCodes       role = "--codes"
	asDropped     role = "--drop"
	asTarget      role = "--target"
	asWeights     role = "--weights"
	asCounts      role = "--counts"
	asOffset      role = "--offset"
	asExposure    role = "--exposure"
	asEvent       role = "--event"
	asStrata      role = "--strata"
	asEntry       role = "--entry"
	asCluster     role = "--cluster"
	asFolds       role = "--fold-column"
)

// roles tells what each column of a file is for.
type roles struct {
	names []string
	// exact spares a search for each of many names.
	exact map[string]int
	of    []role
	// chosen is set under --features or a formula: the other columns are then not even named.
	chosen bool

	features []int
	target   int
	// These are none where no column has the role.
	weights, counts, offset, exposure, event, entry, strata, cluster, folds int
	// absentDrops are no error here, because another site may have the columns.
	absentDrops []string
}

// claim is a flag with the columns that it names.
type claim struct {
	part    role
	columns []string
}

// besideFeatures lists the flags that give one column a role other than the target's.
func besideFeatures(spec *kedgev1.TableSpec) []claim {
	return slices.DeleteFunc([]claim{
		{asWeights, []string{spec.Weights}},
		{asCounts, []string{spec.Counts}},
		{asOffset, []string{spec.Offset}},
		{asExposure, []string{spec.Exposure}},
		{asEvent, []string{spec.Event}},
		{asEntry, []string{spec.Entry}},
		{asStrata, []string{spec.Strata}},
		{asFolds, []string{spec.FoldColumn}},
	}, func(c claim) bool { return c.columns[0] == "" })
}

// claimedRoles gives their roles to the columns that the flags name.
func claimedRoles(names []string, spec *kedgev1.TableSpec, first ...claim) (*roles, error) {
	r := &roles{names: names, of: make([]role, len(names)), chosen: len(spec.Features) > 0 || spec.Formula != "" || spec.Summary != ""}
	claims := slices.Concat(first, []claim{{asTarget, []string{spec.Target}}}, besideFeatures(spec),
		[]claim{{asNumber, spec.Features}, {asCategorical, spec.Categorical}, {asCodes, spec.Codes}, {asDropped, spec.Drop}})
	for _, c := range claims {
		for _, column := range c.columns {
			if err := r.assign(column, c.part); err != nil {
				return nil, err
			}
		}
	}
	return r, r.claimCluster(spec.Cluster)
}

func denseRoles(names []string, spec *kedgev1.TableSpec) (*roles, error) {
	r, err := claimedRoles(names, spec)
	if err != nil {
		return nil, err
	}
	if spec.Target == "" {
		if err := r.defaultTarget(); err != nil {
			return nil, err
		}
	}
	for j, part := range r.of {
		if part == unassigned && !r.chosen {
			r.of[j] = asNumber
		}
		if r.of[j].isFeature() {
			r.features = append(r.features, j)
		}
	}
	r.locate(spec)
	return r, nil
}

func (part role) isFeature() bool { return part == asNumber || part.hasLevels() }

func (part role) hasLevels() bool { return part == asCategorical || part == asCodes }

func (r *roles) locate(spec *kedgev1.TableSpec) {
	at := func(part role) int { return slices.Index(r.of, part) }
	r.target, r.weights, r.counts, r.offset, r.exposure = at(asTarget), at(asWeights), at(asCounts), at(asOffset), at(asExposure)
	r.event, r.entry, r.strata, r.folds = at(asEvent), at(asEntry), at(asStrata), at(asFolds)
	if spec.Folds == 0 && r.folds != none {
		r.of[r.folds], r.folds = asDropped, none
	}
	if r.cluster != none && r.of[r.cluster] == asDropped {
		r.of[r.cluster] = asCluster
	}
}

func (r *roles) assign(value string, part role) error {
	if value == "" {
		return nil
	}
	places := r.find(value)
	switch namesakes := len(places) > 1 && r.names[places[0]] == r.names[places[1]]; {
	case namesakes && part == asDropped:
		for _, j := range places {
			r.of[j] = cmp.Or(r.of[j], asDropped)
		}
		return nil
	case namesakes:
		return fmt.Errorf("%s %q names both column %d and column %d; rename one", part, value, places[0]+1, places[1]+1)
	case len(places) > 1:
		return fmt.Errorf("%s %q could be %q or %q; give the name in its own case", part, value, r.names[places[0]], r.names[places[1]])
	case len(places) == 0 && part == asDropped:
		r.absentDrops = append(r.absentDrops, value)
		return nil
	case len(places) == 0:
		return r.noSuchColumn(value, part)
	}
	j := places[0]
	switch held := r.of[j]; {
	case held == asSites && part == asDropped:
		return nil
	case held == unassigned && part.hasLevels() && r.chosen:
		return fmt.Errorf("%s %q is not among --features; add it there, or take it from %[1]s", part, value)
	case held != unassigned && held != part && (!held.isFeature() || !part.hasLevels()):
		return fmt.Errorf("column %d (%q) is given to both %s and %s; choose one", j+1, r.names[j], held, part)
	}
	r.of[j] = part
	return nil
}

// find returns the columns that may have this name, or else the one with this number.
func (r *roles) find(value string) []int {
	if r.exact == nil {
		r.exact = make(map[string]int, len(r.names))
		for j, name := range r.names {
			if _, repeated := r.exact[name]; repeated {
				j = none
			}
			r.exact[name] = j
		}
	}
	if j, found := r.exact[value]; found && j != none {
		return []int{j}
	}
	places := dataset.Find(r.names, value)
	if n, err := strconv.Atoi(strings.TrimSpace(value)); len(places) == 0 && err == nil && 1 <= n && n <= len(r.names) {
		return []int{n - 1}
	}
	return places
}

func (r *roles) noSuchColumn(value string, part role) error {
	problem := fmt.Sprintf("%s %q is not the name or number of any of its %s", part, value, words.Count(len(r.names), "column"))
	if r.chosen {
		return &private{&dataset.Error{Problem: problem, Remedy: "check its spelling"}, Suggest(value, r.names)}
	}
	return fmt.Errorf("%s; %s", problem, Suggest(value, r.names))
}

// private is an error with a hint that is shown only at the site. What it wraps may leave.
type private struct {
	public *dataset.Error
	hint   string
}

func (e *private) Error() string { return e.public.Error() + ": " + e.hint }
func (e *private) Unwrap() error { return e.public }

func (r *roles) defaultTarget() error {
	for j, part := range slices.Backward(r.of) {
		switch {
		case part == unassigned:
			r.of[j] = asTarget
			return nil
		case part.hasLevels() && !r.chosen:
			return fmt.Errorf("the last column, %q, would be the target but is given to %s; "+
				"name the target with --target", r.names[j], part)
		}
	}
	if r.chosen {
		return errors.New("no column is left to be the target; take it from --features")
	}
	return fmt.Errorf("no column is left to be the target; give --drop fewer of %s", words.QuotedList(r.names))
}

// sparseRoles makes the label, a sparse file's only column, the target.
func sparseRoles(names []string, spec *kedgev1.TableSpec) (*roles, error) {
	r := &roles{names: names, of: []role{asTarget}, cluster: none}
	switch others := besideFeatures(spec); {
	case spec.Target != "" && len(r.find(spec.Target)) == 0:
		return nil, fmt.Errorf("the target of a LIBSVM file is the first field of each line; leave out --target %q", spec.Target)
	case len(others) > 0:
		return nil, fmt.Errorf("a LIBSVM file has only a target and features; leave out %s %q, or give a table", others[0].part, others[0].columns[0])
	case spec.Cluster != "":
		return nil, fmt.Errorf("a LIBSVM file has only a target and features; leave out --cluster %q, or give a table", spec.Cluster)
	case len(spec.Categorical) > 0:
		return nil, fmt.Errorf("a LIBSVM file holds only numbers; leave out --categorical %s", words.List(spec.Categorical))
	case len(spec.Codes) > 0:
		return nil, fmt.Errorf("a LIBSVM file holds only numbers; leave out --codes %s", words.List(spec.Codes))
	}
	r.locate(spec)
	return r, nil
}

// kinds tells the reader how to parse each column. labelled is the column of
// classes, if there is one.
func (r *roles) kinds(labelled int) []dataset.Kind {
	kinds := make([]dataset.Kind, len(r.of))
	for j, part := range r.of {
		switch {
		case part == asDropped, part == unassigned:
			kinds[j] = dataset.Skip
		case part == asCodes:
			kinds[j] = dataset.Code
		case part == asCategorical, part == asStrata, part == asCluster, part == asFolds, j == labelled:
			kinds[j] = dataset.Text
		default:
			kinds[j] = dataset.Number
		}
	}
	return kinds
}

// describe names the columns beside the features and the target, or is nil if
// there are none.
func (r *roles) describe() *kedgev1.Roles {
	if max(r.counts, r.offset, r.exposure, r.event, r.entry, r.strata, r.cluster, r.folds) == none {
		return nil
	}
	column := func(j int) *kedgev1.Column {
		if j == none {
			return nil
		}
		return &kedgev1.Column{Name: r.names[j], Position: int32(j + 1)}
	}
	return &kedgev1.Roles{
		Counts: column(r.counts), Offset: column(r.offset), Exposure: column(r.exposure),
		Event: column(r.event), Strata: column(r.strata), Folds: column(r.folds),
		Entry: column(r.entry), Cluster: column(r.cluster),
	}
}

// roleColumn is a role with its column, which may be nil.
type roleColumn struct {
	part role
	*kedgev1.Column
}

func roleColumns(r *kedgev1.Roles) []roleColumn {
	return []roleColumn{
		{asCounts, r.GetCounts()}, {asOffset, r.GetOffset()}, {asExposure, r.GetExposure()},
		{asEvent, r.GetEvent()}, {asStrata, r.GetStrata()}, {asFolds, r.GetFolds()},
		{asEntry, r.GetEntry()}, {asCluster, r.GetCluster()},
	}
}
