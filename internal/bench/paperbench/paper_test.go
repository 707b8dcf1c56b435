package paperbench

import (
	"math"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kedge-opt/kedge/internal/bench/benchtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// applyT is a step of PG-EXTRA as the paper prints it.
func applyT(in instance, z point, step float64) point {
	const rho = 0.01
	var half, x, w mat.Dense
	half.Mul(halfLaplacian(in.graph), z.x)
	w.Add(z.w, &half)
	x.Sub(z.x, &w)
	x.Sub(&x, &half)
	for i, rows := range in.data.Sites {
		floats.AddScaled(x.RawRowView(i), -step, gradientAt(rows, z.x.RawRowView(i)))
	}
	x.Apply(func(_, _ int, v float64) float64 { return math.Copysign(max(math.Abs(v)-step*rho, 0), v) }, &x)
	return point{&x, &w}
}

func TestTheBoundRestsOnAFixedPointAndTheRunsOwnNorm(t *testing.T) {
	in, err := newInstance(t.Context(), 2)
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []float64{paperStep, 0} {
		e, err := in.run(t.Context(), step, 2, func(string) {})
		if err != nil {
			t.Fatal(err)
		}
		residualAt := func(z point) float64 {
			distance, err := squaredDistance(applyT(in, z, e.step), z, in.graph, e.step)
			if err != nil {
				t.Fatal(err)
			}
			return distance / 4
		}
		if got := residualAt(fixedPoint(in.data.Sites, in.solution, e.step)); got > 1e-20*e.distance {
			t.Errorf("at the step %v, z* has the residual %v", e.step, got)
		}
		if got, want := e.residual("pg-extra", 2), residualAt(applyT(in, in.start(), e.step)); math.Abs(got/want-1) > 1e-10 {
			t.Errorf("at the step %v, the second residual is %v, want %v", e.step, got, want)
		}
	}
}

func TestCommand(t *testing.T) {
	const rounds = 100
	run := benchtest.Must(t, Command(), []string{"graph", "paper-residual", "paper-beta", "computed-residual", "computed-beta"}, "--rounds", "100")
	for _, name := range []string{"paper.csv", "computed.csv"} {
		rows := run.CSV(name, "method,round,residual,beta,")
		if len(rows) != len(methods)*rounds {
			t.Fatalf("%s has %d rows", name, len(rows))
		}
		for _, row := range rows {
			k, beta := row.Number("round"), row.Number("beta")
			right := map[string]bool{
				"pg-extra": beta == 0,
				"appm":     math.Abs(beta-1/(k+1)) < 1e-15,
				"power":    math.Abs(beta-2/(math.Pow(k, 1.5)+2)) < 1e-15,
				adaptive:   beta <= 1/(k+1) && row.Number("residual") <= row.Number("bound"),
			}
			if !right[row["method"]] || (row.Number("step") == paperStep) != (name == "paper.csv") {
				t.Fatalf("%s has the row %v", name, row)
			}
		}
	}
}

func TestFindingsFollowTheResults(t *testing.T) {
	withAdaptive := func(residuals ...float64) string {
		return strings.Join(experiment{distance: 100, traces: map[string]trace{
			"pg-extra": {residuals: []float64{9, 8, 2}}, "appm": {residuals: []float64{9, 8, 8}}, "power": {residuals: []float64{9, 8, 8}},
			adaptive: {residuals, []float64{0.5, 0.25, 0.125}},
		}}.findings(), " ")
	}
	for want, got := range map[string]string{
		"adaptive rule wins: its residual is 2 times below pg-extra's": withAdaptive(9, 7, 1),
		"does not win: its residual is 2 times above pg-extra's":       withAdaptive(9, 7, 4),
		"appm in none, power in none, adaptive in 2":                   withAdaptive(9, 7, 1),
		"bound holds": withAdaptive(9, 7, 6.2),
		"bound FAILS": withAdaptive(9, 7, 6.3),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("want %q in %q", want, got)
		}
	}
}
