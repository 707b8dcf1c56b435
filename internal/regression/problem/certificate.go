package problem

import (
	"cmp"
	"fmt"

	"github.com/kedge-opt/kedge/internal/job"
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
	// SeparatesAll tells that this model itself proves it. Saturated tells that some rows are fitted all but exactly.
	SeparatesAll, Saturated bool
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

// WhyUnfinished says in what way the rounds have fallen short of the job, or returns nothing.
func (p *Problem) WhyUnfinished(m Measure) string {
	switch {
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
