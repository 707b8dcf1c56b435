//go:build system

package processes

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kedge-opt/kedge"
	"github.com/kedge-opt/kedge/internal/data/generate"
	"github.com/kedge-opt/kedge/test/release"
)

// releasedJob is a job that the release could run. Each lasts long enough for several faults.
type releasedJob struct {
	name, flags string
	// commit is the first release unless it is set.
	commit string
	wide   bool
	// exact tells that the trace must have the release's bytes.
	exact bool
}

var releasedJobs = []releasedJob{
	{name: "paper", flags: "--lambda 0.01 --method adaptive --tol 0 --max-rounds 300", exact: true},
	{name: "narrow", flags: "--lambda 0.01 --loss logistic --tol 0 --max-rounds 200"},
	{name: "narrow-cv", flags: "--loss logistic --folds 3"},
	{name: "wide", flags: "--lambda 0.1 --tol 0 --max-rounds 200", wide: true},
	{name: "wide-cv", flags: "--folds 2", wide: true},
	{name: "working-sets", flags: "--folds 2 --unpenalized x0", wide: true, commit: release.Second},
	{name: "admm-cv", flags: "--loss logistic --folds 2 --method admm", commit: release.Second},
	{name: "newton-cv", flags: "--loss logistic --folds 2 --method newton --tol 0 --max-rounds 200", commit: release.Second},
}

func (j releasedJob) programs(tb testing.TB) string {
	return release.ProgramsOf(tb, cmp.Or(j.commit, release.First))
}

// forReleasedJobs gives each job a network of the release's programs, with its certificates and state directories.
func forReleasedJobs(t *testing.T, run func(*network, releasedJob)) {
	for _, job := range releasedJobs {
		released := job.programs(t)
		t.Run(job.name, func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t, strings.Fields("--target y "+job.flags))
			if job.wide {
				data := generate.Regression{Loss: "squared", Agents: sites, Rows: 36, Columns: 300, Correlation: 0.3, Seed: 1}.Data()
				for i, rows := range data.Sites {
					check(t, generate.WriteCSV(filepath.Join(n.dir, siteFile(i)), data.Columns, generate.Each(rows)))
				}
			}
			n.coordinatorBuild, n.builds, n.tls, n.stateDirs = released, [sites]string{released, released, released}, true, true
			n.releasedKedge("certs", "--out", "certs", "--agents", fmt.Sprint(sites))
			run(n, job)
		})
	}
}

var checkpointOften = []string{"--checkpoint-every", "10"}

func (n *network) releasedKedge(args ...string) {
	n.t.Helper()
	release.Run(n.t, n.dir, filepath.Join(release.Programs(n.t), "kedge"), args...)
}

// restart kills some participants in mid-run, and starts them again from the given programs.
func (n *network) restart(build string, coordinator bool, agents ...int) {
	n.t.Helper()
	n.awaitRounds(12)
	resumed := strings.Count(n.coordinator.log(), "resuming from")
	if coordinator {
		n.coordinator.kill()
	}
	for _, i := range agents {
		n.agents[i].kill()
	}
	for _, i := range agents {
		n.builds[i] = build
		n.startAgent(i)
	}
	if coordinator {
		n.coordinatorBuild, resumed = build, 0
		n.startCoordinator(checkpointOften...)
	}
	n.coordinator.await("it resumed", func() bool { return strings.Count(n.coordinator.log(), "resuming from") > resumed })
}

// wantTheReleasesModel waits for the end, and compares with what the release fits at the same λ.
func (n *network) wantTheReleasesModel(job releasedJob) {
	n.t.Helper()
	n.wantAllToExit(0)
	load := func(name string) *kedge.Model {
		model, err := kedge.LoadModel(filepath.Join(n.dir, name))
		check(n.t, err)
		return model
	}
	got := load("model.json")
	fit := []string{"fit", siteFile(0), siteFile(1), siteFile(2), "--out", "released-model.json", "--trace", "released-trace.csv"}
	release.Run(n.t, n.dir, filepath.Join(job.programs(n.t), "kedge"), slices.Concat(fit, n.job, []string{"--lambda", fmt.Sprint(got.Lambda)})...)
	want := load("released-model.json")
	if !got.Converged && !job.exact || !slices.EqualFunc(got.Coefficients, want.Coefficients, func(a, b float64) bool { return math.Abs(a-b) <= 1e-5 }) {
		n.t.Errorf("converged is %t, with the coefficients\n%v\nwant\n%v", got.Converged, got.Coefficients, want.Coefficients)
	}
	if chosen := got.CrossValidation != nil; chosen == slices.Contains(n.job, "--lambda") {
		n.t.Errorf("whether λ was chosen by cross-validation is %t", chosen)
	}
	if job.exact && (read(n.dir, "trace.csv") != read(n.dir, "released-trace.csv") || !slices.Equal(got.Coefficients, want.Coefficients)) {
		n.t.Error("the trace or the coefficients differ from the release's")
	}
}

func TestReleasedAgentsServeTodaysCoordinator(t *testing.T) {
	forReleasedJobs(t, func(n *network, job releasedJob) {
		n.coordinatorBuild, n.builds[0] = programs, programs
		n.startAll(checkpointOften...)
		n.restart(n.builds[1], false, 1)
		n.wantTheReleasesModel(job)
	})
}

func TestTodaysAgentsServeTheReleasedCoordinator(t *testing.T) {
	forReleasedJobs(t, func(n *network, job releasedJob) {
		n.builds[1], n.builds[2] = programs, programs
		n.startAll(checkpointOften...)
		n.restart(programs, false, 1)
		n.wantTheReleasesModel(job)
	})
}

func TestAReleasedRunResumesAfterAnUpgrade(t *testing.T) {
	for order, upgrade := range map[string]func(*network){
		"all at once":       func(n *network) { n.restart(programs, true, 0, 1, 2) },
		"coordinator first": func(n *network) { n.restart(programs, true); n.restart(programs, false, 0, 1, 2) },
		"agents first": func(n *network) {
			n.restart(programs, false, 2)
			n.restart(programs, false, 0, 1)
			n.restart(programs, true)
		},
	} {
		t.Run(order, func(t *testing.T) {
			forReleasedJobs(t, func(n *network, job releasedJob) {
				n.startAll(checkpointOften...)
				upgrade(n)
				n.wantTheReleasesModel(job)
			})
		})
	}
}

func TestAFinishedRunOfTheReleaseGivesItsModelAgain(t *testing.T) {
	released := release.Programs(t)
	n := newNetwork(t, crossValidation)
	n.coordinatorBuild, n.builds, n.stateDirs = released, [sites]string{released, released, released}, true
	n.startAll("--out", "released-model.json")
	for _, p := range n.everyone() {
		p.wantExit(0)
	}
	n.coordinatorBuild, n.builds = programs, [sites]string{programs, programs, programs}
	n.startAll()
	n.wantAllToExit(0, "already finished")
	if read(n.dir, "model.json") != read(n.dir, "released-model.json") {
		t.Error("the model differs from the release's")
	}
}

func TestAJobThatNeedsMoreNamesTheReleasedSites(t *testing.T) {
	released := release.Programs(t)
	for _, flags := range []string{"--features x0,x1", "--folds sites", "--method newton"} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t, strings.Fields("--target y "+flags))
			n.builds[0], n.builds[2] = released, released
			n.startAll()
			n.wantAllToExit(2, "upgrade kedge at sites 0, 2")
		})
	}
}

func TestStatusWorksAcrossVersions(t *testing.T) {
	released := release.Programs(t)
	today := strings.Fields(release.Run(t, "", filepath.Join(programs, "agent"), "--version"))[2]
	for _, c := range []struct {
		coordinator, status string
		// The versions that are shown, and those that are not known.
		known, unknown int
	}{{programs, programs, 2, 1}, {released, programs, 0, 3}, {programs, released, 0, 0}} {
		n := newNetwork(t, endlessJob)
		n.coordinatorBuild, n.builds[1] = c.coordinator, released
		n.startAll()
		n.awaitRounds(5)
		status := release.Run(t, n.dir, filepath.Join(c.status, "kedge"), "status", n.address)
		if strings.Count(status, "connected") != sites || strings.Count(status, today) != c.known || strings.Count(status, "unknown") != c.unknown {
			t.Errorf("want %d sites at %s and %d unknown:\n%s", c.known, today, c.unknown, status)
		}
		for _, p := range n.everyone() {
			p.kill()
		}
	}
}
