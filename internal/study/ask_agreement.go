package study

import (
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
	"github.com/kedge-opt/kedge/internal/study/agreement"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// askAgreement has each site compare its columns with the pooled moments.
var askAgreement = question.New(
	question.About{
		Name: "agreement", Masked: true,
		Discloses: "for each column, a flag if its size or its levels are far from those of the other sites, " +
			"and unless the site keeps it whose flag that is",
	},
	(*Site).compare,
)

// agreementRequest describes some columns of all sites.
type agreementRequest struct {
	// firsts has each column's first feature, and levels their number, or 0 for numbers.
	firsts, levels []int
	// weights, means and scatters have an entry for each of those features.
	weights, means, scatters []float64
	rows, sites              int
}

func (r *agreementRequest) Fields(f *question.Fields) {
	f.Ints(&r.firsts)
	f.Ints(&r.levels)
	f.Floats(&r.weights, &r.means, &r.scatters)
	f.Int(&r.rows, &r.sites)
}

// places is how many of its flags each site may own up to.
func (r *agreementRequest) places() int { return max(1, min(8, 1024/r.sites)) }

type agreementFlags struct {
	// counts has the number of sites that flag each column.
	counts []float64
	// owned has each site's places in turn. They hold its first flags, each as column × agreement.Flags + flag.
	owned []float64
}

func (r *agreementRequest) zero() *agreementFlags {
	return &agreementFlags{make([]float64, len(r.firsts)), make([]float64, r.sites*r.places())}
}

func (a *agreementFlags) Parts(p *question.Parts) {
	p.Fixed(YesOrNo, a.counts)
	p.Fixed(fixed.Within(float64(len(a.counts)*int(agreement.Flags)), 64), a.owned)
}

// flagsOf returns each site's flag for a column.
func (a *agreementFlags) flagsOf(column, places int) []agreement.Flag {
	flags := make([]agreement.Flag, len(a.owned)/places)
	for at, code := range a.owned {
		if code := int(code); code > 0 && code/int(agreement.Flags) == column {
			flags[at/places] = agreement.Flag(code % int(agreement.Flags))
		}
	}
	return flags
}

func (s *Site) compare(r *agreementRequest) (*agreementFlags, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	if s.Rows.Sparse != nil || len(r.levels) != len(r.firsts) || len(r.means) != len(r.weights) || len(r.scatters) != len(r.weights) ||
		!s.IsAmong(r.sites) {
		return nil, question.ErrShape
	}
	rows := int(s.table.Survey().Rows)
	site, answer, at := agreement.Site{Rows: rows, Others: r.rows - rows}, r.zero(), 0
	places := answer.owned[int(s.Start.Index)*r.places():][:r.places()]
	var cells []agreement.Cells
	var pooled []agreement.Moments
	for c, first := range r.firsts {
		width := max(r.levels[c], 1)
		if first < theWeights || first < 0 && r.levels[c] > 0 || width > len(r.weights)-at || first > s.Rows.Columns-width {
			return nil, question.ErrShape
		}
		cells, pooled = cells[:0], pooled[:0]
		for j := first; j < first+width; j, at = j+1, at+1 {
			cells, pooled = append(cells, s.cells(j)),
				append(pooled, agreement.Moments{Weight: r.weights[at], Mean: r.means[at], Scatter: r.scatters[at]})
		}
		var flag agreement.Flag
		if r.levels[c] > 0 {
			flag = site.Levels(cells, pooled)
		} else {
			flag = site.Numbers(cells[0], pooled[0])
		}
		if flag == agreement.None {
			continue
		}
		answer.counts[c] = 1
		if len(places) > 0 && !s.KeepsItsOwn() {
			places[0], places = float64(c*int(agreement.Flags)+int(flag)), places[1:]
		}
	}
	return answer, nil
}

func (s *Site) cells(feature int) agreement.Cells {
	if feature < theTarget {
		return s.roleCells(feature)
	}
	c := agreement.Cells{Values: s.Rows.Target, Weights: s.Rows.Weight, Origin: s.Rows.TargetOrigin()}
	if feature != theTarget {
		c.Values, c.Origin = s.Rows.DenseColumn(feature)
	}
	return c
}
