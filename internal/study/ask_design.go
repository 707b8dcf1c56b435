package study

import (
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/design"
	"github.com/kedge-opt/kedge/internal/model/formula"
	"github.com/kedge-opt/kedge/internal/study/quantile"
	"github.com/kedge-opt/kedge/internal/support/fault"
	"github.com/kedge-opt/kedge/internal/task/question"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// These find what ns and scale need of all rows, and tell the sites. They come before any question about features.
var (
	askKnots = quantile.NewQuestion("knots",
		"counts of a spline's values in ranges, which narrow to its knots; without Boundary.knots also to the least and the greatest",
		(*Site).splineSamples)
	askCentres = question.New(
		question.About{Name: "centres", Masked: true, Discloses: "the count, the mean and the variance of what scale takes"},
		(*Site).centredSums)
	askDesign = question.New(
		question.About{Name: "design", Masked: true, Discloses: "only that the site has computed its features"},
		(*Site).completeDesign)
)

// learner is a variable that needs something of all rows, with its place in the design.
type learner struct {
	formula.Variable
	place int
}

func learnersOf(d *kedgev1.Design) (splines, scalings []learner, err error) {
	for k, described := range d.GetVariables() {
		if len(described.Knots) == 0 && described.Scale == 0 {
			continue
		}
		switch v, err := formula.ParseVariable(described.Name); {
		case err != nil:
			return nil, nil, err
		case v.Learns() && v.Spline != nil:
			splines = append(splines, learner{v, k})
		case v.Learns():
			scalings = append(scalings, learner{v, k})
		}
	}
	return splines, scalings, nil
}

// CompleteDesign finds the knots, centres and scales that a formula leaves open, and has the sites compute their
// features. It is the first thing to ask in an epoch. Rows count by their counts, and not by their weights, as in R.
func (s *Study) CompleteDesign() error {
	if !s.Layout.GetDesign().GetLearning() {
		return nil
	}
	layout := proto.CloneOf(s.Layout) // sites in this process may hold the one that was sent
	splines, scalings, err := learnersOf(layout.Design)
	if err != nil {
		return err
	}
	variables := layout.Design.Variables
	if err := s.findKnots(splines, variables); err != nil {
		return err
	}
	if err := s.findScales(scalings, variables); err != nil {
		return err
	}
	layout.Design.Learning, s.Layout = false, layout
	var found learnt
	for _, l := range slices.Concat(splines, scalings) {
		v := variables[l.place]
		found = append(found, learntVariable{v.Knots, v.Centre, v.Scale})
	}
	return askDesign.Ask(s.Asker, &found, question.Blocks{{Format: YesOrNo, Values: []float64{0}}})
}

func (s *Study) findKnots(splines []learner, variables []*kedgev1.Variable) error {
	wanted := make([]quantile.Wanted, len(splines))
	for k, l := range splines {
		wanted[k].Probabilities = l.Spline.Probabilities()
	}
	quantiles, err := askKnots.Find(s.Asker, wanted)
	if err != nil {
		return err
	}
	for k, l := range splines {
		knots := l.Spline.KnotsGiven(quantiles[k])
		if slices.ContainsFunc(knots, math.IsNaN) {
			return fault.Input("%s has no value to place its knots by; check its Boundary.knots, and --where", l.Name)
		}
		if err := design.CheckKnots(knots); err != nil {
			return fault.Input("%s: %w, with the knots at %.6g; give a smaller df or other knots, "+
				"or make a factor of a column with few values",
				l.Name, err, knots)
		}
		variables[l.place].Knots = knots
	}
	return nil
}

func (s *Site) splineSamples() ([]*quantile.Sample, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	splines, _, err := learnersOf(s.table.Layout().Design)
	samples := make([]*quantile.Sample, len(splines))
	for k, l := range splines {
		samples[k] = quantile.NewSample(l.Spline.Inside(s.table.Values(l.place)), s.Rows.Count)
	}
	return samples, err
}

// findScales sums twice, the second time about the centre, which keeps the digits of a small spread about a huge mean.
func (s *Study) findScales(scalings []learner, variables []*kedgev1.Variable) error {
	if len(scalings) == 0 {
		return nil
	}
	around, first, second := make(centres, len(scalings)), make(centredSums, len(scalings)), make(centredSums, len(scalings))
	if err := askCentres.Ask(s.Asker, &around, first); err != nil {
		return err
	}
	for k, l := range scalings {
		around[k] = l.Scaling.Centre
		if math.IsNaN(around[k]) {
			around[k] = first[k].sum / max(first[k].count, 1)
		}
	}
	if err := askCentres.Ask(s.Asker, &around, second); err != nil {
		return err
	}
	for k, l := range scalings {
		v := variables[l.place]
		v.Centre, v.Scale = around[k], l.Scaling.Scale
		if !math.IsNaN(v.Scale) {
			continue
		}
		const rounding = 1e-15
		v.Scale = math.Sqrt(second[k].squares / max(second[k].count-1, 1))
		if v.Scale <= rounding*math.Abs(v.Centre) {
			return fault.Input("%s is the same in all rows in use, so it has no scale; take it out of the formula", l.Name)
		}
	}
	return nil
}

// centres has one for each call of scale.
type centres []float64

func (c *centres) Fields(f *question.Fields) { f.Floats((*[]float64)(c)) }

// centredSums has, for each, the sums of the distances from its centre.
type centredSums []struct{ count, sum, squares float64 }

func (sums centredSums) Parts(p *question.Parts) {
	for k := range sums {
		p.Sum(&sums[k].count, &sums[k].sum, &sums[k].squares)
	}
}

func (s *Site) centredSums(around *centres) (centredSums, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	_, scalings, err := learnersOf(s.table.Layout().Design)
	if err != nil || len(scalings) != len(*around) {
		return nil, question.ErrShape
	}
	sums := make(centredSums, len(scalings))
	for k, l := range scalings {
		for i, x := range s.table.Values(l.place) {
			if math.IsNaN(x) {
				continue
			}
			count, distance := 1.0, x-(*around)[k]
			if s.Rows.Count != nil {
				count = s.Rows.Count[i]
			}
			sums[k].count += count
			sums[k].sum += count * distance
			sums[k].squares += count * distance * distance
		}
	}
	return sums, nil
}

// learnt has an entry for each spline that learns, and then for each call of scale.
type learnt []learntVariable

type learntVariable struct {
	knots         []float64
	centre, scale float64
}

func (l *learnt) Fields(f *question.Fields) {
	question.List(f, (*[]learntVariable)(l), func(v *learntVariable) {
		f.Floats(&v.knots)
		f.Float(&v.centre, &v.scale)
	})
}

func (s *Site) completeDesign(found *learnt) (question.Blocks, error) {
	if s.Rows == nil {
		return nil, question.ErrTooEarly
	}
	layout := s.table.Layout()
	splines, scalings, err := learnersOf(layout.Design)
	learners := slices.Concat(splines, scalings)
	if err != nil || len(learners) == 0 || len(learners) != len(*found) {
		return nil, question.ErrShape
	}
	d := table.Design(layout)
	for k, l := range learners {
		v, given := &d.Variables[l.place], (*found)[k]
		if len(given.knots) != len(v.Knots) || (given.scale == 0) != (v.Scale == 0) {
			return nil, question.ErrShape
		}
		v.Knots, v.Centre, v.Scale = given.knots, given.centre, given.scale
	}
	if d.Check() != nil {
		return nil, question.ErrShape
	}
	if err := s.table.ComputeFeatures(d); err != nil {
		return nil, err
	}
	return question.Blocks{{Format: YesOrNo, Values: []float64{1}}}, s.admitFeatures()
}
