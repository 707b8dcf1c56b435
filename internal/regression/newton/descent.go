package newton

import "github.com/kedge-opt/kedge/internal/model/objective"

// Descent fits all rows at one λ.
type Descent struct {
	lane *lane
}

// mostSecants is the memory of a descent without matrices.
const mostSecants = 30

// NewDescent starts from the best of the given models, which the first round compares.
func NewDescent(p *Problem, penalty objective.Penalty, tolerance float64, starts ...[]float64) *Descent {
	l := p.newLane(0, p.largestMatrix(1), p.memory(1, mostSecants))
	for _, start := range starts {
		f := l.newFit(penalty, tolerance, nil)
		f.Trial, l.fits = start, append(l.fits, f)
	}
	return &Descent{lane: l}
}

// memory returns how many secants each of so many fits may keep.
func (p *Problem) memory(fits, most int) int {
	return min(most, max(pointBudget/(2*fits*p.dimension()), 3))
}

// Probes returns what the next round is to measure.
func (d *Descent) Probes() []Probe {
	l := d.lane
	l.prepare()
	if !l.keepsItsHessian() {
		columns := l.wanted()
		l.askHessian(len(l.fits)-1, columns, l.isCostly(columns))
	}
	return l.probes
}

// Observe takes the totals of the probes.
func (d *Descent) Observe(readings []Reading) {
	l := d.lane
	l.observe(readings)
	best := l.fits[0]
	for _, f := range l.fits[1:] {
		if len(f.points) > 0 && (len(best.points) == 0 || f.objective() < best.objective()) {
			best = f
		}
	}
	l.fits = []*fit{best}
}

func (f *fit) objective() float64 { return f.point().Loss + f.penalty.Value(f.point().X) }

// Best returns the best model so far with its certificate, or nil if no total has fitted its format yet.
func (d *Descent) Best() (*Point, objective.Certificate) {
	f := d.lane.fits[0]
	if len(f.points) == 0 {
		return nil, objective.Certificate{}
	}
	return f.point(), f.certificate
}

// Reached tells whether the best model meets the tolerance.
func (d *Descent) Reached() bool { return d.lane.fits[0].reached() }

// Stalled tells that rounding error keeps the model from getting any better.
func (d *Descent) Stalled() bool { return d.lane.fits[0].stalled() }
