// Package scoring measures how well given predictions match their targets, with
// intervals. [Assess] needs only sums over the rows, so the same code serves one
// site's own rows and the totals of all sites.
package scoring

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/quality"
)

// Outcome is the kind of target, which tells what a score means.
type Outcome int

// The outcomes.
const (
	// Numbers are predicted by the score itself.
	Numbers Outcome = iota
	// Classes are 0 or 1, and the score is the log odds.
	Classes
	// Counts have the score as the logarithm of their mean.
	Counts
	// Times have the score as their log relative hazard. The target is 1 for an event and 0 for a censored time.
	Times
	// Risks are Times for which the model also gives the probability of the event by a Horizon.
	Risks
)

// Timed tells whether the rows have times.
func (o Outcome) Timed() bool { return o == Times || o == Risks }

// Binary tells whether every target is 0 or 1.
func (o Outcome) Binary() bool { return o == Classes || o.Timed() }

// Rows are those of one site.
type Rows struct {
	Score, Target []float64
	// Count is nil if each row stands for one.
	Count []float64
	// These are for Times. Start and Stratum may be nil.
	Start, Stop []float64
	Stratum     []int32
	Breslow     bool
	// Horizon is for Risks.
	Horizon Horizon
}

func (r Rows) count(i int32) float64 {
	if r.Count == nil {
		return 1
	}
	return r.Count[i]
}

// Site implements [Pool] for one site's rows.
type Site struct {
	outcome Outcome
	rows    Rows
	// These have an entry for each row, by ascending score.
	score, target, count, predicted []float64
	// followUp is nil unless the outcome is timed, and nodes is nil if it is.
	followUp *followUp
	nodes    []node
	pairs    Pairs
}

// NewSite sorts a copy of the rows.
func NewSite(outcome Outcome, rows Rows) *Site {
	n := len(rows.Score)
	s := &Site{outcome: outcome, rows: rows, score: make([]float64, n), target: make([]float64, n), count: make([]float64, n)}
	byScore := ascending(rows.Score)
	for k, e := range byScore {
		s.score[k], s.target[k], s.count[k] = e.value, rows.Target[e.row], rows.count(e.row)
	}
	if outcome.Timed() {
		s.followUp = newFollowUp(rows, byScore)
		s.pairs = s.followUp.pairs()
	}
	switch outcome {
	case Numbers:
		s.predicted = s.score
	case Times:
		s.predicted = s.followUp.expectedEvents()
	case Risks:
		s.predicted = rows.Horizon.risks(s.score)
	default:
		s.nodes = nodesOf(s.score, s.target, s.count)
		s.predicted = make([]float64, n)
		for k, score := range s.score {
			s.predicted[k], _ = outcome.mean(score)
		}
	}
	return s
}

// mean returns the prediction for a score of Classes or Counts, and its variance.
func (o Outcome) mean(score float64) (mean, variance float64) {
	if o == Counts {
		mean = math.Exp(score)
		return mean, mean
	}
	odds := math.Exp(-math.Abs(score))
	likelier := 1 / (1 + odds)
	if score < 0 {
		return odds * likelier, odds * likelier * likelier
	}
	return likelier, odds * likelier * likelier
}

// Totals are the sums that give the means.
type Totals struct{ Rows, Score, Target, Predicted float64 }

// Fields lists the sums.
func (t *Totals) Fields() []*float64 { return []*float64{&t.Rows, &t.Score, &t.Target, &t.Predicted} }

// Totals implements Pool.
func (s *Site) Totals() (t Totals, _ error) {
	for k, count := range s.count {
		t.Rows += count
		t.Score += count * s.score[k]
		t.Target += count * s.target[k]
		t.Predicted += count * s.predicted[k]
	}
	return t, nil
}

// Centre holds the mean score and the mean target.
type Centre struct{ Score, Target float64 }

// Spreads are sums over the rows, where x and y are the score and the target less
// their means, and r is the target less its prediction.
type Spreads struct {
	XX, XY, YY, Y4 float64
	R, Absolute    float64
	RR, R4, RRYY   float64
	// Deviance and its square are those of Counts.
	Deviance, DevianceSquared float64
	Pairs                     Pairs
}

// Fields lists the sums.
func (s *Spreads) Fields() []*float64 {
	p := &s.Pairs
	return []*float64{
		&s.XX, &s.XY, &s.YY, &s.Y4, &s.R, &s.Absolute, &s.RR, &s.R4, &s.RRYY, &s.Deviance, &s.DevianceSquared,
		&p.Comparable, &p.Concordant, &p.ComparableSquared, &p.ConcordantSquared, &p.Product,
	}
}

// Spreads implements Pool.
func (s *Site) Spreads(c Centre) (sums Spreads, _ error) {
	for k, count := range s.count {
		x, y, r := s.score[k]-c.Score, s.target[k]-c.Target, s.target[k]-s.predicted[k]
		sums.XX += count * x * x
		sums.XY += count * x * y
		sums.YY += count * y * y
		sums.Y4 += count * y * y * y * y
		sums.R += count * r
		sums.Absolute += count * math.Abs(r)
		sums.RR += count * r * r
		sums.R4 += count * r * r * r * r
		sums.RRYY += count * r * r * y * y
		if s.outcome == Counts {
			deviance := poissonDeviance(s.target[k], s.score[k], r)
			sums.Deviance += count * deviance
			sums.DevianceSquared += count * deviance * deviance
		}
	}
	sums.Pairs = s.pairs
	return sums, nil
}

func poissonDeviance(target, score, residual float64) float64 {
	if target == 0 {
		return -2 * residual
	}
	return 2 * (target*(math.Log(target)-score) - residual)
}

// Histogram implements Pool. Only Classes have rows that count as positive.
func (s *Site) Histogram(edges []float64) (*quality.Histogram, error) {
	h, bin := quality.NewHistogram(edges), 0
	for k, score := range s.score {
		for bin < len(edges) && edges[bin] <= score {
			bin++
		}
		positive := 0.0
		if s.outcome == Classes {
			positive = s.count[k] * s.target[k]
		}
		h.Positive[bin] += positive
		h.Negative[bin] += s.count[k] - positive
	}
	return h, nil
}

// Groups implements Pool.
func (s *Site) Groups(edges []float64, centre float64) ([]Group, error) {
	groups, at := make([]Group, len(edges)+1), 0
	for k, score := range s.score {
		for at < len(edges) && edges[at] <= score {
			at++
		}
		count, y := s.count[k], s.target[k]
		g := &groups[at]
		g.Rows += count
		g.Predicted += count * s.predicted[k]
		g.Observed += count * y
		g.Squares += count * (y - centre) * (y - centre)
	}
	return groups, nil
}

// Derivatives implements Pool.
func (s *Site) Derivatives(lines []Line) ([]Derivatives, error) {
	all := make([]Derivatives, len(lines))
	for k, line := range lines {
		if s.followUp != nil {
			all[k] = s.followUp.derivatives(line.Slope)
		} else {
			all[k] = derivativesAt(s.nodes, s.outcome, line)
		}
		for _, sum := range all[k].Fields() {
			if !(math.Abs(*sum) < hugeLoss) {
				all[k] = Derivatives{Loss: hugeLoss}
				break
			}
		}
	}
	return all, nil
}
