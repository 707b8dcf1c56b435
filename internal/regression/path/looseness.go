package path

import "math"

const (
	// Looseness is the violation at which a fit of the path is good enough, relative
	// to its pull: the size of the gradient that its penalty balances. One step of the path starts from a violation of 0.26.
	Looseness = 0.01
	// CloseGoal is the optimality of a fit that is not the last, but whose digits a user will see.
	CloseGoal = 1e-7
	// checkingSlack multiplies it where the path only makes sure that the curve does not fall again.
	checkingSlack = 4
	// The errors of many coordinates partly cancel in a loss, so each may be up to mostSlack times larger.
	mostSlack = 3
	// outlier is how many times the typical violation that of one coordinate may be.
	outlier = 4
)

// Slack returns by how much the next fits may be looser than Looseness. A nil path gives 1.
func (c *Curve) Slack() float64 {
	if c.OnlyChecking() {
		return checkingSlack
	}
	return 1
}

// Violations judges a fit by what its coordinates' violations of optimality do to a
// loss. Unlike the certificate, that goes by their root mean square.
type Violations struct{ largest, squares, active float64 }

// Add takes a coordinate, which is active if it is or would become non-zero.
func (v *Violations) Add(violation float64, active bool) {
	v.largest, v.squares = max(v.largest, violation), v.squares+violation*violation
	if active {
		v.active++
	}
}

// Typical returns the figure to hold against Looseness.
func (v *Violations) Typical() float64 {
	active := max(v.active, 1)
	return max(math.Sqrt(v.squares/active), v.largest/outlier) / min(math.Sqrt(math.Sqrt(active)), mostSlack)
}
