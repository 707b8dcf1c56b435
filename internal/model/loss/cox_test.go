package loss_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/loss"
	"github.com/kedge-opt/kedge/internal/model/loss/losstest"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

// slowCox follows the definition, event by event.
func slowCox(r *sample.Rows, chosen []int, eta []float64, breslow bool) float64 {
	total := 0.0
	for _, i := range chosen {
		if !r.Event[i] {
			continue
		}
		var atRisk, tiedRisk, tiedWeight, tied, before float64
		for _, j := range chosen {
			if r.Stratum[j] != r.Stratum[i] || r.Target[j] < r.Target[i] {
				continue
			}
			risk := r.Weight[j] * math.Exp(eta[j])
			atRisk += risk
			if r.Event[j] && r.Target[j] == r.Target[i] && !breslow {
				tiedRisk, tiedWeight, tied = tiedRisk+risk, tiedWeight+r.Weight[j], tied+1
				if j < i {
					before++
				}
			}
		}
		if breslow {
			tiedWeight, tied = r.Weight[i], 1
		}
		total += tiedWeight/tied*math.Log(atRisk-before/tied*tiedRisk) - r.Weight[i]*eta[i]
	}
	return total
}

func TestCoxFollowsItsDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for trial := range 200 {
		family, n := losstest.Family("cox"), 1+trial/4
		family.Breslow = trial%2 == 1
		rows, _ := losstest.RandomRows(random, family, n, 1)
		for i := range rows.Stratum {
			rows.Stratum[i] = random.Int32N(int32(1 + trial%5))
		}
		eta := losstest.Gaussian(random, n, 2)
		want := slowCox(rows, vec.UpTo(n), eta, family.Breslow)
		// A constant far beyond the range of the exponential changes nothing.
		for _, shift := range []float64{0, 5000, -5000} {
			shifted := losstest.Along(eta, shift, slices.Repeat([]float64{1}, n))
			if got := loss.New(rows, vec.UpTo(n), family, matrix.Scaling{}).Evaluate(nil, nil, shifted); !losstest.Near(got, want, 1e-10) {
				t.Fatalf("trial %d, shifted by %v: %v, want %v", trial, shift, got, want)
			}
		}
		training, heldOut := rows.Partition(0)
		got, weight := loss.NewHeldOut(rows, 0, family, matrix.Scaling{}).Loss(eta)
		if want -= slowCox(rows, training, eta, family.Breslow); !losstest.Near(got, want, 1e-10) || weight != vec.Sum(vec.Gather(rows.Weight, heldOut)) {
			t.Fatalf("trial %d: held out %v of weight %v, want %v", trial, got, weight, want)
		}
	}
}

func TestCoxKeepsLateRiskSetsWhoseRisksAreTiny(t *testing.T) {
	rows := &sample.Rows{Target: []float64{1, 2, 3}, Event: []bool{true, true, true}, Weight: []float64{1, 1, 1}}
	slope := make([]float64, 3)
	value := loss.New(rows, vec.UpTo(3), losstest.Family("cox"), matrix.Scaling{}).Evaluate(slope, nil, []float64{2000, -2000, -2000})
	if !losstest.Near(value, math.Ln2, 1e-15) || !slices.Equal(slope, []float64{0, -0.5, 0.5}) {
		t.Errorf("the value is %v and the slopes %v", value, slope)
	}
}

func TestCoxDriftSeesAMonotoneLikelihood(t *testing.T) {
	rows := &sample.Rows{Target: []float64{1, 2, 3, 0.5}, Event: []bool{true, true, false, false}, Weight: []float64{1, 1, 1, 1}}
	l := loss.New(rows, vec.UpTo(4), losstest.Family("cox"), matrix.Scaling{})
	// The last row left before any event, so its move does not count.
	if d := l.Drift([]float64{3, 1, 1, 9}, true); !d.ProvesUnbounded() {
		t.Errorf("every event leads its risk set, but the drift is %+v", d)
	}
	if d := l.Drift([]float64{3, 1, 2, 0}, true); d != (loss.Drift{Gain: 2, Harm: 1}) {
		t.Errorf("the second event trails by 1, but the drift is %+v", d)
	}
}
