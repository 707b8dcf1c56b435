package summarize

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/study/quantile"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// A description asks these, in this order.
var (
	askTallies = question.New(
		about("tallies", "in each group: the rows, those of each level, and each column's count and sum"),
		(*Site).tallies,
	)
	askDeviations = question.New(
		about("deviations", "in each group, each column's variance"),
		(*Site).deviations,
	)
	askQuartiles = quantile.NewQuestion(
		"quartiles", "in each group, the rows in ever narrower ranges about each column's quartiles",
		(*Site).samples,
	)
)

// groupsOf counts a layout's groups. The last holds the rows of no listed level, and so all rows if there is no --by.
func groupsOf(layout *kedgev1.Layout) int { return len(layout.GetBy().GetLevels()) + 1 }

// arranged holds a site's columns in the common order, with the rows of each group together.
type arranged struct {
	layout *kedgev1.Layout
	// values has nil for a column that the site lacks, and weights is nil without counts.
	values  [][]float64
	weights []float64
	// Group g has the rows from bounds[g] up to bounds[g+1].
	bounds []int
	// sampled has, for each column of numbers, the sample of everyone and then that of each group.
	sampled []*quantile.Sample
}

func (c *columns) arrange(layout *kedgev1.Layout) error {
	if (layout.By == nil) != (c.by == nil) {
		return question.ErrShape
	}
	c.layout = layout
	regroup := c.regrouping()
	if c.counts != nil {
		c.weights = regroup(&c.counts.values)
	}
	c.values = make([][]float64, len(layout.Columns))
	for k, at := range dataset.Match(namesOf(c.described.Columns), namesOf(layout.Columns)) {
		if at < 0 {
			continue
		}
		own, common := c.features[at], layout.Columns[k]
		if common.Categorical {
			own.placeAmong(common.Levels)
		} else if own.isText() {
			return question.ErrShape
		}
		c.values[k] = regroup(&own.values)
	}
	return nil
}

func namesOf(columns []*kedgev1.Column) []string {
	names := make([]string, len(columns))
	for k, c := range columns {
		names[k] = c.Name
	}
	return names
}

// regrouping sets the bounds, and returns what takes a column's values in the order of the groups.
func (c *columns) regrouping() func(*growing) []float64 {
	c.bounds = make([]int, groupsOf(c.layout)+1)
	if c.by == nil {
		c.bounds[1] = c.lines
		return (*growing).take
	}
	c.by.placeAmong(c.layout.By.Levels)
	groups := c.by.values.take()
	for _, group := range groups {
		c.bounds[int(group)+1]++
	}
	for g := range c.bounds[1:] {
		c.bounds[g+1] += c.bounds[g]
	}
	next, destinations := slices.Clone(c.bounds), make([]int32, c.lines)
	for i, group := range groups {
		destinations[i] = int32(next[int(group)])
		next[int(group)]++
	}
	return func(column *growing) []float64 {
		sorted, rest := make([]float64, c.lines), destinations
		for _, piece := range column.pieces() {
			for i, v := range piece {
				sorted[rest[i]] = v
			}
			rest = rest[len(piece):]
		}
		*column = growing{}
		return sorted
	}
}

// inGroup returns a group's part of a column, or nil for nil.
func (a *arranged) inGroup(values []float64, group int) []float64 {
	if values == nil {
		return nil
	}
	return values[a.bounds[group]:a.bounds[group+1]]
}

func weightAt(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}

// tallies are indexed by column and then by group.
type tallies struct {
	rows []float64
	// counts has one for each level and one for any other value. A column of numbers has only that last one, and a sum.
	counts [][][]float64
	sums   [][]float64
	// allCounts is the memory of rows and counts.
	allCounts []float64
}

func newTallies(layout *kedgev1.Layout) *tallies {
	groups := groupsOf(layout)
	size := groups
	for _, c := range layout.Columns {
		size += groups * (len(c.Levels) + 1)
	}
	columns := len(layout.Columns)
	t := &tallies{allCounts: make([]float64, size), counts: make([][][]float64, columns), sums: make([][]float64, columns)}
	t.rows = t.allCounts[:groups]
	rest := t.allCounts[groups:]
	for k, c := range layout.Columns {
		width := len(c.Levels) + 1
		t.counts[k] = slices.Collect(slices.Chunk(rest[:groups*width], width))
		rest = rest[groups*width:]
		if !c.Categorical {
			t.sums[k] = make([]float64, groups)
		}
	}
	return t
}

func (t *tallies) Parts(p *question.Parts) {
	p.Fixed(wholeNumbers, t.allCounts)
	p.Vector(t.sums...)
}

func (s *Site) tallies(*study.NoFields) (*tallies, error) {
	c, err := readAs[*columns](s)
	if err != nil {
		return nil, err
	}
	t := newTallies(c.layout)
	for g := range t.rows {
		weights := c.inGroup(c.weights, g)
		for i := range c.bounds[g+1] - c.bounds[g] {
			t.rows[g] += weightAt(weights, i)
		}
		for k, column := range c.layout.Columns {
			values := c.inGroup(c.values[k], g)
			if column.Categorical {
				countLevels(t.counts[k][g], values, weights)
			} else {
				t.counts[k][g][0], t.sums[k][g], _ = momentsAbout(0, values, weights)
			}
		}
	}
	return t, nil
}

func countLevels(counts, positions, weights []float64) {
	for i, at := range positions {
		if !math.IsNaN(at) {
			counts[int(at)] += weightAt(weights, i)
		}
	}
}

func momentsAbout(centre float64, values, weights []float64) (count, sum, squares float64) {
	for i, v := range values {
		if !math.IsNaN(v) {
			weight, x := weightAt(weights, i), v-centre
			count += weight
			sum += weight * x
			squares += weight * x * x
		}
	}
	return count, sum, squares
}

// centres has each group's mean for each column of numbers, and nothing for any other column.
type centres [][]float64

func (c *centres) Fields(f *question.Fields) {
	question.List(f, (*[][]float64)(c), func(means *[]float64) { f.Floats(means) })
}

// zero returns room for each column's sums of deviations, followed by those of their squares.
func (c centres) zero() question.Vectors {
	sums := make(question.Vectors, len(c))
	for k, means := range c {
		sums[k] = make([]float64, 2*len(means))
	}
	return sums
}

func (s *Site) deviations(means *centres) (question.Vectors, error) {
	c, err := readAs[*columns](s)
	if err != nil {
		return nil, err
	}
	groups := groupsOf(c.layout)
	if len(*means) != len(c.values) || slices.ContainsFunc(*means, func(m []float64) bool { return len(m) > groups }) {
		return nil, question.ErrShape
	}
	sums := means.zero()
	for k, column := range *means {
		for g, mean := range column {
			_, sums[k][g], sums[k][len(column)+g] = momentsAbout(mean, c.inGroup(c.values[k], g), c.inGroup(c.weights, g))
		}
	}
	return sums, nil
}

func (s *Site) samples() ([]*quantile.Sample, error) {
	c, err := readAs[*columns](s)
	if err != nil {
		return nil, err
	}
	if c.sampled != nil {
		return c.sampled, nil
	}
	for k, column := range c.layout.Columns {
		if column.Categorical {
			continue
		}
		c.sampled = append(c.sampled, quantile.NewSample(c.values[k], c.weights))
		for g := range groupsOf(c.layout) {
			c.sampled = append(c.sampled, quantile.NewSample(c.inGroup(c.values[k], g), c.inGroup(c.weights, g)))
		}
	}
	return c.sampled, nil
}
