//go:build system && linux

package processes

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/test/release"
)

// stayingRelease is the first whose sites stay.
const stayingRelease = "4039ad5"

func TestStayingSitesOfAnEarlierBuildServeAHub(t *testing.T) {
	t.Parallel()
	n, old := newNetwork(t, nil), release.ProgramsOf(t, stayingRelease)
	check(t, os.WriteFile(filepath.Join(n.dir, "policy.yaml"), []byte("version: 1\nmasked-only: true\n"), 0o644))
	n.builds = [sites]string{old, old, old}
	n.reach = [sites][]string{{"--models", "models"}, {"--listen", "127.0.0.1:0"}, {"--policy", "policy.yaml"}}
	n.serve()
	for _, job := range []string{
		"--sites 0,1 --lambda 0.01 --method adaptive", "--sites 0,1 --loss logistic --folds 3",
		"--loss logistic --lambda 0 --standard-errors robust", "--loss huber --folds 2",
	} {
		n.analyst("fit", "--target", "nonesuch").wantExit(2, "nonesuch")
		n.analyst(append([]string{"fit"}, strings.Fields(job)...)...).wantExit(0)
		local := []string{"fit", "--out", "old.json", siteFile(0), siteFile(1)}
		job, isPair := strings.CutPrefix(job, "--sites 0,1")
		if !isPair {
			local = append(local, siteFile(2), "--method", "newton")
		}
		start(t, n.dir, filepath.Join(old, "kedge"), append(local, strings.Fields(job)...)...).wantExit(0)
		got, err := kedge.LoadModel(filepath.Join(n.dir, "model.json"))
		check(t, err)
		want, err := kedge.LoadModel(filepath.Join(n.dir, "old.json"))
		check(t, err)
		if !slices.EqualFunc(got.Coefficients, want.Coefficients, func(a, b float64) bool { return math.Abs(a-b) < 1e-5 }) {
			t.Errorf("%s gives %v, and gave %v", job, got.Coefficients, want.Coefficients)
		}
	}
	n.analyst("describe").wantExit(2, "upgrade kedge")
	if kept, _ := os.ReadDir(filepath.Join(n.dir, "models")); len(kept) != 4 {
		t.Errorf("site 0 has kept %v", kept)
	}
}

func TestAHubOnAFullDiskRefusesJobsAndStillGivesResults(t *testing.T) {
	t.Parallel()
	n := newNetwork(t, strings.Fields("--lambda 0.01 --method newton"))
	disk := filepath.Join(n.dir, "hub")
	check(t, os.Mkdir(disk, 0o700))
	check(t, syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=2m"))
	t.Cleanup(func() { check(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
	n.serve()
	done := n.submit(n.job)
	n.analyst("jobs", "fetch", done).wantExit(0)
	ballast := filepath.Join(disk, "ballast")
	if os.WriteFile(ballast, make([]byte, 2<<20), 0o600) == nil {
		t.Fatal("the disk is not full")
	}
	n.analyst("fit").wantExit(1, "not accepted", "disk is full")
	n.coordinator.kill()
	n.startHub()
	n.analyst("jobs", "fetch", done).wantExit(0)
	check(t, os.Remove(ballast))
	n.analyst(append([]string{"fit", "--trace", "trace.csv"}, n.job...)...).wantExit(0)
	n.wantTheFilesOfFit("memory")
}
