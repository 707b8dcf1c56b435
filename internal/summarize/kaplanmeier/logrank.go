package kaplanmeier

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// LogRank returns the χ² statistic of the groups' observed less their expected
// events. There are no degrees of freedom if no two groups can be compared.
func LogRank(groups []Counts) (statistic float64, df int) {
	if len(groups) < 2 {
		return 0, 0
	}
	excess, covariance := excessEvents(groups)
	// The covariance is singular, since the excesses add up to 0, and more so if a
	// group is never at risk beside another. The test is within its range.
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return 0, 0
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for k, value := range values {
		if value > 1e-12*floats.Max(values) {
			along := mat.Dot(vectors.ColView(k), excess)
			statistic += along * along / value
			df++
		}
	}
	return statistic, df
}

// excessEvents sums, over the steps, the moments of the hypergeometric distribution of the events among the groups.
func excessEvents(groups []Counts) (*mat.VecDense, *mat.SymDense) {
	excess, covariance := make([]float64, len(groups)), mat.NewSymDense(len(groups), nil)
	atRisk := make([]float64, len(groups))
	for step := range groups[0].Events {
		events := 0.0
		for g, c := range groups {
			atRisk[g] += c.Entered[step]
			events += c.Events[step]
		}
		if all := floats.Sum(atRisk); events > 0 && events < all {
			spread := events * (all - events) / (all - 1) / (all * all)
			for g, c := range groups {
				excess[g] += c.Events[step] - events*atRisk[g]/all
				covariance.SetSym(g, g, covariance.At(g, g)+spread*atRisk[g]*(all-atRisk[g]))
				for h := range g {
					covariance.SetSym(g, h, covariance.At(g, h)-spread*atRisk[g]*atRisk[h])
				}
			}
		}
		for g, c := range groups {
			atRisk[g] -= c.Events[step] + c.Censored[step]
		}
	}
	return mat.NewVecDense(len(groups), excess), covariance
}
