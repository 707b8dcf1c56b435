package predict

import (
	"fmt"
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
)

// offsets lists the columns that add to the predictor without a coefficient.
func (in *Input) offsets() []*Column {
	return slices.DeleteFunc([]*Column{in.Offset, in.Exposure}, func(c *Column) bool { return c == nil })
}

// withOffsets adds those columns to the features', in the order of the fitted file.
func (in *Input) withOffsets(columns []Column) []Column {
	for _, c := range in.offsets() {
		at := slices.IndexFunc(columns, func(other Column) bool { return c.Position > 0 && other.Position > c.Position })
		if at < 0 {
			at = len(columns)
		}
		columns = slices.Insert(slices.Clone(columns), at, *c)
	}
	return columns
}

// checkRoles refuses a column that is given two roles, or that lies outside the fitted file.
func (m *Model) checkRoles() error {
	in, taken := &m.Input, m.inputColumns()
	for _, c := range []*Column{in.Offset, in.Exposure, in.Event, in.Entry, in.Strata} {
		if c == nil {
			continue
		}
		clashes := func(other Column) bool { return other.Name == c.Name || c.Position > 0 && other.Position == c.Position }
		placed := c.Position >= 1 && c.Position <= in.FileColumns && c.Position != in.TargetPosition
		if c.Name == "" || slices.ContainsFunc(taken, clashes) || in.FileColumns > 0 && !placed {
			return fmt.Errorf("column %q is out of place", c.Name)
		}
		taken = append(slices.Clip(taken), *c)
	}
	return nil
}

// takeOffset notes where the file holds c, if that is an offset or an exposure.
func (p *predictor) takeOffset(c Column, column int) bool {
	switch in := &p.model.Input; {
	case in.Offset != nil && c.Name == in.Offset.Name:
		p.offset = column
	case in.Exposure != nil && c.Name == in.Exposure.Name:
		p.exposure = column
	default:
		return false
	}
	return true
}

// offsetOf returns what the row adds to its predictor, or the missing cell that
// prevents it. An exposure without a logarithm is an error under any policy.
func (p *predictor) offsetOf(row *dataset.Row) (offset float64, gap, err *dataset.Error) {
	for _, j := range [...]int{p.offset, p.exposure} {
		if j < 0 {
			continue
		}
		switch x := row.Numbers[j]; {
		case math.IsNaN(x):
			gap = p.reader.Fault(j, "", "the value is missing", "fill it in: no mean can stand for an offset or an exposure")
		case j == p.offset:
			offset += x
		case x <= 0:
			return 0, nil, p.reader.Fault(j, fmt.Sprint(x), "the exposure is not positive, so it has no logarithm",
				"correct the row, or remove it")
		default:
			offset += math.Log(x)
		}
	}
	return offset, gap, nil
}
