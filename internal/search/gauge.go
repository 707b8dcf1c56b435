// Package search decides, from scalars alone, when a model is worth measuring
// and where the path of λ goes. Its types are checkpointed, so their field names
// are part of the stored format.
package search

// Gauge predicts the measured optimality from a rough figure that costs no
// communication, and learns their ratio from each measure that falls short.
type Gauge struct {
	// Ratio is measured over rough at the last measure; 0 before the first.
	Ratio float64
	// Round is that of the last measure.
	Round int
}

const (
	// SumsPerMeasure is what a measure costs: one tree sum for the model, one for its gradient.
	SumsPerMeasure = 2
	// firstRatio makes the first measure fall a little early, as a calibration.
	firstRatio = 0.03
	// margin makes later ones likely to succeed.
	margin = 0.8
	// quietRounds is the shortest run that is measured just in case the gauge is wrong.
	quietRounds = 200
)

// Allowance returns the tree sums that a run of so many rounds may use.
func Allowance(rounds int) int { return 5 + rounds/20 }

// Estimate returns the optimality that a measure would probably find.
func (g Gauge) Estimate(rough float64) float64 {
	if g.Ratio == 0 {
		return rough * firstRatio
	}
	return rough * g.Ratio
}

// Due tells whether to measure after the given round. It leaves room for the
// measure that ends a run of maxRounds. A tolerance of 0 is never worth measuring for.
func (g Gauge) Due(rough, tolerance float64, round, treeSums, maxRounds int) bool {
	if tolerance == 0 || treeSums+SumsPerMeasure > Allowance(round) || treeSums+2*SumsPerMeasure > Allowance(maxRounds) {
		return false
	}
	return g.Estimate(rough) <= margin*tolerance || round >= quietRounds+g.Round*3/2
}

// Calibrate records a measure.
func (g *Gauge) Calibrate(rough, measured float64, round int) {
	g.Round = round
	if rough > 0 {
		g.Ratio = measured / rough
	}
}
