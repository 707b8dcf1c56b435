// Package masked finds the null models and the pooled moments from plain sums, which are all that masks allow.
package masked

import (
	"math"
	"math/bits"

	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/objective"
	"github.com/kedge-opt/kedge/internal/numeric/fixed"
)

// The columns come in unknown units, and merging moments is no plain sum. So they
// are pooled in three sums: one for a power of two above each column, one for its
// mean, and one for its moments about that mean.

// A ladder has a rung for each factor of 2^rungBits in a number's size. Sizes
// from 2^-16 to 2^16 share one, so the sum tells next to nothing of ordinary data.
const (
	rungBits = 32
	topRung  = 32
)

// rungWidth returns the bits in which so many sites can be counted.
func rungWidth(sites int) int { return bits.Len(uint(sites)) }

// RungFormat is that of Rungs. It has a counter for each rung.
func RungFormat(sites int) fixed.Format {
	width := rungWidth(sites)
	return fixed.Format{Bits: ((2*topRung+2)*width + 2 + 63) / 64 * 64, Exponent: topRung*width + 1}
}

// Rungs returns a site's count of one on the rung of each column, over all its lanes.
func Rungs(lanes []objective.Moments, sites int) []float64 {
	counts := make([]float64, len(lanes[0].Mean))
	for j := range counts {
		var size float64
		for _, m := range lanes {
			if m.Weight[j] > 0 {
				size = max(size, math.Abs(m.Mean[j]), math.Sqrt(m.Scatter[j])/math.Sqrt(m.Weight[j]))
			}
		}
		if size > 0 {
			_, exponent := math.Frexp(size)
			rung := max(int(math.Ceil(float64(exponent-rungBits/2)/rungBits)), -topRung)
			counts[j] = math.Ldexp(1, rung*rungWidth(sites))
		}
	}
	return counts
}

// Bounds returns, from the summed rungs, a power of two that no site's mean or
// standard deviation of each column exceeds.
func Bounds(counts []float64, sites int) []float64 {
	bounds := make([]float64, len(counts))
	for j, count := range counts {
		var rung float64
		if count > 0 {
			rung = math.Floor(math.Logb(count) / float64(rungWidth(sites)))
		}
		bounds[j] = math.Ldexp(1, min(int(rung)*rungBits+rungBits/2, 1023))
	}
	return bounds
}

// Scale makes a lane's sums free of units.
type Scale struct {
	// Weight is that of the lane at all sites, and Slope the typical slope of a row's loss.
	Weight, Slope float64
	Bounds        []float64
}

// NewScale returns the scale of a lane with that null model.
func NewScale(null loss.Null, bounds []float64) Scale {
	return Scale{Weight: null.Weight, Slope: null.TypicalSlope(), Bounds: bounds}
}

// Means are the sums that give each column's mean.
type Means struct{ Weight, Sum []float64 }

// Blocks lists the sums with their formats. A bound may be 2^32 too high, so 64 bits are too few for Sum.
func (m Means) Blocks() []fixed.Block {
	return []fixed.Block{{Format: fixed.Within(1, 64), Values: m.Weight}, {Format: fixed.Within(1, 128), Values: m.Sum}}
}

// NewMeans returns sums of zero.
func NewMeans(columns int) Means { return Means{make([]float64, columns), make([]float64, columns)} }

// Means returns a site's share.
func (s Scale) Means(m objective.Moments) Means {
	part := NewMeans(len(s.Bounds))
	for j, bound := range s.Bounds {
		if m.Weight[j] > 0 {
			part.Weight[j] = m.Weight[j] / s.Weight
			part.Sum[j] = part.Weight[j] * (m.Mean[j] / bound)
		}
	}
	return part
}

// Centres returns the pooled means, to within a few rounding errors.
func (s Scale) Centres(total Means) []float64 {
	centres := make([]float64, len(s.Bounds))
	for j, bound := range s.Bounds {
		if total.Weight[j] > 0 {
			centres[j] = max(-1, min(total.Sum[j]/total.Weight[j], 1)) * bound
		}
	}
	return centres
}

// Spreads are the sums about the centres: Σw(x−c), Σw(x−c)², Σwr and Σwr(x−c).
type Spreads struct{ Shift, Squares, Slope, Cross []float64 }

// Blocks lists the sums with their formats. A spread may be 2^-52 of its column's
// mean, and its square still needs 53 bits. The slopes have room to be 2^20 times the typical.
func (s Spreads) Blocks() []fixed.Block {
	return []fixed.Block{
		{Format: fixed.Within(2, 128), Values: s.Shift}, {Format: fixed.Within(5, 256), Values: s.Squares},
		{Format: fixed.Within(0x1p20, 64), Values: s.Slope}, {Format: fixed.Within(0x1p20, 192), Values: s.Cross},
	}
}

// NewSpreads returns sums of zero.
func NewSpreads(columns int) Spreads {
	vector := func() []float64 { return make([]float64, columns) }
	return Spreads{vector(), vector(), vector(), vector()}
}

// Spreads returns a site's share.
func (s Scale) Spreads(m objective.Moments, centres []float64) Spreads {
	part := NewSpreads(len(s.Bounds))
	for j, bound := range s.Bounds {
		if m.Weight[j] == 0 {
			continue
		}
		weight, gap := m.Weight[j]/s.Weight, m.Mean[j]/bound-centres[j]/bound
		part.Shift[j] = weight * gap
		part.Squares[j] = m.Scatter[j]/bound/s.Weight/bound + weight*gap*gap
		part.Slope[j] = m.Slope[j] / s.Weight / s.Slope
		part.Cross[j] = m.Cross[j]/bound/s.Weight/s.Slope + part.Slope[j]*gap
	}
	return part
}

// Moments returns the pooled moments. As in a merge, the scatter of a column
// that is too small to square is NaN.
func (s Scale) Moments(means Means, centres []float64, total Spreads) objective.Moments {
	vector := func() []float64 { return make([]float64, len(s.Bounds)) }
	m := objective.Moments{Weight: vector(), Mean: vector(), Scatter: vector(), Slope: vector(), Cross: vector()}
	for j, bound := range s.Bounds {
		if means.Weight[j] == 0 {
			continue
		}
		shift := total.Shift[j] / means.Weight[j]
		m.Weight[j], m.Mean[j], m.Slope[j] = means.Weight[j]*s.Weight, centres[j]+shift*bound, total.Slope[j]*s.Slope*s.Weight
		// Where the centre's rounding error is all the spread, the column is constant.
		if squares := total.Squares[j] - shift*total.Shift[j]; squares > 1e-5*total.Squares[j] {
			m.Scatter[j] = squares * bound * s.Weight * bound
			m.Cross[j] = (total.Cross[j] - shift*total.Slope[j]) * s.Slope * s.Weight * bound
			if m.Scatter[j] < 1e-305 {
				m.Scatter[j] = math.NaN()
			}
		}
	}
	return m
}
