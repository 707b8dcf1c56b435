package summarize

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/quality"
	"github.com/kedge-opt/kedge/internal/summarize/kaplanmeier"
	"github.com/kedge-opt/kedge/internal/summarize/scoring"
	"github.com/kedge-opt/kedge/internal/task/question"
)

// A validation asks these, in this order.
var (
	askScores = question.New(
		about("scores", "the sums of a given model's predictions and of the targets"),
		(*Site).totals,
	)
	askResiduals = question.New(
		about("residuals", "the sums of powers of its errors, and its concordant pairs"),
		(*Site).residuals,
	)
	askRanges = question.New(
		about("ranges", "the rows of each class in ranges of its prediction"),
		(*Site).ranges,
	)
	askCalibration = question.New(
		about("calibration", "the rows, predictions and targets in up to ten ranges of its prediction"),
		(*Site).calibration,
	)
	askRisks = question.New(
		about("risks", "in those ranges, the events and censorings in each of about 2,000 steps of time"),
		(*Site).risks,
	)
	askRecalibration = question.New(
		about("recalibration", "the loss of its predictions, shifted and scaled, with two derivatives"),
		(*Site).recalibration,
	)
	askOwnMeasures = question.New(
		about("own-measures", "the site's own measures of it and its calibration plot, unless it keeps them"),
		(*Site).ownMeasures,
	)
)

// scalars is an answer of numbers in unknown units.
type scalars []*float64

func (s scalars) Parts(p *question.Parts) { p.Sum(s...) }

func fieldsOf[T any, P interface {
	*T
	Fields() []*float64
}](items []T) (all scalars) {
	for k := range items {
		all = append(all, P(&items[k]).Fields()...)
	}
	return all
}

// intercepts has what each site adds to its scores, or nothing.
type intercepts struct{ bySite []float64 }

func (r *intercepts) Fields(f *question.Fields) { f.Floats(&r.bySite) }

func (s *Site) totals(r *intercepts) (scalars, error) {
	p, err := readAs[*predictions](s)
	switch {
	case err != nil:
		return nil, err
	case p.scored != nil || r.bySite != nil && !s.IsAmong(len(r.bySite)):
		return nil, question.ErrShape
	case r.bySite != nil:
		for i := range p.rows.Score {
			p.rows.Score[i] += r.bySite[s.Start.Index]
		}
	}
	p.scored = scoring.NewSite(p.outcome, p.rows)
	totals, err := p.scored.Totals()
	return totals.Fields(), err
}

// scored returns the site's rows once the first question has completed their scores.
func (s *Site) scored() (*predictions, error) {
	p, err := readAs[*predictions](s)
	if err == nil && p.scored == nil {
		err = question.ErrTooEarly
	}
	return p, err
}

type centre scoring.Centre

func (c *centre) Fields(f *question.Fields) { f.Float(&c.Score, &c.Target) }

func (s *Site) residuals(c *centre) (scalars, error) {
	p, err := s.scored()
	if err != nil {
		return nil, err
	}
	spreads, err := p.scored.Spreads(scoring.Centre(*c))
	return spreads.Fields(), err
}

// division cuts the rows at edges of the score. Only a calibration needs the mean target.
type division struct {
	edges      []float64
	meanTarget float64
}

func (d *division) Fields(f *question.Fields) {
	f.Floats(&d.edges)
	f.Float(&d.meanTarget)
}

type histogram struct{ *quality.Histogram }

func (h histogram) Parts(p *question.Parts) { p.Fixed(wholeNumbers, h.Negative, h.Positive) }

func (s *Site) ranges(d *division) (histogram, error) {
	p, err := s.scored()
	if err != nil {
		return histogram{}, err
	}
	h, err := p.scored.Histogram(d.edges)
	return histogram{h}, err
}

func (s *Site) calibration(d *division) (scalars, error) {
	p, err := s.scored()
	if err != nil {
		return nil, err
	}
	if len(d.edges) >= scoring.MostPoints {
		return nil, question.ErrShape
	}
	groups, err := p.scored.Groups(d.edges, d.meanTarget)
	return fieldsOf(groups), err
}

func (s *Site) risks(d *division) (eventCounts, error) {
	p, err := s.scored()
	if err != nil {
		return nil, err
	}
	if len(d.edges) >= scoring.MostPoints || p.outcome != scoring.Risks {
		return nil, question.ErrShape
	}
	return p.scored.Steps(d.edges)
}

type lines []scoring.Line

func (l *lines) Fields(f *question.Fields) {
	question.List(f, (*[]scoring.Line)(l), func(line *scoring.Line) { f.Float(&line.Centre, &line.Intercept, &line.Slope) })
}

func (s *Site) recalibration(l *lines) (scalars, error) {
	p, err := s.scored()
	if err != nil {
		return nil, err
	}
	if len(*l) > 2 {
		return nil, question.ErrShape
	}
	derivatives, err := p.scored.Derivatives(*l)
	return fieldsOf(derivatives), err
}

// ownRequest has the number of sites, and the largest of their min-counts.
type ownRequest struct{ sites, minCount int }

func (r *ownRequest) Fields(f *question.Fields) { f.Int(&r.sites, &r.minCount) }

// slots has a place for each site's assessment, which the others leave at 0. Each number
// travels as the two halves of its bits, so that it arrives as it is, also if it is NaN.
type slots struct {
	outcome scoring.Outcome
	halves  []float64
	width   int
}

func newSlots(outcome scoring.Outcome, sites int) slots {
	s := slots{outcome: outcome}
	s.width = 2 * len(s.fields(&scoring.Assessment{}))
	s.halves = make([]float64, sites*s.width)
	return s
}

func (s slots) Parts(p *question.Parts) { p.Fixed(wholeNumbers, s.halves) }

// fields gives the assessment its full size, and lists its numbers.
func (s slots) fields(a *scoring.Assessment) []*float64 {
	a.Measures = append(a.Measures, make([]scoring.Interval, len(s.outcome.Measures())-len(a.Measures))...)
	a.Calibration = append(a.Calibration, make([]scoring.Point, scoring.MostPoints-len(a.Calibration))...)
	fields := []*float64{&a.Rows, &a.Observed}
	for k := range a.Measures {
		m := &a.Measures[k]
		fields = append(fields, &m.Estimate, &m.Lower, &m.Upper)
	}
	for k := range a.Calibration {
		p := &a.Calibration[k]
		fields = append(fields, &p.Rows, &p.Predicted, &p.Observed.Estimate, &p.Observed.Lower, &p.Observed.Upper)
	}
	return fields
}

func (s slots) put(site int, a scoring.Assessment) {
	slot := s.halves[site*s.width:]
	for k, field := range s.fields(&a) {
		bits := math.Float64bits(*field)
		slot[2*k], slot[2*k+1] = float64(bits>>32), float64(uint32(bits))
	}
}

// get returns an assessment of no rows for a site that has given none.
func (s slots) get(site int) (a scoring.Assessment) {
	slot := s.halves[site*s.width:]
	for k, field := range s.fields(&a) {
		*field = math.Float64frombits(uint64(slot[2*k])<<32 | uint64(slot[2*k+1]))
	}
	a.Calibration = slices.DeleteFunc(a.Calibration, func(p scoring.Point) bool { return p.Rows == 0 })
	return a
}

// ownMeasures gives none under masked-only, or if they would rest on fewer rows of a class than the site's own min-count.
func (s *Site) ownMeasures(r *ownRequest) (slots, error) {
	p, err := s.scored()
	if err != nil {
		return slots{}, err
	}
	if !s.IsAmong(r.sites) {
		return slots{}, question.ErrShape
	}
	answer, own := newSlots(p.outcome, r.sites), s.Policy()
	if own.MaskedOnly || p.outcome.HasSmallCount(float64(len(p.rows.Score)), p.linesWithEvents(), own.MinCount) {
		return answer, nil
	}
	assessment, err := scoring.Assess(p.scored, p.outcome, max(r.minCount, own.MinCount))
	answer.put(int(s.Start.Index), assessment)
	return answer, err
}

// pool implements scoring.Pool by asking all sites.
type pool struct {
	sites      question.Asker
	intercepts intercepts
}

func (p pool) Totals() (totals scoring.Totals, _ error) {
	err := askScores.Ask(p.sites, &p.intercepts, totals.Fields())
	return totals, err
}

func (p pool) Spreads(c scoring.Centre) (spreads scoring.Spreads, _ error) {
	err := askResiduals.Ask(p.sites, (*centre)(&c), spreads.Fields())
	return spreads, err
}

func (p pool) Histogram(edges []float64) (*quality.Histogram, error) {
	total := quality.NewHistogram(edges)
	return total, askRanges.Ask(p.sites, &division{edges: edges}, histogram{total})
}

func (p pool) Groups(edges []float64, meanTarget float64) ([]scoring.Group, error) {
	groups := make([]scoring.Group, len(edges)+1)
	return groups, askCalibration.Ask(p.sites, &division{edges, meanTarget}, fieldsOf(groups))
}

func (p pool) Steps(edges []float64) ([]kaplanmeier.Counts, error) {
	counts := scoring.NewSteps(edges)
	return counts, askRisks.Ask(p.sites, &division{edges: edges}, counts)
}

func (p pool) Derivatives(trials []scoring.Line) ([]scoring.Derivatives, error) {
	derivatives := make([]scoring.Derivatives, len(trials))
	return derivatives, askRecalibration.Ask(p.sites, (*lines)(&trials), fieldsOf(derivatives))
}
