package kaplanmeier

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kedge-opt/kedge/summary"
)

func TestAConcealedCurveKeepsItsEstimatesAndShowsNoSmallDifference(t *testing.T) {
	const steps, minCount = 30, 5
	small := func(count int64) bool { return 0 < count && count < minCount }
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 7))
		c := Counts{make([]float64, steps), make([]float64, steps), make([]float64, steps)}
		times, censoring := make([]float64, steps), random.Float64()
		for k := range times {
			times[k] = float64(k)
		}
		for range 6 + random.IntN(200) {
			c.Entered[0]++
			if random.Float64() < censoring {
				c.Censored[random.IntN(steps)]++
			} else {
				c.Events[random.IntN(steps)]++
			}
		}
		exact := Curve(times, c)
		groups, lines := Table([]Group{{"all", exact}}, minCount)
		// Subtraction gives the rows censored between any two shown numbers at risk, if the events between them are shown.
		lines = append(lines, summary.Step{})
		from, between, concealed, events := groups[0].Rows.Value, int64(0), 0, int64(0)
		for k, line := range lines {
			if line.AtRisk.Shown() {
				if concealed == 1 && small(from-between-line.AtRisk.Value) {
					t.Fatalf("seed %d: a small count before line %d follows from %+v", seed, k, lines)
				}
				from, between, concealed = line.AtRisk.Value, 0, 0
			}
			for _, count := range []summary.Count{line.Events, line.Censored} {
				between += count.Value
				if !count.Shown() {
					concealed++
				}
			}
			events += line.Events.Value
			at := slices.IndexFunc(exact, func(p Point) bool { return p.Time == line.Time })
			wrong := line.Group != "" && line.Survival.Known() && float64(line.Survival) != exact[at].Survival
			if wrong || small(line.AtRisk.Value) || small(line.Events.Value) || small(line.Censored.Value) {
				t.Fatalf("seed %d: got %+v", seed, line)
			}
		}
		if total := groups[0].Events; total.Shown() && (small(total.Value-events) || small(groups[0].Rows.Value-total.Value)) {
			t.Fatalf("seed %d: %+v gives a small count away", seed, groups)
		}
	}
}

func TestAGroupThatIsNeverAtRiskBesideAnotherCostsADegreeOfFreedom(t *testing.T) {
	a := Counts{[]float64{0, 3, 0}, []float64{0, 2, 1}, []float64{0, 0, 0}}
	b := Counts{[]float64{0, 3, 0}, []float64{0, 0, 1}, []float64{0, 0, 2}}
	gone := Counts{[]float64{2, 0, 0}, []float64{0, 0, 0}, []float64{2, 0, 0}}
	want, _ := LogRank([]Counts{a, b})
	if got, df := LogRank([]Counts{gone, a, b}); df != 1 || got < want-1e-12 || got > want+1e-12 || want < 1 {
		t.Errorf("got %g on %d df, want %g on 1", got, df, want)
	}
}
