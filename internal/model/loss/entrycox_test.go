package loss

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kedge-opt/kedge/internal/data/sample"
	"github.com/kedge-opt/kedge/internal/model/matrix"
	"github.com/kedge-opt/kedge/internal/numeric/vec"
)

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// lateRows have times from 1 to last, so few times make many ties.
func lateRows(random *rand.Rand, n, last int) *sample.Rows {
	r := &sample.Rows{Offset: normals(random, n), Entry: []float64{}}
	for i := range n {
		time := 1 + random.IntN(last)
		r.Target, r.Entry = append(r.Target, float64(time)), append(r.Entry, float64(random.IntN(time)))
		r.Event, r.Stratum = append(r.Event, random.IntN(3) > 0), append(r.Stratum, random.Int32N(2))
		r.Weight, r.Fold = append(r.Weight, 0.5+random.Float64()), append(r.Fold, uint16(i%3))
	}
	return r
}

// byDefinition sums over the events, one at a time.
func byDefinition(r *sample.Rows, eta []float64, breslow bool) (total float64) {
	for i, time := range r.Target {
		var atRisk, tiedRisk, tiedWeight, tied, before float64
		for j := range r.Target {
			if r.Stratum[j] != r.Stratum[i] || r.Target[j] < time || r.Entry[j] >= time {
				continue
			}
			risk := r.Weight[j] * math.Exp(eta[j]+r.Offset[j])
			atRisk += risk
			if r.Event[j] && r.Target[j] == time && (j == i || !breslow) {
				tiedRisk, tiedWeight, tied = tiedRisk+risk, tiedWeight+r.Weight[j], tied+1
				if j < i {
					before++
				}
			}
		}
		if r.Event[i] {
			total += tiedWeight/tied*math.Log(atRisk-before/tied*tiedRisk) - r.Weight[i]*(eta[i]+r.Offset[i])
		}
	}
	return total
}

func nearAll(a, b []float64, tolerance float64) bool { return floats.EqualApprox(a, b, tolerance) }

func TestLateEntryFollowsTheDefinitionAndItsOwnDerivatives(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for trial := range 120 {
		const h = 1e-6
		family, n := coxFamily, 3*trial
		family.Breslow = trial%3 == 0
		rows := lateRows(random, n, []int{4, 40, 4000}[trial/3%3])
		eta, move := normals(random, n), normals(random, n)
		got := New(rows, vec.UpTo(n), family, matrix.Scaling{}).Evaluate(nil, nil, eta)
		if want := byDefinition(rows, eta, family.Breslow); !(math.Abs(got-want) < 1e-9) {
			t.Fatalf("trial %d: the value is %v, want %v", trial, got, want)
		}
		l := NewFold(rows, trial%2-1, family, matrix.Scaling{})
		at := func(t float64) (value float64, slope []float64) {
			slope = make([]float64, n)
			return l.Evaluate(slope, nil, floats.AddScaledTo(make([]float64, n), eta, t, move)), slope
		}
		value, slope := at(0)
		above, slopeAbove := at(h)
		below, slopeBelow := at(-h)
		if got, want := floats.Dot(slope, move), (above-below)/(2*h); !(math.Abs(got-want) < 1e-5) {
			t.Fatalf("trial %d: the slope is %v, want %v", trial, got, want)
		}
		if far, _ := at(0.5); !(math.Abs(l.Change(eta, slope, move, 0.5)-(far-value)) < 1e-9) {
			t.Fatalf("trial %d: the change is not that of the value", trial)
		}
		hessian, product, contrast := l.Hessian(eta, make([]float64, n)), slices.Clone(move), slices.Clone(move)
		hessian.Multiply(product)
		floats.Sub(slopeAbove, slopeBelow)
		floats.Scale(1/(2*h), slopeAbove)
		if !nearAll(product, slopeAbove, 1e-6) {
			t.Fatalf("trial %d: the Hessian gives %v, want %v", trial, product, slopeAbove)
		}
		hessian.Exact = nil
		hessian.Multiply(contrast)
		if bound, exact := floats.Dot(contrast, move), floats.Dot(product, move); bound < exact-1e-10 {
			t.Fatalf("trial %d: the bound %v is below the curvature %v", trial, bound, exact)
		}
	}
}

func TestEntryBeforeAllTimesChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for trial := range 60 {
		n := 1 + 3*trial
		late := lateRows(random, n, 3+trial)
		clear(late.Entry)
		plain := *late
		plain.Entry = nil
		eta, column := normals(random, n), normals(random, n)
		floats.Scale([]float64{1, 2000}[trial%2], eta)
		results := func(r *sample.Rows) []float64 {
			l, slope, scores := New(r, vec.UpTo(n), coxFamily, matrix.Scaling{}), make([]float64, n), slices.Clone(column)
			value, drift := l.Evaluate(slope, nil, eta), l.Drift(eta, false)
			l.Scores(eta)(scores)
			return slices.Concat([]float64{value, drift.Gain, drift.Harm}, slope, scores)
		}
		if got, want := results(late), results(&plain); !nearAll(got, want, 1e-9) {
			t.Fatalf("trial %d: got %v, want %v", trial, got, want)
		}
	}
}

func TestAHugeRiskThatHasLeftSpoilsNoOtherSet(t *testing.T) {
	rows := &sample.Rows{
		Entry: []float64{0, 0, 1.5, 0}, Target: []float64{1, 3, 2, 3}, Event: []bool{true, true, true, false}, Weight: []float64{1, 1, 1, 1},
	}
	value := New(rows, vec.UpTo(4), coxFamily, matrix.Scaling{}).Evaluate(nil, nil, []float64{0, 0, 900, 0})
	if want := math.Log(3) + math.Log(2); math.Abs(value-want) > 1e-14 {
		t.Errorf("the value is %v, want %v", value, want)
	}
}

func TestTheWorkIsLinearInTheRows(t *testing.T) {
	for _, n := range []int{1000, 100_000} {
		s := newEntrySets(lateRows(rand.New(rand.NewPCG(5, 5)), n, 1<<30), vec.UpTo(n), false)
		if perRow := float64(s.nodes()) / float64(n); perRow > 5 {
			t.Errorf("%d rows take %.1f nodes each", n, perRow)
		}
	}
}

func TestAColumnThatOnlyFollowsTimeDoesNotVary(t *testing.T) {
	rows := &sample.Rows{
		Columns: 2, Dense: []float64{0, 0, 1, 1 /* the period */, 0, 1, 0, 0},
		Entry: []float64{0, 0, 5, 5}, Target: []float64{3, 5, 8, 9}, Event: []bool{true, false, true, true}, Weight: []float64{1, 1, 1, 1},
	}
	if got := Varying(rows, coxFamily); !slices.Equal(got, []float64{0, 1}) {
		t.Errorf("got %v", got)
	}
}
