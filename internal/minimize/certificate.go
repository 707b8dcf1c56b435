package minimize

import (
	"cmp"
	"fmt"

	"github.com/kedge-opt/kedge/internal/solver/method"
	"github.com/kedge-opt/kedge/internal/solver/oracle"
	"github.com/kedge-opt/kedge/internal/support/words"
	"github.com/kedge-opt/kedge/internal/task/vector"
)

// scales make the certificate free of units. They come from the start and the first rounds.
type scales struct {
	// Reach is the largest entry of any agent's x, and Slope that of the sum of their subgradients.
	Reach float64 `cbor:"reach"`
	Slope float64 `cbor:"slope"`
}

// size returns what distances from x are compared with. Near 0, x has no size of its own.
func (s scales) size(x []float64) float64 {
	const share = 1e-3
	return max(oracle.Largest(x), min(share*s.Reach, 1))
}

// slope returns what the sum of the subgradients is compared with. As in a
// regression, that is its size at the start. But a far start must not loosen the
// test, and one at the answer must not ask for more than rounding allows. So it
// stays near the present size of the terms, which is at least curvature × size.
func (s scales) slope(terms, curvature, size float64) float64 {
	const share = 1e-4
	return min(max(s.Slope, share*(terms+curvature*min(size, s.Reach))), terms+curvature*size)
}

// mostNegligible keeps a loose tolerance from clearing entries that matter.
const mostNegligible = 1e-3

// measure is a point with its certificate.
type measure struct {
	x, subgradient           []float64
	disagreement, optimality float64
	// size and slope are what those two are relative to.
	size, slope float64
	curvature   method.Curvature
	drift       float64
	// clearance is that of halfSpaces, if it was asked for.
	clearance float64
	// axes is nil unless the coordinates have been judged one by one, and unitSpread is then how far their units differ.
	axes       *axes
	unitSpread float64
	// kinked names the agents whose gradient was found to jump.
	kinked []string
}

func (m measure) worst() float64 { return max(m.disagreement, m.optimality) }

func ratio(part, whole float64) float64 {
	if part == 0 {
		return 0
	}
	return min(part/whole, 1e300)
}

// nominal returns a typical agent's curvature. Costs that have none get one at which
// a step of the steepest moves x by its own size.
func (c curvature) nominal(agents int, size float64) method.Curvature {
	if c.Mean > 0 {
		return method.Curvature{Largest: c.Largest, Mean: c.Mean / float64(agents)}
	}
	assumed := cmp.Or(c.Slope/cmp.Or(size, 1), 1)
	return method.Curvature{Largest: assumed, Mean: assumed}
}

// measure asks the agents for their mean and its certificate.
func (a *attempt) measure(wantLargest bool) (measure, error) {
	s, sums, total := &a.state, newPoints(a.problem.Dimension), &evidence{subgradient: make([]float64, a.problem.Dimension)}
	if err := askMean.Ask(a.asker, &nothing{}, sums); err != nil {
		return measure{}, err
	}
	first := s.Gauge.Round == 0
	if first {
		s.Reach = max(s.Reach, sums.largest)
	}
	m := measure{x: sums.mean()}
	m.size = s.size(m.x)
	sums.clean(m.x, min(a.problem.Tolerance, mostNegligible)*m.size)
	if err := askCertificate.Ask(a.asker, &candidate{m.x, m.size, wantLargest}, total); err != nil {
		return measure{}, err
	}
	violation := oracle.Largest(total.subgradient) + total.noise
	if first {
		s.Slope = max(s.Slope, violation)
	}
	m.curvature, m.drift = total.nominal(a.sites.Len(), m.size), total.drift
	m.slope = s.slope(total.terms, m.curvature.Mean*float64(a.sites.Len()), m.size)
	m.disagreement, m.optimality = ratio(total.distance, m.size), ratio(violation, m.slope)
	m.subgradient = total.subgradient
	if m.worst() <= a.problem.Tolerance {
		if err := a.judgeAxes(&m); err != nil {
			return measure{}, err
		}
	}
	a.measured = a.resultOf(m)
	return m, nil
}

// seekConflict fills in the clearance of a measure at which the agents disagree.
func (a *attempt) seekConflict(m *measure) error {
	length := m.size * max(1, m.disagreement) / m.drift
	if m.disagreement <= a.problem.Tolerance || !vector.Finite([]float64{length}) {
		return nil
	}
	const rounding = 1e-10
	total := &halfSpaces{normal: make([]float64, len(m.x))}
	err := askConflict.Ask(a.asker, &push{m.x, length}, total)
	m.clearance = total.clearance(max(a.problem.Tolerance, rounding) * m.size)
	return err
}

// hopeless says why no number of rounds would do, or returns "".
func (s scales) hopeless(m measure) string {
	const farOff, boundless = 1e6, 1e15
	switch {
	case m.clearance > farOff*m.size*max(1, m.disagreement):
		return fmt.Sprintf("the constraints cannot all hold: no point within %.2g of X satisfies them, and the agents stay up to %.3g from it",
			m.clearance, m.disagreement*m.size)
	case len(m.kinked) > 0:
		return fmt.Sprintf("the gradient of the cost of %s jumps near X, as at the kink of a hinge or an absolute value, "+
			"so no gradient can certify a minimum there; keep Func smooth, and give that part as Prox", agentsNamed(m.kinked))
	case m.size > boundless*max(s.Reach, 1):
		return fmt.Sprintf("X has grown to %.2g, so the sum of the costs seems to have no minimum", m.size)
	}
	return ""
}

// shortfall explains a run that has used up its rounds.
func (m measure) shortfall(rounds int, tolerance float64) string {
	text := fmt.Sprintf("after %d rounds the disagreement is %.3g and the optimality %.3g, against the tolerance %g; ",
		rounds, m.disagreement, m.optimality, tolerance)
	if m.clearance > m.size*max(1, m.disagreement) {
		return text + fmt.Sprintf("it may be that the constraints cannot all hold, as no point within %.2g of X satisfies them", m.clearance)
	}
	if m.unitSpread > widelyUnlike {
		return text + fmt.Sprintf("the units of the coordinates differ by a factor of %.0e; rescale them to like sizes, "+
			"or leave Method and Step out, since auto does that itself where every Prox acts on each coordinate alone", m.unitSpread)
	}
	return text + "raise MaxRounds or Tolerance"
}

func agentsNamed(ids []string) string {
	if len(ids) == 1 {
		return "agent " + ids[0]
	}
	return "agents " + words.List(ids)
}
