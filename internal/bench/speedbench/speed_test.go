package speedbench

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/goleak"

	"github.com/kedge-opt/kedge/internal/bench/benchtest"
	"github.com/kedge-opt/kedge/internal/bench/output"
	"github.com/kedge-opt/kedge/internal/command/cli"
	"github.com/kedge-opt/kedge/internal/network/transport"
	"github.com/kedge-opt/kedge/internal/support/fault"
)

// TestMain lets the test program serve as its own child.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "bench" {
		root, group := &cobra.Command{Use: "kedge"}, &cobra.Command{Use: "bench"}
		group.AddCommand(Worker())
		root.AddCommand(group)
		cli.Main(root)
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0") // or each child lingers for a second under -race
	goleak.VerifyTestMain(m)
}

// smallNetwork returns the arguments of a problem on three agents.
func smallNetwork(t *testing.T) []string {
	p, err := (&bench{scratch: t.TempDir()}).writeDense(t.Context(), shape{3, 20, 5})
	if err != nil {
		t.Fatal(err)
	}
	return []string{p.Sites[0].File, p.Sites[1].File, p.Sites[2].File, "--lambda", "0.1", "--repeats", "1", "--rounds", "5"}
}

func TestEveryCase(t *testing.T) {
	t.Parallel()
	var names []string
	for _, c := range cases {
		if c.name != "glmnet" { // it has tests of its own
			names = append(names, c.name)
		}
	}
	run := benchtest.Must(t, Command(), []string{"speed", "scale-time", "scale-memory"}, append(smallNetwork(t),
		"--cases", strings.Join(names, ","), "--scale", "0.002", "--round-trip", "2ms", "--peer", "echo rounds/s 250", "--pooled-peer", "echo")...)
	rates := run.CSV("speed.csv", "case,rounds_per_second,floor_rounds_per_second,ratio,")
	for _, row := range rates {
		if ratio := row.Number("rounds_per_second") / row.Number("floor_rounds_per_second"); !(ratio > 0) || ratio != row.Number("ratio") {
			t.Errorf("the row %v does not add up", row)
		}
	}
	if len(rates) != 9 || rates[3]["case"] != "processes-peer" || rates[3]["floor_rounds_per_second"] != "250" {
		t.Errorf("the rates are %v", rates)
	}
	values := map[string]float64{}
	for _, row := range run.CSV("figures.csv", "case,value,") {
		values[row["case"]] = row.Number("value")
	}
	for _, name := range []string{
		"arrival", "start-and-stop", "gram", "checkpoint-share", "agents-memory-rounds", "agents-grpc-rounds",
		"wide-peak-memory", "wide-bytes-saved", "tall-peak-memory", "file-to-model",
	} {
		if !(values[name] > 0) {
			t.Errorf("%s is %v", name, values[name])
		}
	}
	if points := run.CSV("scale.csv", "axis,factor,"); len(points) != 9 || points[5].Number("columns") != 10*points[3].Number("columns") {
		t.Errorf("the curves are %v", points)
	}
}

func TestAFailedCaseLosesNoOther(t *testing.T) {
	t.Parallel()
	run := benchtest.Try(t, Command(), append(smallNetwork(t), "--cases", "one-process,arrival", "--peer", "echo nonsense")...)
	if !errors.Is(run.Err, fault.ErrBadInput) || len(run.CSV("speed.csv", "case,")) != 1 {
		t.Errorf("got %v and\n%s", run.Err, run.Stdout)
	}
}

func TestBadInput(t *testing.T) {
	for _, args := range []string{"--cases fast", "--data-sets iris", "--repeats 0", "--scale 0", "--graph rng", "one.csv", "missing.csv too.csv"} {
		if err := benchtest.Try(t, Command(), strings.Fields(args)...).Err; !errors.Is(err, fault.ErrBadInput) {
			t.Errorf("%s: got %v, want bad input", args, err)
		}
	}
}

func TestTheFloorHasTheSizesOfTheRun(t *testing.T) {
	b := &bench{settings: settings{rounds: 5}, scratch: t.TempDir()}
	var err error
	if b.problem, err = b.writeDense(t.Context(), shape{3, 20, 50}); err != nil {
		t.Fatal(err)
	}
	b.problem.Job.L1Ratio = new(0.0) // ridge, so that iterates are dense
	if err := b.survey(t.Context()); err != nil {
		t.Fatal(err)
	}
	if f := b.floor; f.Iterate < 8*50 || f.Iterate > 8*50+30 || f.Command < 3*8 || f.Answer < 4*8 || len(f.Neighbours[0]) != 2 {
		t.Errorf("the floor is %+v", f)
	}
	for bytes := 20; bytes < 1000; bytes++ {
		if got := transport.Size(frameOfSize(bytes)); got < bytes-1 || got > bytes+1 {
			t.Fatalf("a frame of %d bytes has %d", bytes, got)
		}
	}
}

func TestRatesAndRatios(t *testing.T) {
	if got := (timeline{time.Hour, time.Hour + time.Second, time.Hour + 4*time.Second}).rate(1); got != 0.5 {
		t.Errorf("the rate is %v, want 0.5 whatever the first round took", got)
	}
	f := figure{unit: seconds, ours: []float64{1, 10, 2}, theirs: []float64{4, 20, 16}}
	if got, want := f.ratio(), (output.Spread{Median: 4, Low: 2, High: 8}); got != want {
		t.Errorf("the ratio is %v, want %v", got, want)
	}
}

// A killed parent leaves its child a closed standard input, and nothing else.
func TestAChildStopsItsPeerWhenItsInputCloses(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it needs sh")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	started := filepath.Join(t.TempDir(), "started")
	child := exec.CommandContext(ctx, os.Args[0], "bench", "worker")
	child.Stderr = &strings.Builder{} // Wait returns once the peer, too, has let go of this pipe
	lifeline, err := child.StdinPipe()
	if err := errors.Join(err, child.Start()); err != nil {
		t.Fatal(err)
	}
	if err := json.NewEncoder(lifeline).Encode(task{Shell: "sleep 70 & touch '" + started + "'; wait"}); err != nil {
		t.Fatal(err)
	}
	for _, err := os.Stat(started); err != nil && ctx.Err() == nil; _, err = os.Stat(started) {
		time.Sleep(10 * time.Millisecond)
	}
	lifeline.Close()
	if err := child.Wait(); err == nil || ctx.Err() != nil {
		t.Errorf("the child ended with %v, and the test's deadline with %v", err, ctx.Err())
	}
}
