package scoring

import "math"

// Line turns a score into Intercept + Slope × (score − Centre).
type Line struct{ Centre, Intercept, Slope float64 }

// Derivatives are those of the negative log-likelihood of a line, in its intercept a and its slope b.
type Derivatives struct{ Loss, A, B, AA, AB, BB float64 }

// Fields lists the sums.
func (d *Derivatives) Fields() []*float64 {
	return []*float64{&d.Loss, &d.A, &d.B, &d.AA, &d.AB, &d.BB}
}

// hugeLoss stands for the loss of a line that overflows. Any number of sites can add it up.
const hugeLoss = 1e300

// node stands for rows of almost the same score. The likelihood is linear in the
// targets, so the mean and the variance of the scores give its sums to about ten digits.
type node struct {
	rows, score, sd float64
	// target sums the targets, and moment each times the distance of its score from the mean.
	target, moment float64
}

// nodesOf takes rows by ascending score.
func nodesOf(scores, targets, counts []float64) (nodes []node) {
	if len(scores) == 0 {
		return nil
	}
	width := min(1, scores[len(scores)*3/4]-scores[len(scores)/4]) / 2000
	for k := 0; k < len(scores); {
		origin := scores[k]
		var rows, first, second, target, moment float64
		for ; k < len(scores) && scores[k]-origin <= width; k++ {
			x := scores[k] - origin
			rows += counts[k]
			first += counts[k] * x
			second += counts[k] * x * x
			target += counts[k] * targets[k]
			moment += counts[k] * targets[k] * x
		}
		mean := first / rows
		nodes = append(nodes, node{rows, origin + mean, math.Sqrt(max(0, second/rows-mean*mean)), target, moment - target*mean})
	}
	return nodes
}

// derivativesAt puts half of a node's rows one deviation below its mean, and half one above.
func derivativesAt(nodes []node, outcome Outcome, line Line) (d Derivatives) {
	for _, n := range nodes {
		centre := n.score - line.Centre
		moment := n.moment + n.target*centre
		d.Loss -= line.Intercept*n.target + line.Slope*moment
		d.A -= n.target
		d.B -= moment
		for _, x := range [2]float64{centre - n.sd, centre + n.sd} {
			eta, rows := line.Intercept+line.Slope*x, n.rows/2
			mean, variance := outcome.mean(eta)
			cumulant := mean
			if outcome == Classes {
				cumulant = max(eta, 0) + math.Log1p(math.Exp(-math.Abs(eta)))
			}
			d.Loss += rows * cumulant
			d.A += rows * mean
			d.B += rows * mean * x
			d.AA += rows * variance
			d.AB += rows * variance * x
			d.BB += rows * variance * x * x
		}
	}
	return d
}

// fit is Newton's method for a line's intercept, its slope or both.
type fit struct {
	freeIntercept, freeSlope bool
	// trial is the line to try next. best is the one of least loss so far, if tried is set.
	trial, best Line
	loss        float64
	tried, done bool
	// variance is that of the slope if that is free, and else of the intercept. It stays 0 if there is no minimiser.
	variance float64
}

// step takes the derivatives at the trial.
func (f *fit) step(d Derivatives) {
	if f.tried && !(d.Loss <= f.loss+1e-10*math.Abs(f.loss)) {
		f.trial.Intercept = f.best.Intercept + (f.trial.Intercept-f.best.Intercept)/3
		f.trial.Slope = f.best.Slope + (f.trial.Slope-f.best.Slope)/3
		return
	}
	f.best, f.loss, f.tried = f.trial, d.Loss, true
	if !f.freeIntercept {
		d.A, d.AA, d.AB = 0, 1, 0
	}
	if !f.freeSlope {
		d.B, d.BB, d.AB = 0, 1, 0
	}
	determinant := d.AA*d.BB - d.AB*d.AB
	if !(determinant > 0) {
		f.done = true
		return
	}
	intercept, slope := (d.BB*d.A-d.AB*d.B)/determinant, (d.AA*d.B-d.AB*d.A)/determinant
	f.trial.Intercept -= intercept
	f.trial.Slope -= slope
	// The decrement is the square of the step in standard errors.
	if decrement := intercept*d.A + slope*d.B; decrement < 1e-11 {
		f.done, f.variance = true, d.BB/determinant
		if f.freeSlope {
			f.variance = d.AA / determinant
		}
	}
}

// estimate returns the parameter whose variance is known.
func (f *fit) estimate() Interval {
	switch {
	case f.variance == 0:
		return unknown
	case f.freeSlope:
		return wald(f.trial.Slope, math.Sqrt(f.variance))
	}
	return wald(f.trial.Intercept-f.trial.Centre, math.Sqrt(f.variance))
}

// mostSteps keeps a whole assessment within 20 sums. A fit that has a minimiser needs about half as many.
const mostSteps = 13

// recalibrate runs the fits in the same sums.
func recalibrate(pool Pool, fits ...*fit) error {
	for range mostSteps {
		var open []*fit
		var lines []Line
		for _, f := range fits {
			if !f.done {
				open, lines = append(open, f), append(lines, f.trial)
			}
		}
		if len(open) == 0 {
			break
		}
		all, err := pool.Derivatives(lines)
		if err != nil {
			return err
		}
		for k, f := range open {
			f.step(all[k])
		}
	}
	return nil
}
