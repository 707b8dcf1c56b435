package masked

import (
	"math"
	"slices"

	"github.com/kedge-opt/kedge/internal/model/loss"
)

// NullFinder runs the search for a null model in few sums, and ends where that
// search would. For a robust loss the search asks for dozens of windows, each
// chosen from the last. But the sums of one window give those of another exactly,
// unless a row lies between their ends. So the finder rehearses the whole search
// on such estimates, and asks at once for all the windows that it went through.
type NullFinder struct {
	family    loss.Family
	intercept bool
	delta     float64
	measured  []measuredWindow
}

type measuredWindow struct {
	loss.Window
	loss.Clipped
}

const (
	// MostWindows is the most that a lane asks for at once.
	MostWindows = 16
	// Two windows count as one if their ends differ by this share of the radius.
	sameWindow = 1e-9
	// mostMeasured ends a search that rounding keeps from settling.
	mostMeasured = 60 * MostWindows
)

// NewNullFinder takes the arguments of objective.NewNullSearch.
func NewNullFinder(family loss.Family, intercept bool, delta float64) *NullFinder {
	return &NullFinder{family: family, intercept: intercept, delta: delta}
}

// Observe takes the pooled sums of a window.
func (f *NullFinder) Observe(w loss.Window, sums loss.Clipped) {
	f.measured = append(f.measured, measuredWindow{w, sums})
}

// Next returns the windows to sum, or none and the null model.
func (f *NullFinder) Next() ([]loss.Window, loss.Null) {
	var guessed []loss.Window
	var last loss.Window
	s := loss.NewNullSearch(f.family, f.intercept, f.delta)
	for !s.Done {
		last = s.Window
		sums, exact, known := f.estimate(last)
		if !known {
			return []loss.Window{last}, loss.Null{}
		}
		if !exact {
			guessed = append(guessed, last)
		}
		s.Observe(sums)
	}
	if len(guessed) == 0 || len(f.measured) >= mostMeasured {
		return nil, s.Null
	}
	// Once the radius is settled, a root is a root by whatever way it was found.
	if guessed[0].Radius == s.Null.Delta {
		if guessed[len(guessed)-1] != last {
			return nil, s.Null
		}
		if low, high, found := f.bracket(last.Radius); found {
			guessed = []loss.Window{last}
			for k := 1.0; k < MostWindows; k++ {
				guessed = append(guessed, loss.Window{Centre: low + (high-low)*k/MostWindows, Radius: last.Radius})
			}
		}
	}
	return guessed[:min(len(guessed), MostWindows)], loss.Null{}
}

// bracket returns the nearest measured centres on each side of the root.
func (f *NullFinder) bracket(radius float64) (low, high float64, found bool) {
	low, high = math.Inf(-1), math.Inf(1)
	for _, m := range f.measured {
		switch {
		case math.Abs(m.Radius-radius) > sameWindow*radius:
		case m.Sum > 0:
			low = max(low, m.Centre)
		default:
			high = min(high, m.Centre)
		}
	}
	return low, high, !math.IsInf(high-low, 0)
}

// estimate returns the sums of a window, from the nearest that was measured.
func (f *NullFinder) estimate(w loss.Window) (sums loss.Clipped, exact, known bool) {
	if i := slices.IndexFunc(f.measured, func(m measuredWindow) bool { return m.Window == w }); i >= 0 {
		return f.measured[i].Clipped, true, true
	}
	if !f.family.Robust || w.Radius == 0 {
		return sums, false, false
	}
	var nearest measuredWindow
	distance := math.Inf(1)
	for _, m := range f.measured {
		if d := math.Abs(m.Centre-w.Centre) + math.Abs(m.Radius-w.Radius); m.Radius > 0 && d < distance {
			nearest, distance = m, d
		}
	}
	if nearest.Radius == 0 {
		return sums, false, false
	}
	sums = nearest.movedTo(w)
	exact = distance <= sameWindow*w.Radius
	if !exact {
		// The sum falls as the centre rises, so an estimate stays between its neighbours.
		for _, m := range f.measured {
			switch {
			case math.Abs(m.Radius-w.Radius) > sameWindow*w.Radius:
			case m.Centre < w.Centre:
				sums.Sum = min(sums.Sum, m.Sum)
			default:
				sums.Sum = max(sums.Sum, m.Sum)
			}
		}
	}
	return sums, exact, true
}

// movedTo returns the sums of another window, as if it clipped the same rows.
func (m measuredWindow) movedTo(w loss.Window) loss.Clipped {
	c, shift := m.Clipped, w.Centre-m.Centre
	outside := c.Weight - c.Inside
	excess := 2*c.Above - outside
	inner := c.Sum - m.Radius*excess
	c.Sum += (w.Radius-m.Radius)*excess - shift*c.Inside
	c.Squares = max(c.Squares+(w.Radius-m.Radius)*(w.Radius+m.Radius)*outside+shift*(shift*c.Inside-2*inner), 0)
	return c
}
