//go:build system

package release

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestReleasedFixturesAreUntouched(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		root := Checkout(t)
		files := strings.Fields(Run(t, root, "git", "ls-files", "*/testdata/*", "testdata/*"))
		today := Run(t, root, "git", append([]string{"hash-object"}, files...)...)
		for line := range strings.Lines(Run(t, root, "git", "ls-tree", "-r", commit)) {
			if fields := strings.Fields(line); isFixture(fields[3]) && !strings.Contains(today, fields[2]) {
				t.Errorf("%s has been changed or removed", fields[3])
			}
		}
	})
}

// isFixture leaves out the schemas of checkpoints, which grow, and which their own tests keep from shrinking.
func isFixture(path string) bool {
	return strings.Contains(path, "testdata/") && filepath.Ext(path) != ".schema"
}

// visits writes a table with a categorical column, missing cells and a target for each loss.
func visits(t *testing.T) (dir string) {
	random, text := rand.New(rand.NewPCG(1, 2)), "age,ward,dose,count,cured\n"
	for i := range 90 {
		age, dose := 20+random.IntN(60), fmt.Sprintf("%.2f", random.Float64())
		if i%17 == 5 {
			dose = "NA"
		}
		count := random.IntN(1 + age/10 + i%3)
		text += fmt.Sprintf("%d,%c,%s,%d,%s\n", age, 'a'+i%3, dose, count, []string{"no", "yes"}[min(count/3, 1)])
	}
	dir = t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "rows.csv"), []byte(text), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "rows.svm"), []byte("1 1:2 3:1\n-1 2:1 4:7\n1 1:1 3:3\n-1 2:2 3:1\n"), 0o600))
	return dir
}

func TestReleasedModelsPredictAsTheyDid(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		released, today := versions(t, commit)
		dir := visits(t)
		const table = "rows.csv --agents 2 --categorical ward "
		for _, job := range []string{
			table + "--target count --drop cured --missing mean --folds 3",
			table + "--target count --drop cured --missing drop --loss poisson --lambda 0.01",
			table + "--target count --drop cured --missing mean --loss huber --lambda 0.01 --no-intercept",
			table + "--target cured --drop count --missing mean --loss logistic --lambda 0.01",
			"rows.svm --loss logistic --drop 4 --lambda 0.1",
		} {
			args := strings.Fields(job)
			released.run(dir, append([]string{"fit"}, args...)...)
			wantSameText(t, job, today.run(dir, "predict", "model.json", args[0]), released.run(dir, "predict", "model.json", args[0]))
		}
	})
}

func TestReleasedConfigurationsMeanWhatTheyDid(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		const everyKey = `{config-version: 1, agents: 3, transport: memory, target: count, drop: [cured], categorical: [ward], weights: age,
missing: mean, loss: huber, negative: "", huber-delta: 2, lambda: 0.05, l1_ratio: 0.5, no-intercept: false, no-standardize: true,
folds: 3, lambda-rule: 1se, seed: 4, graph: path, method: power, step: 0.1, anchor-power: 1.2, anchor-gamma: 3, start: "", tol: 0,
max-rounds: 40, report: "", http: "", state-dir: "", patience: 1m, on-lost: drop, log-level: warn, log-format: json,
format: text, delimiter: comma, decimal: point, encoding: utf-8, header: "yes", sheet: ""}`
		dir := visits(t)
		check(t, os.WriteFile(filepath.Join(dir, "job.yaml"), []byte(everyKey), 0o600))
		wantTheReleasesFit(t, commit, "every key", dir, []string{"rows.csv"}, "--config job.yaml", false)
	})
}

// A deployment that is written again keeps its CA and its keys.
func TestReleasedDeploymentsAreTakenOver(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		released, today := versions(t, commit)
		source := Source(t, commit)
		for _, args := range [][]string{
			{"deploy", "compose", "examples/sensing/inventory.yaml"},
			{"deploy", "systemd", "examples/inventory.yaml"},
			{"deploy", "kubernetes", "internal/deploy/testdata/inventory-v1.yaml"},
		} {
			out := t.TempDir()
			args = append(args, "--out", out)
			released.run(source, args...)
			before := keysIn(t, out)
			today.run(source, args...)
			if len(before) == 0 || !slices.Equal(keysIn(t, out), before) {
				t.Errorf("%s does not keep the release's %d keys", args, len(before))
			}
		}
	})
}

func TestReleasedCertificatesAreRenewedAndAddedTo(t *testing.T) {
	ForEach(t, func(t *testing.T, commit string) {
		released, today := versions(t, commit)
		dir := t.TempDir()
		released.run(dir, "certs", "--out", ".", "--sites", "oslo,New York")
		before := keysIn(t, dir)
		today.run(dir, "certs", "renew", "--out", ".")
		today.run(dir, "certs", "add", "--out", ".", "--sites", "lima")
		after := keysIn(t, dir)
		if added := slices.DeleteFunc(slices.Clone(after), func(key string) bool { return slices.Contains(before, key) }); len(added) != 1 || len(after) != len(before)+1 {
			t.Errorf("%d keys became %d, of which %d are new", len(before), len(after), len(added))
		}
	})
}

// keysIn returns the private keys below dir.
func keysIn(t *testing.T, dir string) (keys []string) {
	check(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.Contains(read(t, path), "PRIVATE KEY") {
			keys = append(keys, read(t, path))
		}
		return err
	}))
	return keys
}
