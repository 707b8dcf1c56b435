package quality

import (
	"math"
	"math/rand/v2"
	"testing"
)

func order(a, b float64) float64 {
	if a == b {
		return 0.5
	} else if a > b {
		return 1
	}
	return 0
}

func TestConcordanceCountsEveryPair(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([]Survivor, 300)
	for i := range rows {
		time := float64(random.IntN(12))
		rows[i] = Survivor{
			Time: time, Score: float64(random.IntN(20)), Weight: 0.5 + random.Float64(), Stratum: random.Int32N(3), Event: random.IntN(3) > 0,
			Entry: time - float64(1+random.IntN(6)), Late: i%2 == 0,
		}
	}
	var got, want Sums
	for _, a := range rows {
		for _, b := range rows {
			entered := !b.Late || b.Entry < a.Time
			if a.Event && entered && a.Stratum == b.Stratum && (b.Time > a.Time || b.Time == a.Time && !b.Event) {
				want.Pairs += a.Weight * b.Weight
				want.Concordant += a.Weight * b.Weight * order(a.Score, b.Score)
			}
		}
	}
	if got.AddSurvivors(rows); math.Abs(got.Pairs/want.Pairs-1) > 1e-12 || math.Abs(got.Concordant/want.Concordant-1) > 1e-12 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBinsFindTheAUCOfAnyScores(t *testing.T) {
	shapes := map[string]func(z float64) float64{
		"ordinary":   func(z float64) float64 { return z },
		"faint":      func(z float64) float64 { return 3 + 1e-5*z },
		"long tails": func(z float64) float64 { return z * z * z * 50 },
		"near ties":  func(z float64) float64 { return math.Round(z) + 1e-4*z },
		"ties":       math.Round,
	}
	for name, shape := range shapes {
		random, scores, positive := rand.New(rand.NewPCG(2, 2)), make([]float64, 1000), make([]bool, 1000)
		for i := range scores {
			z := random.NormFloat64()
			scores[i], positive[i] = shape(z), z+random.NormFloat64() > 1
		}
		var pairs, concordant float64
		for i, a := range scores {
			for k, b := range scores {
				if positive[i] && !positive[k] {
					pairs, concordant = pairs+1, concordant+order(a, b)
				}
			}
		}
		var h *Histogram
		for pass, edges := 0, FirstEdges(0); pass < 4; pass, edges = pass+1, h.FinerEdges() {
			h = NewHistogram(edges)
			for i, eta := range scores {
				h.Add(eta, positive[i], 1)
			}
			if _, got := h.Pairs(); math.Abs(got-concordant)/pairs > h.Doubt()+1e-12 {
				t.Errorf("%s: the error of pass %d exceeds its bound %v", name, pass, h.Doubt())
			}
		}
		if gotPairs, got := h.Pairs(); gotPairs != pairs || math.Abs(got-concordant)/pairs > 0.001 {
			t.Errorf("%s: the AUC is %v, want %v", name, got/gotPairs, concordant/pairs)
		}
	}
}

func TestCalibrationHasGroupsOfEqualWeight(t *testing.T) {
	random, scores := rand.New(rand.NewPCG(3, 3)), make([]float64, 20_000)
	for i := range scores {
		scores[i] = 2 * random.NormFloat64()
	}
	h := ExactHistogram(scores)
	for _, eta := range scores {
		h.Add(eta, false, 1)
	}
	c := NewCalibration(h.GroupEdges(len(scores)))
	for _, eta := range scores {
		c.Add(eta, random.Float64() < 1/(1+math.Exp(-eta)), 1)
	}
	if len(c.Curve()) != 10 || len(h.GroupEdges(35)) != 2 {
		t.Errorf("%d groups, and %d of 35 rows", len(c.Curve()), len(h.GroupEdges(35))+1)
	}
	for _, point := range c.Curve() {
		if math.Abs(point.Share-0.1) > 1e-3 || math.Abs(point.Observed-point.Predicted) > 0.04 {
			t.Errorf("true probabilities give the point %+v", point)
		}
	}
}
