package processes

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/kedge-opt/kedge/internal/data/generate"
)

const sites = 3

// The jobs. A long one leaves time for faults, and an endless one has to be stopped.
var (
	crossValidation = strings.Fields("--target y --loss logistic --folds 3")
	longJob         = strings.Fields("--target y --lambda 0.01 --method adaptive --tol 0 --max-rounds 2500")
	endlessJob      = strings.Fields("--target y --lambda 0.01 --tol 0 --max-rounds 1000000000")
)

// network is a directory with the sites' files, and the processes that run in it.
type network struct {
	t            *testing.T
	dir, address string
	job          []string
	// These add flags to the processes that are started from then on.
	stateDirs, tls, jsonLogs bool
	// builds may name another directory of programs for an agent, and coordinatorBuild for the coordinator.
	builds           [sites]string
	coordinatorBuild string
	// reach may hold other flags for how an agent finds the coordinator and is found.
	reach [sites][]string

	coordinator *process
	agents      [sites]*process
}

func newNetwork(t *testing.T, job []string) *network {
	n := &network{t: t, dir: t.TempDir(), address: freeAddress(t), job: job, builds: [sites]string{programs, programs, programs}, coordinatorBuild: programs}
	data := generate.Regression{Loss: "logistic", Agents: sites, Rows: 150, Columns: 9, Correlation: 0.8, Shift: 0.5, Seed: 1}.Data()
	for i, rows := range data.Sites {
		check(t, generate.WriteCSV(filepath.Join(n.dir, siteFile(i)), data.Columns, generate.Each(rows)))
	}
	return n
}

func siteFile(i int) string { return fmt.Sprintf("site-%d.csv", i) }

var portsTaken atomic.Int32

// freeAddress gives each test a port of its own, below those that the kernel hands to agents that listen on port 0.
func freeAddress(t testing.TB) string {
	const first, count = 20_000, 10_000
	for range count {
		address := fmt.Sprintf("127.0.0.1:%d", first+(500*os.Getpid()+int(portsTaken.Add(1)))%count)
		if listener, err := net.Listen("tcp", address); err == nil {
			check(t, listener.Close())
			return address
		}
	}
	t.Fatal("no port is free")
	return ""
}

// kedge runs a command that must succeed, and returns its standard output.
func (n *network) kedge(args ...string) string {
	n.t.Helper()
	p := start(n.t, n.dir, filepath.Join(programs, "kedge"), args...)
	p.wantExit(0)
	return read(p.outputs, "stdout")
}

func (n *network) flagsOf(participant string) (flags []string) {
	if n.stateDirs {
		flags = append(flags, "--state-dir", filepath.Join("state", participant))
	}
	if n.tls {
		flags = append(flags, "--tls", filepath.Join("certs", participant))
	}
	if n.jsonLogs {
		flags = append(flags, "--log-format", "json")
	}
	return flags
}

func (n *network) startCoordinator(more ...string) {
	args := []string{"--listen", n.address, "--agents", fmt.Sprint(sites), "--trace", "trace.csv"}
	n.coordinator = start(n.t, n.dir, filepath.Join(n.coordinatorBuild, "coordinator"), slices.Concat(args, n.job, n.flagsOf("coordinator"), more)...)
}

func (n *network) startAgent(i int) {
	args := []string{"--id", fmt.Sprint(i), "--data", siteFile(i), "--coordinator", n.address}
	if args = append(args, n.reach[i]...); n.reach[i] == nil {
		args = append(args, "--listen", "127.0.0.1:0")
	}
	n.agents[i] = start(n.t, n.dir, filepath.Join(n.builds[i], "agent"), append(args, n.flagsOf(fmt.Sprint("agent-", i))...)...)
}

func (n *network) startAll(coordinatorFlags ...string) {
	n.startCoordinator(coordinatorFlags...)
	for i := range sites {
		n.startAgent(i)
	}
}

func (n *network) rounds() int { return strings.Count(read(n.dir, "trace.csv"), "\n") - 1 }

// awaitRounds waits until the trace is longer by so many rounds.
func (n *network) awaitRounds(more int) {
	n.t.Helper()
	goal := n.rounds() + more
	n.coordinator.await(fmt.Sprint("round ", goal), func() bool { return n.rounds() >= goal })
}

func (n *network) everyone() []*process { return append([]*process{n.coordinator}, n.agents[:]...) }

func (n *network) wantAllToExit(code int, words ...string) {
	n.t.Helper()
	for _, p := range n.everyone() {
		p.wantExit(code, words...)
	}
	if written := read(n.dir, "model.json") != ""; written != (code == 0 || code == 3) {
		n.t.Errorf("all exit with %d, and whether there is a model is %t", code, written)
	}
}

// wantTheFilesOfFit compares the model and the trace with those of one process.
func (n *network) wantTheFilesOfFit(transport string) {
	n.t.Helper()
	fit := []string{"fit", siteFile(0), siteFile(1), siteFile(2), "--transport", transport, "--out", "fit-model.json", "--trace", "fit-trace.csv"}
	n.kedge(append(fit, n.job...)...)
	for _, file := range []string{"model.json", "trace.csv"} {
		if got, want := read(n.dir, file), read(n.dir, "fit-"+file); got != want || got == "" {
			n.t.Errorf("%s differs from that of kedge fit --transport %s:\n%.2000s\nwant\n%.2000s", file, transport, got, want)
		}
	}
}
