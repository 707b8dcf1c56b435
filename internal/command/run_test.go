package command_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge/internal/command"
	"github.com/kedge-opt/kedge/internal/command/cli"
)

func TestResultsAndLogsAreApart(t *testing.T) {
	t.Parallel()
	data := sample("squared", 60, 3)
	north := data[:20].file(t)
	r := fit(t, "", north, data[20:].file(t))
	m := r.converged(`INFO the target is the last column, "y"`)
	optimal(t, m, data)
	contains(t, r.stdout, fmt.Sprintf("%.6g", m.Coefficients[0]), "(intercept)", "60 rows at 2 sites", "20 rows of "+north,
		"5-fold cross-validation", "held out", fmt.Sprint(m.Rounds, " of auto"), "converged: pooled optimality", r.modelPath)
	if strings.Contains(r.stdout, "INFO") || strings.Contains(r.stderr, "certificate") || strings.Contains(r.stderr, "\x1b") {
		t.Errorf("standard output:\n%s\nstandard error:\n%s", r.stdout, r.stderr)
	}
	if quiet := fit(t, "--lambda 0.1 --log-level warn", north).exits(0); quiet.stderr != "" {
		t.Errorf("--log-level warn logs %s", quiet.stderr)
	}
}

func TestJSONLogHoldsTheErrorToo(t *testing.T) {
	t.Parallel()
	r := fit(t, "--lambda 0.1 --agents 3 --max-rounds 2 --log-format json", sample("squared", 60, 3).file(t)).exits(3)
	var entry struct{ Level, Msg string }
	for line := range strings.Lines(r.stderr) {
		check(t, json.Unmarshal([]byte(line), &entry))
	}
	contains(t, entry.Level+" "+entry.Msg, "error not converged")
}

func TestRoundLimits(t *testing.T) {
	t.Parallel()
	file := sample("squared", 60, 3).file(t)
	for flags, code := range map[string]int{"--lambda 0.1": 3, "--lambda cv": 3, "--lambda 0.1 --tol 0": 0} {
		r := fit(t, "--agents 3 --max-rounds 3 "+flags, file).exits(code)
		contains(t, r.stdout, "NOT converged")
		if m := r.model(); m.Converged || m.Rounds != 3 {
			t.Errorf("%s: converged is %t after %d rounds", flags, m.Converged, m.Rounds)
		}
	}
}

func TestTraceAndReport(t *testing.T) {
	t.Parallel()
	trace, report := write(t, "trace.csv", strings.Repeat("stale\n", 9999)), filepath.Join(t.TempDir(), "report.html")
	m := fit(t, "--lambda 0.1 --agents 3 --method appm --tol 0 --max-rounds 7", "--trace", trace, "--report", report, sample("squared", 60, 3).file(t)).exits(0).model()
	lines := strings.Fields(read(t, trace))
	if len(lines) != 8 || lines[0] != "round,residual,beta,restarted,lambda,step" {
		t.Fatalf("the trace is %q", lines)
	}
	contains(t, lines[7], "7,", fmt.Sprint(",0.125,0,0.1,", m.Step))
	contains(t, read(t, report), "</html>", `"x2"`)
}

func TestUnwritableOutputsAreRefusedBeforeTheRun(t *testing.T) {
	t.Parallel()
	unread := write(t, "bad.csv", "x,y\n1,2\nwords,3\n") // reading it would exit with 2
	for _, flag := range []string{"--out", "--trace", "--report"} {
		for _, path := range []string{filepath.Join(t.TempDir(), "absent", "file"), t.TempDir(), filepath.Join(unread, "file")} {
			fit(t, flag, path, unread).exits(1, "cannot write", path)
		}
		fit(t, flag, unread, unread).refused("would overwrite")
		fit(t, flag, "-", unread).refused("/dev/stdout")
	}
	both := filepath.Join(t.TempDir(), "both")
	fit(t, "--trace", both, "--report", both, unread).refused("would overwrite")
}

func TestFailedRunLeavesTheOldModel(t *testing.T) {
	t.Parallel()
	old, file := write(t, "model.json", "the old model"), sample("squared", 60, 3).file(t)
	fit(t, "--lambda 0.1 --agents 3 --method pg-extra --step 12.5 --out", old, file).exits(1, "diverged", "step 12.5", "--step")
	fit(t, "--target z --out", old, file).exits(2)

	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	var output strings.Builder
	root := command.New()
	root.SetArgs([]string{"fit", file, "--transport", "memory", "--out", old})
	root.SetErr(&output)
	if code := cli.Execute(interrupted, root); code != 1 || !strings.HasSuffix(output.String(), "kedge: interrupted\n") {
		t.Errorf("an interrupt gives %d: %s", code, &output)
	}

	entries, err := os.ReadDir(filepath.Dir(old))
	check(t, err)
	if len(entries) != 1 || read(t, old) != "the old model" {
		t.Errorf("the directory has %v, and the model is %q", entries, read(t, old))
	}
}

func TestBadJobsAreRefused(t *testing.T) {
	t.Parallel()
	file := sample("squared", 20, 2).file(t)
	for flags, fragment := range map[string]string{
		"--lamda 1":            `did you mean "--lambda"?`,
		"--alpha 1":            "scikit-learn's alpha is --lambda, and glmnet's is --l1-ratio",
		"--family poisson":     `did you mean "--loss"?`,
		"--lambda -1":          "--lambda is -1",
		"--lambda NaN":         "--lambda is NaN",
		"--lambda 0,1":         "give a number, or cv",
		"--l1-ratio 2":         "between 0 (ridge) and 1 (lasso)",
		"--loss logit":         "squared, logistic, huber, poisson",
		"--graph rign":         `did you mean "ring"?`,
		"--agents 0":           "must be positive",
		"--agents -2":          "at least 1",
		"--agents 1000000":     "too many for one process",
		"--folds 1":            "between 2 and",
		"--step 0":             "must be positive",
		"--negative 0":         "add --loss logistic",
		"--target yy":          `did you mean "y"?`,
		"--target 4":           `the columns are "x0", "x1", "y"`,
		"--drop y --target y":  "both --target and --drop",
		"--delimiter ;":        "single column",
		"--checkpoint-every 5": "--state-dir",
		"absent.csv":           "absent.csv: cannot be read",
		"-":                    "/dev/stdin",
	} {
		fit(t, flags, file).refused(fragment)
	}
	fit(t, "--agents 3", file, file).refused("2 files but --agents is 3")
	fit(t, "--start", file, file).refused("--start", "line 1", "without a header")
	fit(t, "--start", write(t, "start.csv", "1,2,3,4\n"), file).refused("--start has 4 columns", "2 features")
}

func TestDoubtfulJobsGetAWarning(t *testing.T) {
	t.Parallel()
	file := sample("squared", 20, 2).file(t)
	fit(t, "--lambda 0.1 --lambda-rule 1se --anchor-power 2", file, file).converged(
		"WARN --lambda-rule has no effect", "WARN --anchor-power has no effect", "WARN "+file+" is given more than once")
}

func TestGraphFiles(t *testing.T) {
	t.Parallel()
	data := sample("squared", 40, 2)
	m := fit(t, "--lambda 0.1 --graph", write(t, "links.txt", "oslo lima\nlima bern\n"), data.file(t)).converged()
	optimal(t, m, data)
	contains(t, fmt.Sprint(m.Sites), "{oslo 14 0 0 0} {lima 13 0 0 0} {bern 13 0 0 0}")
	fit(t, "--graph", write(t, "links.txt", "oslo lima\nbern rome\n"), data.file(t)).refused("connected", "oslo, lima", "bern, rome")
}

func TestSplitThenFitEqualsAgents(t *testing.T) {
	t.Parallel()
	file := sample("squared", 50, 3).file(t)
	parts := strings.Split(strings.TrimSpace(run(t, "split", file, "--agents", "4", "--out", t.TempDir()).exits(0).stdout), "\n")
	want := read(t, fit(t, "--agents 4", file).exits(0).modelPath)
	if got := read(t, fit(t, "--transport grpc", parts...).exits(0).modelPath); got != want {
		t.Errorf("the parts give\n%s\nand the whole\n%s", got, want)
	}
	run(t, "split", file, "--agents", "0", "--out", t.TempDir()).refused("--agents")
}

func TestGenerateGivesARecoverableSignal(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	generate := func(flags string) result {
		return run(t, append(strings.Fields("generate --rows 8 --features 6 --nonzeros 2 --noise 0 "+flags), "--out", dir)...)
	}
	sites := strings.Split(strings.TrimSpace(generate("--agents 3").exits(0).stdout), "\n")
	signal := numbers(t, strings.Fields(read(t, filepath.Join(dir, "signal.txt")))[1])
	near(t, fit(t, "--lambda 1e-6 --no-intercept --no-standardize", sites...).converged().Coefficients, signal, 1e-3)

	first := read(t, sites[0])
	for flags, same := range map[string]bool{"--agents 3": true, "--agents 3 --seed 2": false} {
		if generate(flags).exits(0); (read(t, sites[0]) == first) != same {
			t.Errorf("%s gives the same file: %t", flags, !same)
		}
	}
	generate("--agents 2").refused("site-02.csv")
	generate("--agents 3 --nonzeros 7").refused("--nonzeros")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	contains(t, run(t, "demo").exits(0).stdout, "80 rows at 20 sites", " converged: ", "has 10 of the signal's 10")
}
