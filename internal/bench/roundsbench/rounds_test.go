package roundsbench

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/kedge-opt/kedge/internal/bench/benchtest"
	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const header = "method,graph,agents,rounds,bytes,seconds,"

func TestSweep(t *testing.T) {
	run := benchtest.Must(t, Command(), []string{"error-rounds", "error-bytes", "rounds-gap", "graph"},
		"--methods", "auto,dgd", "--graphs", "ring", "--agents", "3,4", "--seeds", "3", "--max-rounds", "60", "--error", "0.02")
	medians, runs := run.CSV("rounds.csv", header), run.CSV("runs.csv", header)
	if len(medians) != 4 || len(runs) != 12 {
		t.Fatalf("%d medians of %d runs, want 4 of 12", len(medians), len(runs))
	}
	for i, row := range medians {
		var rounds []float64
		for _, one := range runs[3*i : 3*i+3] {
			rounds = append(rounds, one.Number("rounds"))
		}
		slices.Sort(rounds)
		arrived := row["method"] == "auto"
		if !slices.Equal(rounds, []float64{row.Number("rounds_low"), row.Number("rounds"), row.Number("rounds_high")}) ||
			arrived != (row["rounds"] != "") || arrived != (row.Number("error") <= 0.02) || row.Number("bytes") <= 0 {
			t.Errorf("the row %v does not sum up the rounds %v", row, rounds)
		}
	}
	if strings.Count(run.Stdout, "not reached") != 2 {
		t.Errorf("the table does not say that dgd fell short:\n%s", run.Stdout)
	}
}

func TestTuningHelpsABaselineOnTheUsersFiles(t *testing.T) {
	data := generate.Regression{Loss: "squared", Agents: 3, Rows: 90, Columns: 5, Shift: 1, Seed: 2}.Data()
	args := []string{"--methods", "dgd,admm,auto", "--graphs", "path", "--lambda", "0.05", "--max-rounds", "200"}
	for i, rows := range data.Sites {
		args = append(args, filepath.Join(t.TempDir(), fmt.Sprint(i, ".csv")))
		if err := generate.WriteCSV(args[len(args)-1], data.Columns, generate.Each(rows)); err != nil {
			t.Fatal(err)
		}
	}
	plain := benchtest.Must(t, Command(), nil, args...).CSV("rounds.csv", header)
	tuned := benchtest.Must(t, Command(), nil, append(args, "--tune")...).CSV("rounds.csv", header)
	if tuned[0].Number("error") > plain[0].Number("error") || tuned[1]["rounds"] == "" ||
		tuned[1].Number("rounds") >= plain[1].Number("rounds") || tuned[2]["step"] != plain[2]["step"] {
		t.Errorf("tuning turned\n%v\ninto\n%v", plain, tuned)
	}
}

func TestFamily(t *testing.T) {
	run := benchtest.Must(t, Command(), nil, "--family", "2", "--methods", "auto,dgd", "--max-rounds", "200", "--error", "1e-3")
	product := 1.0
	for _, row := range run.CSV("rounds.csv", header) {
		if row["method"] == "auto" {
			product *= row.Number("rounds")
		}
	}
	lines := strings.Split(run.Stdout, "\n")
	if !strings.HasSuffix(lines[1], " "+output.Short(math.Sqrt(product))) || !strings.Contains(lines[2], " >") {
		t.Errorf("want the mean %v and a lower bound:\n%s", math.Sqrt(product), run.Stdout)
	}
}

func TestNewtonIsProjectedFromItsHops(t *testing.T) {
	row := benchtest.Must(t, Command(), nil, "--methods", "newton", "--graphs", "path", "--agents", "9", "--seeds", "1", "--latency", "2000s", "--tune").CSV("rounds.csv", header)[0]
	// The keys take one hop and each short sum two. Each Hessian climbs a tree of depth 4.
	if hops := math.Round(row.Number("projected_seconds") / 1000); row.Number("rounds") != 2 || row.Number("tree_sums") != 6 || hops != 1+7*2+1*6 {
		t.Errorf("%v hops in %v", hops, row)
	}
}

func TestBadInput(t *testing.T) {
	for _, args := range []string{
		"--methods halley", "--graphs rng", "--agents 0", "--seeds 0", "--max-rounds 0", "--error 0", "--bandwidth 0", "--lambda 1000",
		"--family 2 --graphs ring", "--family 2 a.csv", "a.csv b.csv --agents 3", "missing.csv",
		"--step 0", "--step -1", "--anchor-power 0", "--link-loss 1", "--link-delay -1", "--awake 0", "--quantize 0", "--quantize 65",
	} {
		if err := benchtest.Try(t, Command(), strings.Fields(args)...).Err; !errors.Is(err, fault.ErrBadInput) {
			t.Errorf("%s: got %v, want bad input", args, err)
		}
	}
}

// Two halves of a path read the same sensor with opposite biases. The biases cancel in
// the agents' mean long before the ends of the path have heard of each other.
func TestTheMeanIsRightLongBeforeTheAgentsAre(t *testing.T) {
	const agents = 12
	var rows [][]float64
	for i := range agents {
		bias := math.Copysign(1, float64(i)-5.5)
		rows = append(rows, []float64{1, 0, 2 + bias}, []float64{0, 1, 3 - bias})
	}
	file := filepath.Join(t.TempDir(), "twins.csv")
	if err := generate.WriteCSV(file, []string{"a", "b", "y"}, generate.Each(rows)); err != nil {
		t.Fatal(err)
	}
	args := append(strings.Fields("--agents 12 --graphs path --lambda 0 --no-intercept --no-standardize --methods auto,pg-extra"), file)
	byMean := benchtest.Must(t, Command(), nil, append(args, "--error-of", "mean")...).CSV("rounds.csv", header)
	run := benchtest.Must(t, Command(), []string{"disagreement-rounds"}, args...)
	byWorst := run.CSV("rounds.csv", header)
	auto, plain := byWorst[0].Number("rounds"), byWorst[1].Number("rounds")
	if auto >= plain || 5*byMean[1].Number("rounds") > plain {
		t.Errorf("the worst agent needs %v rounds under auto and %v under pg-extra, whose mean needs %v", auto, plain, byMean[1]["rounds"])
	}
	if byWorst[0].Number("solves") != agents*auto || byWorst[0].Number("gradients") != 0 ||
		byWorst[1].Number("gradients") != agents*plain || byWorst[1].Number("solves") != 0 || byWorst[1].Number("ticks") != plain {
		t.Errorf("the work is miscounted in %v", byWorst)
	}
	curves := run.CSV("curves.csv", "method,graph,agents,seed,round,error,mean_error,disagreement,bytes")
	last := curves[len(curves)-1]
	if len(curves) != int(auto+plain) || last["error"] != byWorst[1]["error"] || last["bytes"] != byWorst[1]["bytes"] {
		t.Fatalf("%d rows end in %v, but the run in %v", len(curves), last, byWorst[1])
	}
	early := curves[int(auto+byMean[1].Number("rounds"))-1]
	if early.Number("mean_error") > 1e-6 || early.Number("error") < 1e-2 || early.Number("disagreement") < 1e-2 {
		t.Errorf("where the mean arrives, the curve has %v", early)
	}
}

func TestTheStepAndTheAnchorAreAsInFit(t *testing.T) {
	args := strings.Fields("--methods appm,power --graphs ring --agents 3 --seeds 1 --max-rounds 20 " +
		"--step 0.01 --anchor-power 1 --anchor-gamma 1")
	rows := benchtest.Must(t, Command(), nil, args...).CSV("rounds.csv", header)
	if rows[0].Number("step") != 0.01 || rows[0]["error"] != rows[1]["error"] {
		t.Errorf("power with P = G = 1 is appm, but the runs are %v", rows)
	}
}

func TestBadLinksCostLockStepMoreThanAsync(t *testing.T) {
	args := strings.Fields("--loss logistic --lambda 0.02 --methods async,nids,newton --graphs ring --agents 6 --seeds 1 --error 1e-4")
	good := benchtest.Must(t, Command(), nil, args...).CSV("rounds.csv", header)
	run := benchtest.Must(t, Command(), []string{"ticks-loss", "error-ticks"}, append(args, "--link-loss", "0.2")...)
	bad := run.CSV("rounds.csv", header)
	slowdown := func(k int) float64 { return bad[k].Number("ticks") / good[k].Number("ticks") }
	if !(1 < slowdown(0) && slowdown(0) < slowdown(1) && slowdown(2) > 1.2) || bad[1]["rounds"] != good[1]["rounds"] {
		t.Errorf("the ticks grow by %v, %v and %v", slowdown(0), slowdown(1), slowdown(2))
	}
	points := run.CSV("loss.csv", "method,graph,agents,seed,loss,ticks")
	for k := range good {
		if points[5*k]["ticks"] != good[k]["ticks"] || points[5*k+2]["ticks"] != bad[k]["ticks"] {
			t.Errorf("the ticks against the loss are %v", points[5*k:5*k+5])
		}
	}
}

func TestPeersOnADirectedAndWeightedFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "arcs.csv")
	if err := os.WriteFile(file, []byte("source,target,type,weight\n0,1,directed,2\n1,2,directed,1\n2,0,directed,1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	args := append(strings.Fields("--methods tracking,push-tracking --seeds 1 --error 0.01 --graphs"), file)
	run := benchtest.Must(t, Command(), nil, args...)
	for _, row := range run.CSV("rounds.csv", header) {
		if row["rounds"] == "" || row.Number("gradients") != 3*row.Number("rounds") {
			t.Errorf("got %v", row)
		}
	}
	if !strings.Contains(run.Stderr, "directions are ignored") || !strings.Contains(run.Stderr, "weights are ignored") {
		t.Errorf("the warnings are missing from:\n%s", run.Stderr)
	}
}
