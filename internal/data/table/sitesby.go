package table

import (
	"context"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/support/words"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// MaxSites is the most sites that one process makes.
const MaxSites = 5000

const asSites role = "--sites-by"

// filePart marks a site that this process has cut from a file.
type filePart struct{ dataset.Source }

// Blocks is dataset.Blocks for sites that are still held to the rules of one file.
func Blocks(src dataset.Source, n int) ([]dataset.Source, error) {
	blocks, err := dataset.Blocks(src, n)
	for i, block := range blocks {
		blocks[i] = filePart{block}
	}
	return blocks, err
}

// Division is a table divided by the values of one of its columns.
type Division struct {
	// IDs are those values, in the order of levels. Each of Sites still has the column.
	IDs   []string
	Sites []dataset.Source
	// Name is the column's, and Column its place from 0.
	Name   string
	Column int
	// LeftOut counts the rows without a value.
	LeftOut int
	// Codes is the job's --codes without the column. With it there, NA is an id too.
	Codes []string
}

// Remark tells of the rows that are left out, or is empty.
func (d *Division) Remark() string {
	if d.LeftOut == 0 {
		return ""
	}
	return fmt.Sprintf("%s left out for want of a site in column %q", words.Count(d.LeftOut, "row"), d.Name)
}

// SitesBy reads src once, and makes a site of the rows that share a value of
// the column. It follows spec on missing cells, and refuses it if it gives the
// column another role.
func SitesBy(ctx context.Context, src dataset.Source, column string, spec *kedgev1.TableSpec) (*Division, error) {
	reader, err := src.Open()
	if err != nil {
		return nil, fault.Mark(fault.ErrBadInput, err)
	}
	defer reader.Close()
	if reader.Sparse() {
		return nil, fault.Input("%s: a LIBSVM file has no column of sites; give --agents in place of --sites-by", src.Name())
	}
	if len(reader.Columns()) == 1 {
		return nil, fault.Input("%s was read as a single column; check that it is a table, and --delimiter", src.Name())
	}
	file, others := &roles{names: reader.Columns()}, proto.CloneOf(spec)
	if spec.Formula != "" { // the roles that it gives need not be columns
		others.Target, others.Event, others.Entry, others.Offset, others.Strata, others.Cluster = "", "", "", "", "", ""
	}
	others.Codes = slices.DeleteFunc(others.Codes, func(value string) bool { return slices.Equal(file.find(value), file.find(column)) })
	r, err := claimedRoles(file.names, others, claim{asSites, []string{column}})
	if err != nil {
		if advice := reader.Advice(); advice != "" {
			err = fmt.Errorf("%w; %s", err, advice)
		}
		return nil, fault.Input("%s: %w", src.Name(), err)
	}
	d := &Division{Column: slices.Index(r.of, asSites), Codes: others.Codes}
	d.Name = r.names[d.Column]
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(r.names))
	if kinds[d.Column] = dataset.Text; len(others.Codes) < len(spec.Codes) {
		kinds[d.Column] = dataset.Code
	}
	reader.SetKinds(kinds)
	reader.SetMissing(spec.MissingValues)

	ids := newDictionary()
	sites, err := reader.Groups(func() (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		return d.siteOf(reader, ids, kinds[d.Column] == dataset.Code, isStrict(spec))
	})
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		return nil, fault.Mark(fault.ErrBadInput, err)
	case len(sites) == 0:
		return nil, fault.Input("%s: no row has a value in column %q; check --sites-by", src.Name(), d.Name)
	}
	d.IDs = ascending(ids.texts)
	for _, id := range d.IDs {
		d.Sites = append(d.Sites, filePart{sites[ids.code(id)]})
	}
	return d, nil
}

func (d *Division) siteOf(reader *dataset.Reader, ids *dictionary, exact, strict bool) (int, error) {
	row, known := reader.Row(), len(ids.texts)
	id := row.Texts[d.Column]
	if !exact {
		id = row.Code(d.Column)
	}
	switch {
	case id == "" && strict:
		return 0, reader.Fault(d.Column, row.Spellings[d.Column], "the site is missing", "fill it in, or use --missing drop to leave such rows out")
	case id == "":
		d.LeftOut++
		return dataset.LeftOut, nil
	}
	site := ids.code(id)
	switch {
	case site < known:
	case site == MaxSites:
		return 0, reader.Fault(d.Column, "", fmt.Sprintf("the column names more than %d sites", MaxSites), "check --sites-by")
	case !IsSiteID(id):
		return 0, reader.Fault(d.Column, id, "the value cannot be a site's id", SiteIDRemedy)
	}
	return site, nil
}
