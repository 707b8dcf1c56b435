// Package search decides where the path of λ goes, and on which columns.
package path

import (
	"fmt"
	"math"
)

// Curve walks down from the λ at which the model is empty, and scores each λ by
// its held-out loss.
//
// That loss can rise for a long way and then fall far, as when the signal is the
// difference of two similar columns. So a rise only makes the steps longer, and
// the walk ends when the training fit has little more to gain.
type Curve struct {
	// Top is the first λ of a grid of Length, of which Skipped have been passed over.
	Top     float64 `cbor:"top"`
	Length  int     `cbor:"length"`
	Skipped int     `cbor:"skipped"`
	// NullGradient is the unit in which optimality is measured.
	NullGradient float64 `cbor:"null_gradient"`
	// Wide tells that the rows can be interpolated.
	Wide   bool    `cbor:"wide"`
	Points []Point `cbor:"points"`
	// Recorded counts the points whose coefficients are known.
	Recorded int `cbor:"recorded"`
	// Training and Models have an entry for each point, where a method knows them.
	// The models are that of all rows and then each fold's.
	Training []Training `cbor:"training"`
	Models   [][]Model  `cbor:"models"`
	// Done is set at the end of the walk, and Cut if the rounds ran out first.
	Done bool `cbor:"done"`
	Cut  bool `cbor:"cut"`
}

// Training is the mean loss of the fit to all rows, on those rows.
type Training struct {
	Loss float64 `cbor:"loss"`
	// Deviance tells that no fit has a loss below 0.
	Deviance bool `cbor:"deviance"`
}

// Model is a sparse model in the units of the files.
type Model struct {
	NonZero      []int     `cbor:"non_zero"`
	Coefficients []float64 `cbor:"coefficients"`
	Intercept    float64   `cbor:"intercept"`
}

// Point is one λ of the path.
type Point struct {
	Lambda        float64   `cbor:"lambda"`
	Loss          float64   `cbor:"loss"`
	StandardError float64   `cbor:"standard_error"`
	NonZero       []int     `cbor:"non_zero"`
	Coefficients  []float64 `cbor:"coefficients"`
}

const (
	pointsPerDecade = 10
	// leastL1Ratio gives ridge, whose model is never empty, a λ to start from.
	leastL1Ratio = 1e-3
	// A batch of points costs one tree sum. Each takes at least fewestRounds,
	// which keeps the path within the allowance.
	batch        = 5
	fewestRounds = 4
	// lookBack is over how many points the curve must have turned or flattened.
	lookBack = 4
	// noise is the change of the curve that counts as none, in standard errors.
	noise = 0.01
	// slight is one that is not worth a close look.
	slight = 0.1
	// stride is the step on the grid once the curve has turned or flattened.
	stride = 3
	// The training fit has saturated when it leaves this share of the deviance, or
	// a step adds this share to what it explains. These are glmnet's, for our grid.
	leastDeviance = 1e-3
	leastGain     = 2e-5
)

// NewCurve returns the path before its first point. Wide data, with no more rows
// than columns, are interpolated sooner and get a shorter one.
func NewCurve(nullGradient, l1Ratio float64, wide bool) *Curve {
	ratio, decades := max(l1Ratio, leastL1Ratio), 4.0
	if wide {
		decades = 3
	}
	decades -= math.Log10(ratio)
	return &Curve{Top: nullGradient / ratio, Length: 1 + int(decades*pointsPerDecade), NullGradient: nullGradient, Wide: wide}
}

// Lambda returns the λ that is to be scored next.
func (p *Curve) Lambda() float64 { return p.At(p.Place()) }

// Place returns the place on the grid, from 0, of the λ that is to be scored next.
func (p *Curve) Place() int { return len(p.Points) + p.Skipped }

// At returns the λ at a place on the grid.
func (p *Curve) At(place int) float64 { return p.Top * math.Pow(10, -float64(place)/pointsPerDecade) }

// Settled tells whether fits of this rough optimality, after so many rounds at
// the current λ, can be scored.
func (p *Curve) Settled(rough float64, rounds int) bool {
	return rounds >= fewestRounds && rough <= p.Goal(p.Place())
}

// Goal returns the optimality at which the fits at a place can be scored.
func (p *Curve) Goal(place int) float64 { return Looseness * min(p.At(place)/p.NullGradient, 1) }

// Add scores the current λ from each fold's summed held-out loss and weight.
// training is nil where it is not known.
func (p *Curve) Add(losses, weights []float64, training *Training) {
	var loss, weight, scatter float64
	folds := 0
	for k, w := range weights {
		loss, weight = loss+losses[k], weight+w
	}
	mean := loss / weight
	for k, w := range weights {
		if w > 0 {
			folds++
			deviation := losses[k]/w - mean
			scatter += w * deviation * deviation
		}
	}
	p.Points = append(p.Points, Point{
		Lambda: p.Lambda(), Loss: mean, StandardError: math.Sqrt(scatter / weight / float64(max(folds-1, 1))),
	})
	if training != nil {
		p.Training = append(p.Training, *training)
	}
	p.Done = p.Place() >= p.Length || p.saturated() || p.deep()
}

// Spent tells whether the curve gives no sign that a smaller λ would do better: it
// has passed its least value or is flat, and did not fall in the last step.
func (p *Curve) Spent() bool {
	last := len(p.Points) - 1
	if last < lookBack || p.Points[last-1].Loss-p.Points[last].Loss > slight*p.Points[last].StandardError/2 {
		return false
	}
	return last-p.best() >= lookBack-1 || p.flat()
}

// Idle tells whether the walk only makes sure that the curve does not fall again, and
// small changes of a fit cannot move it. On wide data they can, since no loss pins the fit down.
func (p *Curve) Idle() bool { return p != nil && !p.Wide && p.Spent() }

// Hopeless tells whether a held-out loss at the next λ lies far up a curve that has turned, and above the empty model's.
func (p *Curve) Hopeless(loss float64) bool {
	if !p.Spent() {
		return false
	}
	best := p.Points[p.best()]
	return loss > p.Points[0].Loss && loss > best.Loss+2*best.StandardError
}

// Negligible tells whether a change of a loss is too small to bear on the choice of λ.
func (p *Curve) Negligible(change float64) bool {
	return math.Abs(change) <= slight*p.Points[len(p.Points)-1].StandardError
}

// Hasten follows Add, and takes a long step if the curve is spent.
func (p *Curve) Hasten() {
	if !p.Done && p.Spent() {
		p.Skipped += min(stride-1, p.Length-1-p.Place())
	}
}

// deep tells whether λ is too small for anything to be still hidden, and the curve
// hardly falls. Wide data are then all but interpolated. A tall path that knows
// its training loss waits for that to saturate.
func (p *Curve) deep() bool {
	last := len(p.Points) - 1
	switch depth := p.Points[last].Lambda / p.NullGradient; {
	case p.Wide && depth <= 1.01e-2:
		return p.Points[last-2].Loss-p.Points[last].Loss <= p.Points[last].StandardError/2
	case len(p.Training) == 0 && depth <= 1.01e-3:
		return p.Spent()
	}
	return false
}

// Horizon returns the next place at which the path is likely to end.
func (p *Curve) Horizon() int {
	if deep := int(math.Ceil(pointsPerDecade * math.Log10(p.Top/(1.01e-2*p.NullGradient)))); p.Wide && deep >= p.Place() {
		return deep
	}
	return p.Length - 1
}

// saturated tells whether the training fit has too little left to gain.
func (p *Curve) saturated() bool {
	last := len(p.Training) - 1
	if last < lookBack {
		return false
	}
	null, now := p.Training[0].Loss, p.Training[last]
	steps := pointsPerDecade * math.Log10(p.Points[last-1].Lambda/p.Points[last].Lambda)
	if math.Abs(p.Training[last-1].Loss-now.Loss) < leastGain*steps*(null-now.Loss) {
		return true
	}
	if !now.Deviance {
		return false
	}
	// Even all the deviance that is left could not make up for the rise of the curve. One
	// far-off row can raise it for a while, but that raises the standard error as much.
	rise := p.Points[last].Loss - p.Points[p.best()].Loss - 1.5*p.Points[last].StandardError
	beyondRepair := p.turned() && now.Loss < rise
	// Where the signal is strong, a small deviance may still be falling towards that of the noise.
	return beyondRepair || now.Loss < leastDeviance*null && p.best() < last
}

func (p *Curve) best() int {
	best := 0
	for i, point := range p.Points {
		if point.Loss < p.Points[best].Loss {
			best = i
		}
	}
	return best
}

// turned tells whether the curve has left its least value behind for good: by a
// standard error, or for a whole decade and by more than the fits' own noise.
func (p *Curve) turned() bool {
	last := len(p.Points) - 1
	age, best := last-p.best(), p.Points[p.best()]
	rise := p.Points[last].Loss - best.Loss
	return age >= lookBack && rise > best.StandardError ||
		age >= pointsPerDecade && rise > noise*best.StandardError
}

// flat tells whether the curve has come down and a smaller λ no longer matters.
func (p *Curve) flat() bool {
	last := len(p.Points) - 1
	if last < pointsPerDecade || p.Lambda() > 0.03*p.NullGradient {
		return false
	}
	return p.Negligible(p.Points[last-lookBack].Loss - p.Points[last].Loss)
}

// Choose returns the λ of the least loss, or the largest within one standard error of it.
func (p *Curve) Choose(oneStandardError bool) float64 {
	best := p.Points[p.best()]
	for _, point := range p.Points {
		if oneStandardError && point.Loss <= best.Loss+best.StandardError {
			return point.Lambda
		}
	}
	return best.Lambda
}

// Remark returns what a user should know about the chosen λ, if anything.
func (p *Curve) Remark(lambda float64) string {
	switch {
	case p.Cut:
		return ""
	case lambda == p.Top:
		return "cross-validation found no model that predicts better than the intercept alone"
	case p.Place() == p.Length && lambda == p.Points[len(p.Points)-1].Lambda:
		return fmt.Sprintf("the held-out loss was still falling at the end of the path; a --lambda below %.3g may predict better", lambda)
	}
	return ""
}

// BatchDue tells whether the unrecorded points should be summed now.
func (p *Curve) BatchDue() bool { return p.Done || len(p.Unrecorded()) == batch }

// Unrecorded returns the points that still lack their coefficients.
func (p *Curve) Unrecorded() []Point { return p.Points[p.Recorded:] }

// Record gives the first of them its coefficients.
func (p *Curve) Record(coefficients []float64) {
	point := &p.Points[p.Recorded]
	p.Recorded++
	for j, c := range coefficients {
		if c != 0 {
			point.NonZero, point.Coefficients = append(point.NonZero, j), append(point.Coefficients, c)
		}
	}
}

// Keep gives the latest point its models, in place of Record.
func (p *Curve) Keep(models []Model) {
	point := &p.Points[p.Recorded]
	point.NonZero, point.Coefficients = models[0].NonZero, models[0].Coefficients
	p.Recorded, p.Models = p.Recorded+1, append(p.Models, models)
}

// ModelsAt returns what was kept at a λ of the path, or nil.
func (p *Curve) ModelsAt(lambda float64) []Model {
	for i, models := range p.Models {
		if p.Points[i].Lambda == lambda {
			return models
		}
	}
	return nil
}

// Walking tells whether there is a path, with points still to score.
func (p *Curve) Walking() bool { return p != nil && !p.Done }
