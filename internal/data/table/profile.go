package table

import (
	"context"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// textColumn is a column that should hold numbers, as it is counted.
type textColumn struct {
	*kedgev1.Finding
	levels    *dictionary
	spellings spellings
	// forms spares the patterns a text that repeats.
	forms map[string]dataset.Form
}

// profileText reads the file again for the columns in which text was found, and
// counts what tells a category from an identifier or from numbers with a slip.
func profileText(ctx context.Context, src dataset.Source, spec *kedgev1.TableSpec, found []*kedgev1.Finding) {
	var columns []textColumn
	for _, f := range found {
		if f.Kind == textFinding {
			columns = append(columns, textColumn{Finding: f, levels: newDictionary(), forms: map[string]dataset.Form{}})
		}
	}
	if len(columns) == 0 {
		return
	}
	reader, err := src.Open()
	if err != nil {
		return // the findings stand without their counts
	}
	defer reader.Close()
	kinds := slices.Repeat([]dataset.Kind{dataset.Skip}, len(reader.Columns()))
	for _, c := range columns {
		if int(c.Position) > len(kinds) { // the file has changed meanwhile
			return
		}
		kinds[c.Position-1], c.Cells, c.Profile = dataset.Text, 0, &kedgev1.TextProfile{}
	}
	reader.SetKinds(kinds)
	reader.SetMissing(spec.MissingValues)
	reader.ReadOn()
	for ctx.Err() == nil && reader.Next() {
		for k := range columns {
			columns[k].count(reader.Row())
		}
	}
}

func (c *textColumn) count(row *dataset.Row) {
	j, p := int(c.Position-1), c.Profile
	switch {
	case row.Texts[j] == "":
		return
	case math.IsNaN(row.Numbers[j]):
		c.Cells++
		countForm(p, c.formOf(row.Texts[j]))
	default:
		p.Numbers++
	}
	if p.Distinct <= maxLevels {
		_, clash := c.spellings.add(c.levels.code(row.Texts[j]), row.Code(j))
		p.Compared, p.Distinct, p.Codes = p.Compared+1, int64(len(c.levels.texts)), p.Codes || clash
	}
}

func (c *textColumn) formOf(text string) dataset.Form {
	form, known := c.forms[text]
	if !known {
		form = dataset.FormOf(text)
		if len(c.forms) <= maxLevels {
			c.forms[text] = form
		}
	}
	return form
}

// variety adds up how many of a column's cells differ. The sites cannot
// compare their cells, so only repeats within a site count.
type variety struct {
	// chances counts the cells that could have repeated an earlier one.
	chances, repeats int64
	// most is the most distinct values at one site, and sum their number over all.
	most, sum int64
}

func (v *variety) add(cells, distinct int64) {
	v.chances, v.repeats = v.chances+max(cells-1, 0), v.repeats+cells-distinct
	v.most, v.sum = max(v.most, distinct), v.sum+distinct
}

// nearlyAllDistinct needs that many chances as evidence.
func (v variety) nearlyAllDistinct(evidence int64) bool {
	return v.chances >= evidence && 10*v.repeats <= v.chances
}

// tooManyLevels tells whether the sites together probably exceed maxLevels.
func (v variety) tooManyLevels() bool {
	return v.most > maxLevels || v.sum > maxLevels && 2*v.repeats < v.chances
}
