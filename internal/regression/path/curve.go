package path

import (
	"cmp"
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
	// Given tells that the one λ was given, so that the folds only measure its quality.
	Given bool `cbor:"given"`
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

// NewGiven returns the curve of one given λ.
func NewGiven(lambda, nullGradient float64) *Curve {
	return &Curve{Top: lambda, Length: 1, NullGradient: nullGradient, Given: true}
}

// Threshold returns the ℓ₁ weight from which no penalised coordinate leaves 0, given the gradient there.
func Threshold(gradient, weights []float64) (largest float64) {
	for j, w := range weights {
		if w > 0 {
			largest = max(largest, math.Abs(gradient[j])/w)
		}
	}
	return largest
}

// Lambda returns the λ that is to be scored next.
func (c *Curve) Lambda() float64 { return c.At(c.Place()) }

// Place returns the place on the grid, from 0, of the λ that is to be scored next.
func (c *Curve) Place() int { return len(c.Points) + c.Skipped }

// At returns the λ at a place on the grid.
func (c *Curve) At(place int) float64 { return c.Top * math.Pow(10, -float64(place)/pointsPerDecade) }

// Goal returns the optimality at which the fits at a place can be scored, where unit is the gradient that counts as 1.
func (c *Curve) Goal(place int, unit float64) float64 {
	if c.Given {
		return CloseGoal
	}
	return Looseness * min(c.At(place), c.NullGradient) / cmp.Or(unit, 1)
}

// Add scores the current λ from each fold's summed held-out loss and weight.
// training is nil where it is not known.
func (c *Curve) Add(losses, weights []float64, training *Training) {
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
	c.Points = append(c.Points, Point{
		Lambda: c.Lambda(), Loss: mean, StandardError: math.Sqrt(scatter / weight / float64(max(folds-1, 1))),
	})
	if training != nil {
		c.Training = append(c.Training, *training)
	}
	c.Done = c.Place() >= c.Length || c.saturated() || c.farEnough()
}

// Spent tells whether the curve gives no sign that a smaller λ would do better: it
// has passed its least value or is flat, and did not fall in the last step.
func (c *Curve) Spent() bool {
	last := len(c.Points) - 1
	if last < lookBack || c.Points[last-1].Loss-c.Points[last].Loss > slight*c.Points[last].StandardError/2 {
		return false
	}
	return last-c.best() >= lookBack-1 || c.flat()
}

// OnlyChecking tells whether the walk goes on only to make sure that the curve does not fall again, for which rough
// fits will do. On wide data they will not: many models have the same training loss there, and predict differently.
func (c *Curve) OnlyChecking() bool { return c != nil && !c.Wide && c.Spent() }

// Hopeless tells whether a held-out loss at the next λ would go on up a curve that is spent, so that it cannot be chosen.
func (c *Curve) Hopeless(loss float64) bool {
	return c.Spent() && loss > c.Points[len(c.Points)-1].Loss && !c.Negligible(loss-c.Points[c.best()].Loss)
}

// Negligible tells whether a change of a loss is too small to bear on the choice of λ.
func (c *Curve) Negligible(change float64) bool {
	return math.Abs(change) <= slight*c.Points[len(c.Points)-1].StandardError
}

// Stride passes over the next places of the grid if the curve gives no sign of falling again. Call it after Add.
func (c *Curve) Stride() {
	if !c.Done && c.Spent() {
		c.Skipped += min(stride-1, c.Length-1-c.Place())
	}
}

// farEnough tells whether λ is too small for anything to be still hidden, and the curve
// hardly falls. Wide data are then all but interpolated. A tall path that knows
// its training loss waits for that to saturate.
func (c *Curve) farEnough() bool {
	last := len(c.Points) - 1
	switch depth := c.Points[last].Lambda / c.NullGradient; {
	case c.Wide && depth <= 1.01e-2:
		return c.Points[last-2].Loss-c.Points[last].Loss <= c.Points[last].StandardError/2
	case len(c.Training) == 0 && depth <= 1.01e-3:
		return c.Spent()
	}
	return false
}

// Horizon returns the next place at which the path is likely to end.
func (c *Curve) Horizon() int {
	if deep := int(math.Ceil(pointsPerDecade * math.Log10(c.Top/(1.01e-2*c.NullGradient)))); c.Wide && deep >= c.Place() {
		return deep
	}
	return c.Length - 1
}

// saturated tells whether the training fit has too little left to gain.
func (c *Curve) saturated() bool {
	last := len(c.Training) - 1
	if last < lookBack {
		return false
	}
	null, now := c.Training[0].Loss, c.Training[last]
	steps := pointsPerDecade * math.Log10(c.Points[last-1].Lambda/c.Points[last].Lambda)
	if math.Abs(c.Training[last-1].Loss-now.Loss) < leastGain*steps*(null-now.Loss) {
		return true
	}
	if !now.Deviance {
		return false
	}
	// Even all the deviance that is left could not make up for the rise of the curve. One
	// far-off row can raise it for a while, but that raises the standard error as much.
	rise := c.Points[last].Loss - c.Points[c.best()].Loss - 1.5*c.Points[last].StandardError
	beyondRepair := c.turned() && now.Loss < rise
	// Where the signal is strong, a small deviance may still be falling towards that of the noise.
	return beyondRepair || now.Loss < leastDeviance*null && c.best() < last
}

func (c *Curve) best() int {
	best := 0
	for i, point := range c.Points {
		if point.Loss < c.Points[best].Loss {
			best = i
		}
	}
	return best
}

// turned tells whether the curve has left its least value behind for good: by a
// standard error, or for a whole decade and by more than the fits' own noise.
func (c *Curve) turned() bool {
	last := len(c.Points) - 1
	age, best := last-c.best(), c.Points[c.best()]
	rise := c.Points[last].Loss - best.Loss
	return age >= lookBack && rise > best.StandardError ||
		age >= pointsPerDecade && rise > noise*best.StandardError
}

// flat tells whether the curve has come down and a smaller λ no longer matters.
func (c *Curve) flat() bool {
	last := len(c.Points) - 1
	if last < pointsPerDecade || c.Lambda() > 0.03*c.NullGradient {
		return false
	}
	return c.Negligible(c.Points[last-lookBack].Loss - c.Points[last].Loss)
}

// Choose returns the λ of the least loss, or the largest within one standard error of it.
// A curve that was cut short has no say, and gives its last λ.
func (c *Curve) Choose(oneStandardError bool) float64 {
	switch {
	case len(c.Points) == 0:
		return c.Top
	case c.Cut:
		return c.Points[len(c.Points)-1].Lambda
	}
	best := c.Points[c.best()]
	for _, point := range c.Points {
		if oneStandardError && point.Loss <= best.Loss+best.StandardError {
			return point.Lambda
		}
	}
	return best.Lambda
}

// IsLastPlace tells whether λ is the smallest of the grid, and has been scored.
func (c *Curve) IsLastPlace(lambda float64) bool {
	return c.Place() == c.Length && lambda == c.Points[len(c.Points)-1].Lambda
}

// Keep gives their models to the first points that lack them.
func (c *Curve) Keep(models [][]Model) {
	for _, lanes := range models {
		point := &c.Points[c.Recorded]
		point.NonZero, point.Coefficients = lanes[0].NonZero, lanes[0].Coefficients
		// A checkpoint of an earlier release may have points without models.
		c.Models = append(append(c.Models, make([][]Model, c.Recorded-len(c.Models))...), lanes)
		c.Recorded++
	}
}

// ModelsAt returns what was kept at a λ of the path, or nil.
func (c *Curve) ModelsAt(lambda float64) []Model {
	for i, models := range c.Models {
		if c.Points[i].Lambda == lambda {
			return models
		}
	}
	return nil
}

// Walking tells whether there is a path, with points still to score.
func (c *Curve) Walking() bool { return c != nil && !c.Done }
