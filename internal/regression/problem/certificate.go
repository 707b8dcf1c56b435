package problem

import (
	"cmp"
	"fmt"

	"github.com/kedge-opt/kedge/internal/job"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
)

// Measure is a model with its certificate.
type Measure struct {
	objective.Certificate
	// Gradient is that of the mean loss at Point.
	Point, Gradient   []float64
	Lambda, Objective float64
	// Round is the one after which it was taken.
	Round int
	// Unbounded tells that the problem was seen to have no minimiser.
	Unbounded bool
	// Step is that of the last round, and Cut tells that the rounds ran out on the path.
	Step float64
	Cut  bool
}

// Penalty returns that of the fit to all rows.
func (p *Problem) Penalty(lambda float64) objective.Penalty {
	return p.Pooled[0].Penalty(lambda, p.Job.L1Ratio)
}

// MeetsTolerance takes the default one for a run of a fixed number of rounds.
func (p *Problem) MeetsTolerance(m Measure) bool {
	return m.Worst() <= cmp.Or(p.Job.Tolerance, job.DefaultTolerance)
}

// WhyUnfinished explains a last measure that is not what the job asked for, or returns nothing.
func (p *Problem) WhyUnfinished(m Measure, _ ...interface{ Walking() bool }) string {
	switch {
	case m.Unbounded && m.Lambda > 0:
		return "the unpenalised columns perfectly separate some rows from the rest, so no minimiser exists and their coefficients grow for ever; take the largest of them from --unpenalized"
	case m.Unbounded && p.Family.Target == loss.Survival:
		return "the events are perfectly separated from the rows at risk, in all rows or in some (as by a level without events), so at λ = 0 no minimiser exists and the coefficients grow for ever; give --lambda a positive value"
	case m.Unbounded && p.Family.Target == loss.TwoClasses:
		return "the classes are perfectly separated, in all rows or in some, so at λ = 0 no minimiser exists and the coefficients grow for ever; give --lambda a positive value"
	case m.Unbounded:
		return "some rows of zero counts are perfectly separated from the rest, so at λ = 0 no minimiser exists; give --lambda a positive value"
	case m.Cut:
		return fmt.Sprintf("the %d rounds ran out during cross-validation; raise --max-rounds, or give --lambda a value", m.Round)
	case p.Job.Tolerance == 0 || p.MeetsTolerance(m):
		return ""
	case m.Optimality <= p.Job.Tolerance:
		return fmt.Sprintf("after %d rounds the columns in small units have not converged; raise --max-rounds, or standardise", m.Round)
	}
	return fmt.Sprintf("after %d rounds the optimality is %.3g, above the tolerance %g; raise --max-rounds or --tol",
		m.Round, m.Optimality, p.Job.Tolerance)
}
