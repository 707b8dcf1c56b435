// Package quality measures how well a model predicts. All that it needs of the
// rows are sums, so sites can add theirs up, and one file is scored as many sites are.
package quality

import (
	"math"
	"slices"
)

// Measure is one figure of quality.
type Measure struct {
	Name  string  `cbor:"name"`
	Value float64 `cbor:"value"`
}

// The names of the measures.
const (
	RMSE         = "RMSE"
	MAE          = "MAE"
	RSquared     = "R²"
	MeanDeviance = "mean deviance"
	Accuracy     = "accuracy"
	LogLoss      = "log loss"
	AUC          = "AUC"
	Concordance  = "concordance"
)

// Sums holds weighted sums over rows. A loss fills only those that its measures need.
type Sums struct {
	Weight float64
	// Deviance sums the squared error, or twice the loss above that of a perfect fit.
	Deviance, AbsoluteError float64
	// Shift and Squares sum the target less some centre, and the square of that.
	Shift, Squares float64
	Correct        float64
	// Pairs counts the pairs of rows whose order is known, and Concordant those that
	// the model orders rightly. A tie counts half.
	Pairs, Concordant float64
}

// Fields lists the sums.
func (s *Sums) Fields() []*float64 {
	return []*float64{&s.Weight, &s.Deviance, &s.AbsoluteError, &s.Shift, &s.Squares, &s.Correct, &s.Pairs, &s.Concordant}
}

// AddNumber takes a prediction of y. The centre, the same for all rows, should lie among the targets.
func (s *Sums) AddNumber(eta, y, centre, weight float64) {
	s.Weight += weight
	s.Deviance += weight * (y - eta) * (y - eta)
	s.AbsoluteError += weight * math.Abs(y-eta)
	s.Shift += weight * (y - centre)
	s.Squares += weight * (y - centre) * (y - centre)
}

// AddCount takes the logarithm of a predicted count.
func (s *Sums) AddCount(eta, y, weight float64) {
	residual := y - math.Exp(eta)
	s.Weight += weight
	s.AbsoluteError += weight * math.Abs(residual)
	s.Deviance -= 2 * weight * residual
	if y > 0 {
		s.Deviance += 2 * weight * y * (math.Log(y) - eta)
	}
}

// AddClass takes the log odds of the positive class.
func (s *Sums) AddClass(eta float64, positive bool, weight float64) {
	s.Weight += weight
	if positive == (eta > 0) {
		s.Correct += weight
	}
	if positive {
		eta = -eta
	}
	s.Deviance += 2 * weight * (max(eta, 0) + math.Log1p(math.Exp(-math.Abs(eta))))
}

// Value returns a measure, which is not finite where the rows do not define it.
func (s *Sums) Value(name string) float64 {
	switch name {
	case RMSE:
		return math.Sqrt(s.Deviance / s.Weight)
	case MAE:
		return s.AbsoluteError / s.Weight
	case RSquared:
		scatter := s.Squares - s.Shift/s.Weight*s.Shift
		if scatter <= 1e-12*s.Squares { // a constant target, but for rounding
			return math.NaN()
		}
		return 1 - s.Deviance/scatter
	case MeanDeviance:
		return s.Deviance / s.Weight
	case Accuracy:
		return s.Correct / s.Weight
	case LogLoss:
		return s.Deviance / (2 * s.Weight)
	}
	return s.Concordant / s.Pairs
}

// Measures returns those of the named measures that the rows define.
func (s *Sums) Measures(names []string) (measures []Measure) {
	for _, name := range names {
		measures = append(measures, Measure{name, s.Value(name)})
	}
	return slices.DeleteFunc(measures, func(m Measure) bool { return math.IsNaN(m.Value) || math.IsInf(m.Value, 0) })
}
