package inference

import (
	"github.com/kedge-opt/kedge/internal/numeric/kernel"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// TrendTest is the score test that coefficients of a Cox model do not change with time, as R's cox.zph makes it.
type TrendTest struct {
	score []float64
	// variance is that of the score, given that the coefficients themselves were estimated. It is packed.
	variance []float64
}

// leastTrendShare is the part of a trend's information that must be left once the coefficients are allowed for.
// A column that varies among the rows at risk at only one time leaves just rounding error.
const leastTrendShare = 1e-9

// NewTrendTest takes the score of the trends, and the packed information with each time weighed by 1, g and g².
func NewTrendTest(score []float64, information [3][]float64) TrendTest {
	order := len(score)
	factor, reduced := Factorise(information[0], order), make([][]float64, order)
	variance, informed := make([]float64, len(information[2])), make([]bool, order)
	for j := range order {
		reduced[j] = make([]float64, order)
		for k := range order {
			reduced[j][k] = Entry(information[1], j, k)
		}
		factor.forward(reduced[j])
		whole, own := row(information[2], j), row(variance, j)
		informed[j] = whole[j]-kernel.Dot(reduced[j], reduced[j]) > leastTrendShare*whole[j]
		for k := range j + 1 {
			if informed[j] && informed[k] {
				own[k] = whole[k] - kernel.Dot(reduced[j], reduced[k])
			}
		}
	}
	return TrendTest{score, variance}
}

// Of tests the listed coordinates together.
func (t TrendTest) Of(coordinates []int) ChiSquare {
	return Joint(vec.Gather(t.score, coordinates), block(t.variance, coordinates))
}
