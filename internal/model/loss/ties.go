package loss

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// ties averages over the d events at one time. By Efron's rule they meet the
// risk S + xE in turn, for x = 1/d, 2/d, …, 1, where S is the risk of the
// survivors and E their own. Breslow's rule is that with d = 1.
type ties []tiePoint

// tiePoint is a value of x, with its share of the average.
type tiePoint struct{ x, share float64 }

var untied = ties{{1, 1}}

const (
	// exactTies is the number of terms that are always added one by one. The
	// rest vary so slowly that an integral gives their sum to 13 digits.
	exactTies = 512
	// gaussPoints integrate an octave to rounding error.
	gaussPoints = 12
)

// newTies returns the points for d events. Counts can make d far larger than
// the file, so the points grow only with its logarithm.
func newTies(d float64) ties {
	if d == 1 {
		return untied
	}
	var t ties
	add := func(l, share float64) { t = append(t, tiePoint{l / d, share / d}) }
	listed := d
	if d > 2*exactTies {
		listed = exactTies
	}
	for l := 1.0; l <= listed; l++ {
		add(l, 1)
	}
	if listed == d {
		return t
	}
	// The midpoint form of the Euler–Maclaurin formula, with differences for derivatives.
	var points, weights [gaussPoints]float64
	for from := listed + 0.5; from < d+0.5; from *= 2 {
		quad.Legendre{}.FixedLocations(points[:], weights[:], from, min(2*from, d+0.5))
		for k, l := range points {
			add(l, weights[k])
		}
	}
	add(listed, -1.0/24)
	add(listed+1, 1.0/24)
	add(d, 1.0/24)
	add(d+1, -1.0/24)
	return t
}

// tieMeans holds averages over x, with the risk R = S + xE.
type tieMeans struct {
	// inverse is that of 1/R, and partial that of x/R.
	inverse, partial float64
	// mixed is that of xE/R², and squared that of x²E/R².
	mixed, squared float64
}

func (t ties) means(survivors, events float64) tieMeans {
	var m tieMeans
	for _, p := range t {
		inverse := 1 / (survivors + p.x*events)
		term, own := p.share*inverse, p.x*events*inverse
		m.inverse += term
		m.partial += term * p.x
		m.mixed += term * own
		m.squared += term * own * p.x
	}
	return m
}

// meanLog returns the average of log R.
func (t ties) meanLog(survivors, events float64) float64 {
	mean := 0.0
	for _, p := range t {
		mean += p.share * math.Log(survivors+p.x*events)
	}
	return mean
}
