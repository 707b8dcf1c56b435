package characteristics

import "math"

// Moments describe some values. Squares sums those of their distances from the mean.
type Moments struct{ Count, Mean, Squares float64 }

// MomentsAbout takes the sums of the distances from a centre and of their squares.
func MomentsAbout(centre, count, distances, squares float64) Moments {
	if count == 0 {
		return Moments{}
	}
	return Moments{count, centre + distances/count, max(0, squares-distances*distances/count)}
}

// Pool returns the moments of all groups together.
func Pool(groups []Moments) (all Moments) {
	for _, g := range groups {
		if g.Count == 0 {
			continue
		}
		count, gap := all.Count+g.Count, g.Mean-all.Mean
		all = Moments{count, all.Mean + gap*(g.Count/count), all.Squares + g.Squares + gap*(all.Count*g.Count/count)*gap}
	}
	return all
}

// SD is NaN for fewer than two values.
func (m Moments) SD() float64 {
	if m.Count < 2 {
		return math.NaN()
	}
	return math.Sqrt(m.Squares / (m.Count - 1))
}

// rarerOfTwo returns the count of the zeros or that of the ones, whichever is
// less, if the moments are those of such values. A mean gives that count away.
func (m Moments) rarerOfTwo() float64 {
	ones := math.Round(m.Mean * m.Count)
	if math.Abs(m.Mean*m.Count-ones) > 1e-6 || math.Abs(m.Squares-ones*(1-m.Mean)) > 1e-6 {
		return 0
	}
	return min(ones, m.Count-ones)
}

// spread is a group's mean and variance, which are NaN if it has none to show.
type spread struct{ mean, variance float64 }

func (s spread) from(other spread) float64 {
	if s == other {
		return 0
	}
	return (s.mean - other.mean) / math.Sqrt((s.variance+other.variance)/2)
}

// differences returns the mean size of the standardised differences between any
// two groups, and then each group's own from the first.
func differences(groups []spread) []float64 {
	all := []float64{math.NaN(), math.NaN()}
	sum, pairs := 0.0, 0.0
	for g := 1; g < len(groups); g++ {
		all = append(all, groups[g].from(groups[0]))
		for _, other := range groups[:g] {
			if d := groups[g].from(other); !math.IsNaN(d) {
				sum += math.Abs(d)
				pairs++
			}
		}
	}
	all[0] = sum / pairs
	return all
}
