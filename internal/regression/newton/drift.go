package newton

import (
	"math"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
)

// The check for separation needs the largest of the sites' moves, which is no
// sum. So each site is counted on a scale of sizes, and the highest mark that has
// a count stands for the largest.
const (
	marksPerOctave = 2
	// Mark 0 holds all positive moves below 2^lowestOctave, and the last all from 2^6 on.
	lowestOctave = -10
	marks        = 2 + (6-lowestOctave)*marksPerOctave
)

// DriftCounts has the marks of the gain and the harm along a model, and then along a direction.
type DriftCounts [4 * marks]float64

// Block gives the counts their format, which holds whole numbers exactly.
func (c *DriftCounts) Block() fixed.Block {
	return fixed.Block{Format: fixed.Within(1, 32), Values: c[:]}
}

// CountDrifts returns a site's counts.
func CountDrifts(model, direction loss.Drift) *DriftCounts {
	var c DriftCounts
	for k, move := range []float64{model.Gain, model.Harm, direction.Gain, direction.Harm} {
		if move > 0 {
			mark := 1 + math.Floor((math.Log2(move)-lowestOctave)*marksPerOctave)
			c[k*marks+int(max(0, min(mark, marks-1)))] = 1
		}
	}
	return &c
}

// Drifts returns the largest moves of any site, each as the middle of its mark.
func (c *DriftCounts) Drifts() (model, direction loss.Drift) {
	var largest [4]float64
	for i, count := range c {
		if count > 0 {
			largest[i/marks] = math.Exp2(lowestOctave + (float64(i%marks)-0.5)/marksPerOctave)
		}
	}
	return loss.Drift{Gain: largest[0], Harm: largest[1]}, loss.Drift{Gain: largest[2], Harm: largest[3]}
}
