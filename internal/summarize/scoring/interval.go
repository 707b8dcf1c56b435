package scoring

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Interval is an estimate with its 95% interval. Whatever the rows do not define is NaN.
type Interval struct{ Estimate, Lower, Upper float64 }

var (
	unknown = Interval{math.NaN(), math.NaN(), math.NaN()}
	z95     = distuv.UnitNormal.Quantile(0.975)
)

func square(x float64) float64 { return x * x }

func wald(estimate, standardError float64) Interval {
	return Interval{estimate, estimate - z95*standardError, estimate + z95*standardError}
}

func student(estimate, standardError, df float64) Interval {
	if df < 1 {
		return wald(estimate, math.NaN())
	}
	const normalFrom = 1e7
	if df < normalFrom {
		standardError *= distuv.StudentsT{Sigma: 1, Nu: df}.Quantile(0.975) / z95
	}
	return wald(estimate, standardError)
}

// meanOf takes the sum of some values and that of their squares.
func meanOf(sum, squares, rows float64) Interval {
	return student(sum/rows, math.Sqrt(max(0, squares-sum*sum/rows)/(rows*(rows-1))), rows-1)
}

// wilson is the score interval of a share.
func wilson(positives, rows float64) Interval {
	middle := (positives + z95*z95/2) / (rows + z95*z95)
	reach := z95 * math.Sqrt(positives*(rows-positives)/rows+z95*z95/4) / (rows + z95*z95)
	return Interval{positives / rows, middle - reach, middle + reach}.within(0, 1)
}

// rate is the score interval of a Poisson count for each row.
func rate(events, rows float64) Interval {
	middle, reach := events+z95*z95/2, z95*math.Sqrt(events+z95*z95/4)
	return Interval{events / rows, max(0, middle-reach) / rows, (middle + reach) / rows}
}

func (i Interval) within(low, high float64) Interval {
	return i.through(func(x float64) float64 { return min(max(x, low), high) })
}

func (i Interval) through(rising func(float64) float64) Interval {
	return Interval{rising(i.Estimate), rising(i.Lower), rising(i.Upper)}
}
