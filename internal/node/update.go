package node

import "github.com/kedge-opt/kedge/internal/numeric/kernel"

// Update makes the local half of T for an agent that starts at start.
type Update func(f Cost, start []float64) updater

type updater interface {
	tune(step float64, g Tuning)
	// prepare may change the duals before a step. It returns the θ of
	// force = Σⱼ(y⁺ⱼ + θ(y⁺ⱼ − yⱼ)).
	prepare(duals []float64) float64
	// update sets next, which is x⁺.
	update(next, x, force []float64)
	// estimate returns the model that goes with x⁺.
	estimate(next []float64) []float64
	warmStart() WarmStart
	resume(WarmStart)
}

// The updates, each after the method that introduced it.
var (
	// PGExtra takes one proximal-gradient step (Shi, Ling, Wu and Yin, 2015).
	PGExtra Update = func(f Cost, start []float64) updater { return newGradientStep(f, start) }
	// PExtra solves the local problem exactly, from the same paper.
	PExtra Update = func(f Cost, _ []float64) updater { return &exactStep{Proximal: f.Proximal()} }
	// NIDS corrects the gradient before mixing (Li, Shi and Yan, 2019).
	NIDS Update = newCorrectedStep
	// DGD is PGExtra without a memory of the duals.
	DGD Update = func(f Cost, start []float64) updater { return forgetfulStep{newGradientStep(f, start)} }
)

// gradientStep is x⁺ = prox_ag(x − a·force − a∇f(x)).
type gradientStep struct {
	f        Cost
	g        Tuning
	step     float64
	gradient []float64
}

func newGradientStep(f Cost, start []float64) *gradientStep {
	return &gradientStep{f: f, gradient: make([]float64, len(start))}
}

func (u *gradientStep) tune(step float64, g Tuning)     { u.step, u.g = step, g }
func (*gradientStep) prepare([]float64) float64         { return 1 }
func (*gradientStep) estimate(next []float64) []float64 { return next }
func (*gradientStep) warmStart() WarmStart              { return WarmStart{} }
func (*gradientStep) resume(WarmStart)                  {}

func (u *gradientStep) update(next, x, force []float64) {
	u.f.Gradient(u.gradient, x)
	u.descend(next, x, force)
}

func (u *gradientStep) descend(next, x, force []float64) {
	copy(next, x)
	kernel.Axpy(-u.step, force, next)
	kernel.Axpy(-u.step, u.gradient, next)
	u.f.Shrink(next, u.step, u.g)
}

type forgetfulStep struct{ *gradientStep }

func (forgetfulStep) prepare(duals []float64) float64 {
	clear(duals)
	return 1
}

// exactStep is x⁺ = prox_a(f+g)(x − a·force).
type exactStep struct {
	Proximal
	step float64
}

func (u *exactStep) tune(step float64, g Tuning) {
	u.step = step
	u.Tune(step, g)
}

func (*exactStep) prepare([]float64) float64         { return 1 }
func (*exactStep) estimate(next []float64) []float64 { return next }
func (u *exactStep) warmStart() WarmStart            { return u.WarmStart() }
func (u *exactStep) resume(warm WarmStart)           { u.Resume(warm) }

func (u *exactStep) update(next, x, force []float64) {
	copy(next, x)
	kernel.Axpy(-u.step, force, next)
	u.Solve(next)
}

// correctedStep keeps its model m to itself. It sets m⁺ = prox_ag(m − a·force − a∇f(m))
// and sends x⁺ = 2m⁺ − m − a(∇f(m⁺) − ∇f(m)).
type correctedStep struct {
	*gradientStep
	model, nextModel []float64
}

func newCorrectedStep(f Cost, start []float64) updater {
	u := &correctedStep{newGradientStep(f, start), make([]float64, len(start)), make([]float64, len(start))}
	u.resume(WarmStart{Solution: start})
	return u
}

func (*correctedStep) prepare([]float64) float64      { return 0 }
func (u *correctedStep) estimate([]float64) []float64 { return u.model }
func (u *correctedStep) warmStart() WarmStart {
	return WarmStart{Solution: u.model}
}

func (u *correctedStep) resume(warm WarmStart) {
	copy(u.model, warm.Solution)
	u.f.Gradient(u.gradient, u.model)
}

func (u *correctedStep) update(next, _, force []float64) {
	u.descend(u.nextModel, u.model, force)
	reflect(next, u.model, u.nextModel)
	kernel.Axpy(u.step, u.gradient, next)
	u.model, u.nextModel = u.nextModel, u.model
	u.f.Gradient(u.gradient, u.model)
	kernel.Axpy(-u.step, u.gradient, next)
}
