// Package characteristics turns pooled counts and moments into a study's first table, with its small counts concealed.
package characteristics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/summarize/conceal"
	"github.com/kedge-opt/kedge/summary"
)

// Column holds what is known of one, by group.
type Column struct {
	Name   string
	Levels []string
	// Unlisted tells that it is text whose values are not listed.
	Unlisted bool
	// Counts has, for each group, the rows of each level and then those of any other value.
	Counts [][]float64
	// Moments is nil for text.
	Moments []Moments
	// Quartiles has those of everyone and then of each group, or none where they were not asked for.
	Quartiles [][]float64
}

// table numbers everyone as group 0, and the others from 1.
type table struct {
	names []string
	// sizes has those of the groups from 1.
	sizes []float64
	rows  []*conceal.Cell
	// listed has the numbers of the groups that get lines.
	listed   []int
	minCount int
}

// Table takes the names of the groups and their rows. With no names there is one group, which is everyone.
func Table(names []string, rows []float64, columns []Column, minCount int) (groups []summary.Group, lines []summary.Characteristic) {
	everyone, parts := conceal.Parts(rows, minCount)
	t := &table{
		names: append([]string{summary.All}, names...), sizes: rows, rows: append([]*conceal.Cell{everyone}, parts...), minCount: minCount,
	}
	for g, name := range t.names {
		if g == 0 || rows[g-1] > 0 {
			t.listed = append(t.listed, g)
			groups = append(groups, summary.Group{Group: name, Rows: t.rows[g].Count()})
		}
	}
	for _, c := range columns {
		lines = append(lines, t.linesOf(c)...)
	}
	return groups, lines
}

// counts are those of one column in one group.
type counts struct {
	present, missing *conceal.Cell
	levels           []*conceal.Cell
}

// protect returns a column's counts by group. Rows flow from their group, by way of
// its present or its missing cells, to their level or to all missing cells, and on to everyone.
func (t *table) protect(c Column) []counts {
	net := conceal.New(t.minCount)
	start, end, allPresent, allMissing := net.Node(), net.Node(), net.Node(), net.Node()
	levels := net.Nodes(len(c.Levels) + 1)
	totals, missing := make([]float64, len(levels)), 0.0
	all := make([]counts, 1, 1+len(t.sizes))
	for g, own := range c.Counts {
		group, present, found := net.Node(), net.Node(), floats.Sum(own)
		net.Add(start, group, t.sizes[g]).As(t.rows[g+1])
		cells := counts{present: net.Add(group, present, found).Worth(3), missing: net.Add(group, allMissing, t.sizes[g]-found)}
		for l, count := range own {
			cells.levels = append(cells.levels, net.Add(present, levels[l], count))
		}
		all = append(all, cells)
		floats.Add(totals, own)
		missing += t.sizes[g] - found
	}
	for l, count := range totals {
		all[0].levels = append(all[0].levels, net.Add(levels[l], allPresent, count).Worth(2))
	}
	all[0].present = net.Add(allPresent, end, floats.Sum(totals)).Worth(6)
	all[0].missing = net.Add(allMissing, end, missing).Worth(2)
	net.Add(end, start, floats.Sum(t.sizes)).As(t.rows[0])
	net.Protect()
	return all
}

var unknown = summary.Number(math.NaN())

func (t *table) linesOf(c Column) (lines []summary.Characteristic) {
	cells := t.protect(c)
	for l, level := range append(slices.Clip(c.Levels), summary.Other) {
		if cells[0].levels[l].Count() == (summary.Count{}) && l > 0 {
			continue
		}
		var part []summary.Characteristic
		for _, g := range t.listed {
			part = append(part, summary.Characteristic{
				Column: c.Name, Group: t.names[g], N: cells[g].levels[l].Count(), Missing: cells[g].missing.Count(),
				Mean: unknown, SD: unknown, Q25: unknown, Median: unknown, Q75: unknown, Share: unknown, SMD: unknown,
			})
		}
		switch {
		case c.Moments != nil:
			compare(part, t.describeNumbers(part, c))
		case !c.Unlisted && cells[0].present.Count() != (summary.Count{}):
			compare(part, t.describeLevel(part, level, cells))
		}
		lines = append(lines, part...)
	}
	return lines
}

// compare fills in the standardised differences of the lines, of which the first is everyone's.
func compare(lines []summary.Characteristic, spreads []spread) {
	if len(lines) < 3 {
		return
	}
	for i, difference := range differences(spreads[1:]) {
		lines[i].SMD = summary.Number(difference)
	}
}

// describeLevel gives a share only if both of its counts are shown, since it gives either from the other.
func (t *table) describeLevel(lines []summary.Characteristic, level string, cells []counts) (spreads []spread) {
	for i, g := range t.listed {
		share := math.NaN()
		if present := cells[g].present.Count(); lines[i].N.Shown() && present.Shown() {
			share = float64(lines[i].N.Value) / float64(present.Value)
		}
		lines[i].Level, lines[i].Share = level, summary.Number(share)
		spreads = append(spreads, spread{share, share * (1 - share)})
	}
	return spreads
}

func (t *table) describeNumbers(lines []summary.Characteristic, c Column) (spreads []spread) {
	moments := append([]Moments{Pool(c.Moments)}, c.Moments...)
	withheld := t.withheld(moments)
	for i, g := range t.listed {
		line, mean, sd := &lines[i], math.NaN(), math.NaN()
		if moments[g].Count > 0 && !withheld[g] {
			mean, sd = moments[g].Mean, moments[g].SD()
		}
		line.Mean, line.SD = summary.Number(mean), summary.Number(sd)
		if q := c.Quartiles[g]; len(q) > 0 {
			line.Q25, line.Median, line.Q75 = summary.Number(q[0]), summary.Number(q[1]), summary.Number(q[2])
		}
		spreads = append(spreads, spread{mean, sd * sd})
	}
	return spreads
}

// withheld marks the groups whose mean rests on few rows, or tells of a few zeros or ones. Everyone's
// mean would give such a mean away, so the smallest other groups join them until together they are safe.
func (t *table) withheld(moments []Moments) []bool {
	telling := func(m Moments) bool {
		return conceal.Small(m.Count, t.minCount) || conceal.Small(m.rarerOfTwo(), t.minCount)
	}
	withheld := make([]bool, len(moments))
	var together Moments
	for g, m := range moments {
		withheld[g] = telling(m)
		if withheld[g] && g > 0 {
			together = Pool([]Moments{together, m})
		}
	}
	for !withheld[0] && telling(together) {
		smallest := 0
		for g, m := range moments {
			if !withheld[g] && m.Count > 0 && m.Count < moments[smallest].Count {
				smallest = g
			}
		}
		withheld[smallest] = true
		together = Pool([]Moments{together, moments[smallest]})
	}
	return withheld
}
