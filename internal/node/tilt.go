package node

import "github.com/kedge-opt/kedge/internal/numeric/kernel"

// Tilted returns the cost less tiltᵀx, whose first solve starts at start. Tilts
// that sum to 0 over the agents leave the problem as it is. If they are the
// agents' gradients at start less their mean, the duals have nothing to learn of that point.
func Tilted(cost Curved, tilt, start []float64) Curved { return tilted{cost, tilt, start} }

type tilted struct {
	Curved
	tilt, start []float64
}

func (t tilted) Gradient(gradient, x []float64) {
	t.Curved.Gradient(gradient, x)
	kernel.Axpy(-1, t.tilt, gradient)
}

func (t tilted) Proximal() Proximal { return t.solver(t.Curved.Proximal()) }

func (t tilted) ProximalIn(metric []float64) Proximal { return t.solver(t.Curved.ProximalIn(metric)) }

func (t tilted) solver(p Proximal) Proximal {
	p.Resume(WarmStart{Solution: t.start})
	return &tiltedProximal{Proximal: p, tilt: t.tilt}
}

type tiltedProximal struct {
	Proximal
	tilt []float64
	step float64
}

func (p *tiltedProximal) Tune(step float64, g Tuning) {
	p.step = step
	p.Proximal.Tune(step, g)
}

func (p *tiltedProximal) Solve(v []float64) {
	kernel.Axpy(p.step, p.tilt, v)
	p.Proximal.Solve(v)
}
