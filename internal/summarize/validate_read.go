package summarize

import (
	"context"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/kedge-opt/kedge/internal/data/dataset"
	"github.com/kedge-opt/kedge/internal/data/frame"
	"github.com/kedge-opt/kedge/internal/data/table"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/nearties"
	"github.com/kedge-opt/kedge/internal/regression/predict"
	"github.com/kedge-opt/kedge/internal/site/policy"
	"github.com/kedge-opt/kedge/internal/summarize/scoring"
	"github.com/kedge-opt/kedge/internal/support/fault"
	kedgev1 "github.com/kedge-opt/kedge/proto/kedge/v1"
)

// Scorable is a model file as a site reads it.
type Scorable struct {
	*predict.Model
	Breslow bool
	// Horizon is zero unless it is a Cox model with a baseline hazard.
	Horizon scoring.Horizon
}

func (m Scorable) outcome() scoring.Outcome {
	if m.Horizon.Time > 0 {
		return scoring.Risks
	}
	family, _ := loss.Named(m.Loss)
	return map[loss.TargetKind]scoring.Outcome{
		loss.AnyNumber: scoring.Numbers, loss.TwoClasses: scoring.Classes, loss.Count: scoring.Counts, loss.Survival: scoring.Times,
	}[family.Target]
}

// predictions is the reading of a validation: each row's score and outcome, and none of its columns.
type predictions struct {
	described *kedgev1.Survey
	outcome   scoring.Outcome
	rows      scoring.Rows
	usage     table.Usage
	// These become the rows' once the file is read.
	score, target, count, start, stop growing
	// scored is nil until the first question has brought the site's intercept.
	scored *scoring.Site
}

func (p *predictions) survey() *kedgev1.Survey { return p.described }

func (*predictions) arrange(*kedgev1.Layout) error { return nil }

func (p *predictions) digest() string {
	hash := xxhash.New()
	hashNumbers(hash, p.rows.Score, p.rows.Target, p.rows.Count, p.rows.Start, p.rows.Stop)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func (p *predictions) linesWithEvents() (lines float64) {
	for _, y := range p.rows.Target {
		if y > 0 {
			lines++
		}
	}
	return lines
}

func (s *Site) readPredictions(ctx context.Context, start *kedgev1.Start) (*predictions, error) {
	model, err := s.decode(start.Model)
	if err != nil {
		return nil, fault.Input("this site cannot read the model: %w; check that it runs the same version of kedge", err)
	}
	if s.Policy().NoExpressions && model.Computes() {
		return nil, policy.Expressions.Refuse("the model's formula has expressions; ask the site for `expressions: true`")
	}
	source, err := s.Admit(start)
	if err != nil {
		return nil, err
	}
	source = dataset.Until(ctx, source)
	reader, err := frame.Open(source, frame.Spec{Where: start.Table.Where, MissingValues: model.Input.MissingValues})
	if err != nil {
		return nil, fault.Mark(fault.ErrBadInput, err)
	}
	defer reader.Close()
	names := reader.Columns()
	p := &predictions{described: &kedgev1.Survey{}, outcome: model.outcome()}
	p.rows.Breslow, p.rows.Horizon = model.Breslow, model.Horizon
	err = s.observeAll(ctx, reader, model.Model, p)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fault.Mark(fault.ErrBadInput, err)
	}
	r := &p.rows
	r.Score, r.Target, r.Count, r.Start, r.Stop = p.score.take(), p.target.take(), p.count.take(), p.start.take(), p.stop.take()
	nearties.Merge(r.Stop, r.Start)
	describeReading(p.described, reader, names)
	return p, s.AdmitRows(ctx, table.Census{Columns: names, Lines: len(p.rows.Score), Usage: p.usage})
}

func (s *Site) observeAll(ctx context.Context, reader *frame.Reader, model *predict.Model, p *predictions) (err error) {
	spec, counts := s.Start.Table, -1
	if spec.Counts != "" {
		if counts, err = s.findColumn(reader.Columns(), "--counts", spec.Counts); err != nil {
			return err
		}
	}
	observer, err := model.Observe(reader, counts)
	if err != nil {
		return s.inFile("%v", err)
	}
	reader.CountBy(counts)
	noteUse := s.noteUseIn(&p.usage)
	const batch, numbersPerRow = 1 << 14, 16
	for read := 0; reader.Next(); read++ {
		if read%batch == batch-1 {
			if err := errors.Join(ctx.Err(), s.hold(batch*numbersPerRow, read)); err != nil {
				return err
			}
		}
		seen, gap, err := observer.Row()
		if err != nil {
			return err
		}
		count, err := countIn(reader, counts, p.described.Rows)
		switch {
		case err != nil:
			return err
		case count == 0:
		case gap == nil:
			p.add(seen, count, model, counts >= 0)
			noteUse(reader.Ordinal(), count)
		case spec.Missing == "drop":
			p.described.DroppedRows += int64(count)
		default:
			gap.Remedy = "fill it in, or use --missing drop to leave such rows out"
			return gap
		}
	}
	for _, name := range append(observer.Columns(), spec.Counts) {
		if name != "" {
			p.described.Columns = append(p.described.Columns, &kedgev1.Column{Name: name})
		}
	}
	p.described.Warnings = observer.Doubts()
	return reader.Err()
}

func (p *predictions) add(seen predict.Observation, count float64, model *predict.Model, counted bool) {
	p.described.Rows += int64(count)
	p.score.add(seen.Score)
	p.target.add(seen.Target)
	if counted {
		p.count.add(count)
	}
	if p.outcome.Timed() {
		p.stop.add(seen.Stop)
	}
	if model.Input.Entry != nil {
		p.start.add(seen.Start)
	}
	if model.Input.Strata != nil {
		p.rows.Stratum = append(p.rows.Stratum, seen.Stratum)
	}
}
