// Package agreement lets a site compare its columns with those of all other
// sites, whose moments are the pooled ones less its own. The thresholds are far
// beyond what differences between populations give, so that a flag is rare.
package agreement

import "math"

// Flag is what a site finds of one column.
type Flag int

// The flags, with the most telling first.
const (
	None Flag = iota
	Larger
	Smaller
	Shifted
	OtherLevels
	// Flags counts them.
	Flags
)

// Moments are those of the rows that have a value in a column.
type Moments struct{ Weight, Mean, Scatter float64 }

func (m Moments) deviation() float64 { return math.Sqrt(m.Scatter / m.Weight) }

// Cells are a site's values in a column, less Origin. NaN is a missing cell.
type Cells struct {
	Values, Weights []float64
	Origin          float64
}

// Site compares its own Rows with those of the Others.
type Site struct{ Rows, Others int }

const (
	// A comparison needs fewestRows on each side, and one of spreads twice as many.
	fewestRows = 5
	// unitFactor is the ratio of sizes that points to other units, and gapFactor
	// the distance between means, in the larger standard deviation.
	unitFactor, gapFactor = 20, 8
	// commonShare makes a level common.
	commonShare = 0.1
	// The chance of lacking the common levels must be below unlikely, or below
	// suspect where the site also has a common level all to itself.
	unlikely, suspect = 1e-6, 0.05
)

// split returns the moments of the site's cells and of all others'.
func (c Cells) split(pooled Moments) (own, rest Moments, ok bool) {
	var shift, squares float64
	for i, v := range c.Values {
		if d := v - (pooled.Mean - c.Origin); !math.IsNaN(d) {
			own.Weight, shift, squares = own.Weight+c.Weights[i], shift+c.Weights[i]*d, squares+c.Weights[i]*d*d
		}
	}
	part := func(weight, shift, squares float64) Moments {
		return Moments{weight, pooled.Mean + shift/weight, max(squares-shift/weight*shift, 0)}
	}
	own, rest = part(own.Weight, shift, squares), part(pooled.Weight-own.Weight, -shift, pooled.Scatter-squares)
	return own, rest, own.Weight > 0 && rest.Weight > 1e-9*pooled.Weight
}

// Numbers compares a numeric column.
func (s Site) Numbers(c Cells, pooled Moments) Flag {
	own, rest, ok := c.split(pooled)
	if !ok || s.Others < fewestRows {
		return None
	}
	// Zeros are the same in any unit, and so they are left out.
	restSize, size, filled, high, indicator := math.Hypot(rest.Mean, rest.deviation()), 0.0, 0, 0, true
	for _, v := range c.Values {
		v += c.Origin
		if v != 0 && !math.IsNaN(v) {
			filled, size, indicator = filled+1, size+v*v, indicator && v == 1
			if math.Abs(v) > unitFactor*restSize {
				high++
			}
		}
	}
	size = math.Sqrt(size / float64(filled))
	switch {
	case indicator || filled < 2:
	case restSize > 0 && 2*high > filled: // most values, since an outlier is no change of units
		return Larger
	case filled < fewestRows:
	case unitFactor*size < math.Abs(rest.Mean), filled >= 2*fewestRows && 10*unitFactor*size < restSize:
		return Smaller
	case min(filled, s.Others) >= 2*fewestRows && c.varies() &&
		math.Abs(own.Mean-rest.Mean) > gapFactor*max(own.deviation(), rest.deviation()):
		return Shifted
	}
	return None
}

// varies tells a column of measurements from one that describes the site.
func (c Cells) varies() bool {
	first := math.NaN()
	for _, v := range c.Values {
		if math.IsNaN(first) {
			first = v
		} else if v != first && !math.IsNaN(v) {
			return true
		}
	}
	return false
}

// Levels compares a categorical column, given each level's indicator. It looks
// for levels that are common elsewhere and absent here, with others in their place.
func (s Site) Levels(indicators []Cells, pooled []Moments) Flag {
	lacked, held, chance := 0.0, 0, 0.0
	for k, c := range indicators {
		own, rest, ok := c.split(pooled[k])
		if !ok {
			return None
		}
		const rounding = 1e-9
		if own.Mean < rounding {
			if rest.Mean >= commonShare {
				lacked += rest.Mean
			}
			continue
		}
		held++
		switch {
		case own.Mean < commonShare:
		case rest.Mean < rounding:
			chance = suspect
		case own.Mean > 3*rest.Mean:
			chance = max(chance, unlikely)
		}
	}
	// A column of one level at a site describes the site.
	if rows := min(s.Rows, s.Others); held > 1 && rows >= fewestRows && math.Pow(max(1-lacked, 0), float64(rows)) < chance {
		return OtherLevels
	}
	return None
}
