package summarize

import (
	"encoding/json"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/mixing"
	"github.com/kedge-opt/kedge/internal/study"
	"github.com/kedge-opt/kedge/internal/study/quantile"
	"github.com/kedge-opt/kedge/internal/summarize/characteristics"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
	"github.com/kedge-opt/kedge/summary"
)

// NewDescribe returns the task of describing the job's columns, in the groups of the column by unless that is empty.
func NewDescribe(j job.Job, by string, graph *mixing.Graph, log *zap.Logger) *Task {
	spec := j.TableSpec()
	spec.Summary, spec.By = job.Describe, by
	a := analysis{start: &kedgev1.Start{Table: spec}, settings: map[string]string{"--by": by}, settle: settleColumns, compute: describe}
	return newTask(a, j, graph, log)
}

// describe takes two sums, and at most nine more for all quartiles together.
func describe(e *epoch) ([]byte, error) {
	counted := newTallies(e.Layout)
	if err := askTallies.Ask(e.Asker, &study.NoFields{}, counted); err != nil {
		return nil, err
	}
	columns := make([]characteristics.Column, len(e.Layout.Columns))
	for k, c := range e.Layout.Columns {
		columns[k] = characteristics.Column{Name: c.Name, Levels: c.Levels, Unlisted: c.Unlisted != "", Counts: counted.counts[k]}
	}
	if err := e.findMoments(counted, columns); err != nil {
		return nil, err
	}
	if err := e.findQuartiles(columns); err != nil {
		return nil, err
	}
	d := &summary.Description{By: e.Layout.GetBy().GetName()}
	var groups []string
	if e.Layout.By != nil {
		for _, level := range e.Layout.By.Levels {
			groups = append(groups, distinctFromAll(d.By, level))
		}
		groups = append(groups, summary.Other)
	}
	if groups != nil && counted.rows[len(groups)-1] > 0 {
		e.Warn(fmt.Sprintf("the values of %q that are too rare for any site to list make up the group %s", d.By, summary.Other))
	}
	d.Groups, d.Table = characteristics.Table(groups, counted.rows, columns, e.minCount)
	d.Study = e.header()
	return json.Marshal(d)
}

// findMoments fills in those of the columns of numbers.
func (e *epoch) findMoments(counted *tallies, columns []characteristics.Column) error {
	means := make(centres, len(columns))
	for k, sums := range counted.sums {
		for g, sum := range sums {
			means[k] = append(means[k], sum/max(1, counted.counts[k][g][0]))
		}
	}
	if !slices.ContainsFunc(means, func(m []float64) bool { return m != nil }) {
		return nil
	}
	deviations := means.zero()
	if err := askDeviations.Ask(e.Asker, &means, deviations); err != nil {
		return err
	}
	for k, column := range means {
		for g, mean := range column {
			moments := characteristics.MomentsAbout(mean, counted.counts[k][g][0], deviations[k][g], deviations[k][len(column)+g])
			columns[k].Moments = append(columns[k].Moments, moments)
		}
	}
	return nil
}

// findQuartiles does not ask for those of a group that is too small to show.
func (e *epoch) findQuartiles(columns []characteristics.Column) error {
	var wanted []quantile.Wanted
	for _, c := range columns {
		if c.Moments == nil {
			continue
		}
		for g, m := range append([]characteristics.Moments{characteristics.Pool(c.Moments)}, c.Moments...) {
			w := quantile.Wanted{Known: &quantile.Moments{Count: m.Count, Mean: m.Mean, SD: m.SD()}}
			if m.Count > 0 && !e.small(m.Count) && (g == 0 || e.Layout.By != nil) {
				w.Probabilities = []float64{0.25, 0.5, 0.75}
			}
			wanted = append(wanted, w)
		}
	}
	found, err := askQuartiles.Find(e.Asker, wanted)
	if err != nil {
		return err
	}
	for k, c := range columns {
		if c.Moments != nil {
			columns[k].Quartiles, found = found[:1+len(c.Moments)], found[1+len(c.Moments):]
		}
	}
	return nil
}
